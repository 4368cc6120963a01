"""Read a table as people save them, and say what was read.

    files        bytes, text, delimiter and header  ->  cells
    formats      GCT, ARFF, PLINK and the others    ->  what a file declares about itself
    loading      both of those                      ->  a `frame` of named columns
    orientation  variables in rows                  ->  a row per sample
    long_tables  a row per sample and variable      ->  how to reshape it
    roles        the names in the options           ->  the response, covariates and other columns
    joining      a second file, by sample ID        ->  each sample's row there
    matching     IDs that are written differently   ->  a rule that pairs them
    keys         an ID in several columns           ->  one key
    columns      IDs, text, gaps and scales         ->  X, y and the covariates

`reader` has `read_table`. `assembly` runs these steps with its `options`, and returns a `Table`.
Each step returns its result, its notes, and the `reasons` for any columns that it leaves out.
Where a file is faulty or can be read in two ways, a step raises an obstacle (in `messages`) with
the option that settles it, and `attempts` collects them all. `overview` describes a file without
making a table of it.
"""

from selection.study.table import Table
from selection.tables.messages import TableError
from selection.tables.reader import read_table

__all__ = ["Table", "TableError", "read_table"]
