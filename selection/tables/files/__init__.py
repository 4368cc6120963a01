"""From a file's bytes to its cells, without knowing who wrote it.

source    compression and encoding          ->  lines of text
foreign   the files that we cannot read     ->  how to export them
limits    sizes that no real study reaches  ->  a quick refusal
workbook  an xlsx sheet                     ->  rows of text
shelf     a large file's text               ->  kept out of memory
records   the delimiter                     ->  records of cells
layout    titles, comments and the header   ->  names and data records
numbers   decimal marks                     ->  what one cell is
cells     all the cells                     ->  numbers, words and gaps
"""
