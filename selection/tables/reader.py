"""`read_table`, and its options."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from selection.study.table import Table
from selection.tables.attempts import attempt_table
from selection.tables.files.source import Source
from selection.tables.loading import opened
from selection.tables.options import Options


def read_table(
    source: Source,
    target: str | None = None,
    *,
    drop: str | Sequence[str] = (),
    keep: str | Sequence[str] = (),
    missing: str = "error",
    na: str | Sequence[str] = (),
    transpose: bool = False,
    names: str | None = None,
    response_file: Source | None = None,
    id: str | None = None,
    response_id: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
    subject: str | None = None,
    event: str | None = None,
    classes: Sequence[str] = (),
    positive: str | Sequence[str] | None = None,
    adjust: str | Sequence[str] = (),
    factors: bool | Literal["complete"] = False,
    max_missing: float | None = None,
    na_in: Mapping[str, Any] | None = None,
    na_level: str | Sequence[str] = (),
    scale: Literal["log", "log-cpm", "clr"] | None = None,
    plain: bool = False,
    order: Sequence[Any] | None = None,
    exposure: str | None = None,
    treatment: str | None = None,
    arms: Sequence[Any] = (),
) -> Table:
    """Read variables and a response from delimited text, xlsx, ARFF, Parquet or AnnData.

    Each option is also a flag of the command, and messages name it that way: ``--response-id``
    is `response_id`. Columns are found by name, in any letter case.

    Parameters
    ----------
    source : str, path-like or open file
        A folder is read as the parts of one Parquet table.
    target : str, optional
        The response's column. Rows without a response are dropped and counted.
    drop : str or sequence of str, optional
        Columns to leave out.
    keep : str or sequence of str, optional
        Columns that are variables although they look like IDs or bookkeeping. With `factors`, also
        columns that are factors although they look like numbers with stray words or units, and
        covariates whose numbers are codes.
    missing : {"error", "drop-rows", "drop-columns", "model", "below", "median"}, default "error"
        What to do about missing cells among the variables and the covariates. The last three fill
        them, as in `KnockoffSelector`, and the table remembers its `gaps`.
    na : str or sequence of str, optional
        Further values that mean "missing".
    transpose : bool, default False
        The file has a row per variable. A format that declares this needs no option.
    names : str, optional
        With variables in rows, the column that names them. For AnnData, a column of ``var``.
    response_file : str, path-like or open file, optional
        A second table, with a row per sample, that holds `target`. It is joined by sample ID.
    id, response_id : str, optional
        The column of sample IDs in `source`, and in `response_file`.
    delimiter : str, optional
        One character, or "comma", "tab", "semicolon", "pipe" or "space".
    decimal : {"point", "comma"}, optional
    encoding : str, optional
        Needed for anything but UTF-8, UTF-16 and Windows-1252.
    header : int, optional
        The line that holds the names, from 1; 0 if there is none. Columns are then V1, V2, ...
    sheet : str, optional
        The sheet of a workbook that has several.
    subject : str, optional
        The column, in either file, that says which rows belong together. If its IDs all differ,
        their stems do: M3_1 and M3_2 are the subject M3.
    event : str, optional
        The column, in either file, that says whether the time in `target` ended in its event.
    classes : pair of str, optional
        Keep only the rows of these two classes. The second is the positive one.
    positive : str or sequence of str, optional
        The positive one of two classes. With `event`, the value or values that mean an event.
    adjust : str or sequence of str, optional
        Covariates, in either file.
    factors : bool or "complete", default False
        Keep text with more than two levels, as factors. "complete" keeps only those without a
        missing cell, as ``--recommended`` does.
    max_missing : float, optional
        Leave out the variables with a larger share of gaps. `missing` then applies to the rest.
    na_in : dict, optional
        For a column, the value or values that mean "missing" there alone.
    na_level : str or sequence of str, optional
        Columns of text in which ``NA`` and the like are levels. Empty cells stay missing.
    scale : {"log", "log-cpm", "clr"}, optional
        Put counts on a log scale. It applies to every variable that is a number.
    plain : bool, default False
        Read delimited text as it stands, even if it looks like GCT, PLINK or another format.
    order : sequence, optional
        All the classes, from the lowest to the highest. Three or more then get the response
        "ordinal"; of two, the last is positive.
    exposure : str, optional
        For counts, the column, in either file, of the time or the population at risk. The response
        is then "poisson", adjusted for that column's logarithm.
    treatment : str, optional
        The column, in either file, of each row's arm in a randomised trial. A selector then tests
        which variables modify its effect.
    arms : pair, optional
        Keep only the rows of these two arms. The first is the control.

    Returns
    -------
    Table

    Raises
    ------
    TableError
        A ValueError that lists all that is faulty or ambiguous in the files.

    Examples
    --------
    >>> from io import StringIO
    >>> file = StringIO("id;dose;sex;cured\\nA;1,5;F;no\\nB;2,25;M;yes\\nC;4;F;yes\\n")
    >>> table = read_table(file, "Cured")
    >>> table
    Read 3 rows and 2 variables from the stream.
    Response 'cured': two classes, no (1 row) and yes (2 rows); the positive class is yes.
    Left out 1 column (an ID): id.
    Coded as 1 for the level named, else 0: sex=M.
    >>> table.X[:, 0]
    array([1.5 , 2.25, 4.  ])
    """
    given: dict[str, Any] = dict(locals())
    del given["source"], given["response_file"]
    with opened(source, response_file) as files:
        attempt = attempt_table(*files, Options.of(**given))
    table = attempt.result()
    for warning in attempt.warnings:
        warnings.warn(warning, stacklevel=2)
    return table
