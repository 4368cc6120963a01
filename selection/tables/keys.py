"""IDs in several columns: PLINK's family and individual, or the levels of pandas' index."""

from typing import NamedTuple

from dvine.common.wording import listed
from selection.tables.frame import Frame
from selection.tables.messages import Note, Obstacle
from selection.tables.reasons import INDEX


class WholeKey(NamedTuple):
    """Each row's key in two files, from all of its columns that both have."""

    names: list[str]
    our_column: int  # The column that stands for the key: the IID, or the index's last level.
    their_column: int
    ours: list[str]
    theirs: list[str]


def whole_key(
    frame: Frame, other: Frame, id_column: int | None, other_id_column: int | None
) -> WholeKey | None:
    """Return the key of several columns, if both files have one and no option names another."""
    their_pedigree = _pedigree(other)
    names = [name for name in _pedigree(frame) if name in their_pedigree]
    main = "IID"
    if len(names) < 2:
        levels = _index_names(frame) or _index_names(other)
        names = [
            name for name in levels if None not in (_column(frame, name), _column(other, name))
        ]
        if len(names) < 2:
            return None
        main = names[-1]
    our_column = _column(frame, main)
    their_column = _column(other, main)
    assert our_column is not None and their_column is not None
    if id_column not in (None, our_column) or other_id_column not in (None, their_column):
        return None
    return WholeKey(names, our_column, their_column, _keys(frame, names), _keys(other, names))


def sample_names(frame: Frame, j: int) -> list[str]:
    """Return the IDs in column `j`. If IIDs recur in other families, the whole keys are the IDs."""
    ids = frame.text(j)
    if j != _column(frame, "IID"):
        return ids
    keys = _keys(frame, _pedigree(frame))
    return keys if len(set(keys)) > len(set(ids)) else ids


def check_partial_key(frame: Frame, j: int | None, unmatched: WholeKey | None) -> list[Note]:
    """Refuse a join on the table's column `j`, if that alone does not tell the families apart.

    `unmatched` is the whole key, if both files have one but share none of its values.
    """
    if j is not None and j == _column(frame, "IID") and "FID" in _pedigree(frame):
        first_family: dict[str, str] = {}
        for name, family in zip(frame.text(j), _keys(frame, ["FID"]), strict=True):
            if first_family.setdefault(name, family) != family:
                raise Obstacle(
                    f"In the table, the IID {name!r} names different samples in the families "
                    f"{first_family[name]!r} and {family!r}. The response file needs the columns "
                    "FID and IID, with the same families."
                )
    if unmatched is None:
        return []
    warning = (
        f"No sample has the same {' and '.join(unmatched.names)} in both files: the table has "
        f"{listed(unmatched.ours, 2)}, and the response file {listed(unmatched.theirs, 2)}. They "
        "were joined on one column, which is wrong if these are different samples."
    )
    return [Note.of_warning(warning)]


def _column(frame: Frame, name: str) -> int | None:
    """Find a column of a key. PLINK 2 puts a # before the first."""
    wanted = name.casefold()
    found = (j for j, header in enumerate(frame.headers) if header.lstrip("#").casefold() == wanted)
    return next(found, None) if frame.samples is None else None


def _cells(frame: Frame, name: str) -> list[str]:
    j = _column(frame, name)
    return [] if j is None else frame.text(j)


def _pedigree(frame: Frame) -> list[str]:
    """Name the columns of PLINK's key that a file uses: the family, the individual, the sample."""
    individuals = _cells(frame, "IID")
    if not individuals:
        return []

    def is_used(name: str) -> bool:
        # Where there are no families, PLINK writes 0 or repeats the IID.
        cells = _cells(frame, name)
        return bool(set(cells) - {"0", ""}) and cells != individuals

    return [name for name in ("FID", "IID", "SID") if name == "IID" or is_used(name)]


def _index_names(frame: Frame) -> list[str]:
    return [
        frame.headers[j] for j, why in frame.excluded.items() if why == INDEX and frame.headers[j]
    ]


def _keys(frame: Frame, names: list[str]) -> list[str]:
    columns = [_cells(frame, name) for name in names]
    return [" ".join(cells) for cells in zip(*columns, strict=True)]
