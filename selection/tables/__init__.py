"""Read a table as people save them, and say what was read.

    source     bytes, compression and encoding   ->  lines of text, or a workbook's rows
    records    the delimiter                     ->  records of cells
    layout     titles, comments and the header   ->  names and data records
    numbers    decimal marks and missing cells   ->  numbers and words
    frame      transposition and names           ->  a row per sample
    joining    a second file, by sample ID       ->  each sample's row there
    target     classes, or times and events      ->  y
    variables  IDs, text and missing cells       ->  X

Each step reports what it leaves out. Where a file can be read in two ways, it raises a
`TableError` (in `messages`) that names the option that settles it. `reader` runs the steps, and
`table` is the result. `side_columns` reads covariates, events and subjects; `ids` finds subjects in
sample IDs.
"""

from selection.tables.messages import TableError
from selection.tables.reader import read_table
from selection.tables.table import Table

__all__ = ["Table", "TableError", "read_table"]
