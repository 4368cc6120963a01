"""Weka's ARFF: each column's name and type, and then dense or sparse rows."""

import re
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

from dvine.common.wording import listed
from selection.tables.files.cells import Category
from selection.tables.files.layout import Layout
from selection.tables.files.limits import check_shape
from selection.tables.files.records import Record
from selection.tables.files.spill import SpillFile
from selection.tables.formats.base import Declaration, Syntax
from selection.tables.messages import Note, Obstacle
from selection.tables.reasons import DATE
from selection.values.numbers import tidy

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_TOKEN = re.compile(rf"""{_QUOTED}|%.*|[{{}},]|[^\s{{}},%'"][^\s{{}},%]*|['"]""")
_SPECIAL = re.compile(r"""['"{%\s]""")
_NUMERIC = ("numeric", "real", "integer")
_LABELS = ("{", "string", "date")  # A nominal attribute lists its levels in braces.


class _Attribute(NamedTuple):
    name: str
    kind: str
    levels: list[str]  # Only a nominal attribute has any.

    @property
    def zero(self) -> str:
        """What a sparse row leaves out: 0, or the first level."""
        return "0" if self.kind in _NUMERIC else next(iter(self.levels), "")


def _read(_: IO[bytes], lines: Callable[[], Iterator[str]], names: str | None) -> Declaration:
    stripped = ((number, line.strip()) for number, line in enumerate(lines(), 1))
    content = ((number, line) for number, line in stripped if line)
    attributes = _read_header(content)
    spill = SpillFile()
    body: list[Record] = []
    comments = []
    for number, line in content:
        if not line.startswith("%"):
            check_shape(len(body) + 1, len(attributes))
            body.append(Record.of(number, _row(line, number, attributes), spill))
        elif line.strip("% "):
            comments.append(number)
    if not (attributes and body):
        raise Obstacle("The ARFF file has no attributes, or no rows after @data.")
    notes = []
    if comments:
        notes.append(Note(f"Skipped the comments among the data, on line {listed(comments)}."))
    kinds = [attribute.kind for attribute in attributes]
    return Declaration(
        Layout([attribute.name for attribute in attributes], body),
        excluded={j: DATE for j, kind in enumerate(kinds) if kind == "date"},
        label_columns=frozenset(j for j, kind in enumerate(kinds) if kind in _LABELS),
        categories={
            j: Category.of(attribute.levels)
            for j, attribute in enumerate(attributes)
            if attribute.levels
        },
        aliases=[f"V{j + 1}" for j in range(len(attributes))],  # Plain text would have these names.
        decimal=".",
        notes=notes,
    )


def _read_header(content: Iterator[tuple[int, str]]) -> list[_Attribute]:
    """Consume the numbered lines up to and including @data."""
    attributes = []
    for number, line in content:
        if line.startswith("%"):
            continue
        keyword, *tokens = _tokens(line, number)
        if keyword.casefold() == "@data":
            break
        if keyword.casefold() == "@attribute":
            attributes.append(_attribute(tokens, number))
        elif keyword.casefold() != "@relation":
            raise Obstacle(f"Line {number} of the ARFF header is no @attribute, and no @data.")
    return attributes


def _tokens(line: str, number: int) -> list[str]:
    tokens = [token for token in _TOKEN.findall(line) if token[0] != "%"]
    if "'" in tokens or '"' in tokens:
        raise Obstacle(f"Line {number} opens a quote that is never closed.")
    return tokens


def _value(token: str) -> str:
    if token[:1] not in ("'", '"'):
        return "" if token == "?" else token
    return re.sub(r"\\(.)", lambda escape: " " if escape[1] in "nrt" else escape[1], token[1:-1])


def _attribute(tokens: list[str], number: int) -> _Attribute:
    kind = tokens[1].casefold() if len(tokens) > 1 else ""
    if kind not in _NUMERIC + _LABELS:
        raise Obstacle(
            f"The attribute on line {number} has the type {kind!r}. Those that can be read are "
            "numeric, nominal, string and date."
        )
    levels = _values(tokens[2:-1]) if kind == "{" else []
    return _Attribute(tidy(_value(tokens[0])), kind, levels)


def _values(tokens: list[str]) -> list[str]:
    """Return the values of a list, which commas separate, or else spaces."""
    if "," not in tokens:
        return [_value(token) for token in tokens]
    return [" ".join(map(_value, part)) for part in _between_commas(tokens)]


def _between_commas(tokens: list[str]) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    for token in tokens:
        if token == ",":
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _row(line: str, number: int, attributes: list[_Attribute]) -> list[str]:
    if not _SPECIAL.search(line):
        cells = ["" if cell == "?" else cell for cell in line.split(",")]
    else:
        cells = _tokenised_row(_tokens(line, number), number, attributes)
    while len(cells) > len(attributes) and line.endswith(",") and not cells[-1]:
        cells.pop()
    if len(cells) != len(attributes):
        raise Obstacle(
            f"Line {number} has {len(cells):,} values for {len(attributes):,} attributes."
        )
    return cells


def _tokenised_row(tokens: list[str], number: int, attributes: list[_Attribute]) -> list[str]:
    if "{" in tokens[1:]:
        raise Obstacle(f"Line {number} gives its row a weight, and rows cannot be weighted.")
    if tokens[0] == "{":
        return _sparse_row(tokens, number, attributes)
    return _values(tokens)


def _sparse_row(tokens: list[str], number: int, attributes: list[_Attribute]) -> list[str]:
    cells = [attribute.zero for attribute in attributes]
    entries = [entry for entry in _between_commas(tokens[1:-1]) if entry]
    positions = {
        int(position)
        for position, *value in entries
        if value and position.isdecimal() and len(position) < 12
    }
    if (
        tokens[-1] != "}"
        or len(positions) < len(entries)
        or max(positions, default=-1) >= len(cells)
    ):
        raise Obstacle(f"Line {number} is no sparse row, such as {{0 1.5, 3 yes}}.")
    for position, *value in entries:
        cells[int(position)] = " ".join(map(_value, value))
    return cells


ARFF = Syntax("ARFF", rb"(?i)(?:\xef\xbb\xbf)?(?:\s|%[^\r\n]*+)*+@relation\s", _read)
