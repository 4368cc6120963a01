"""The reasons for leaving out a column on which the reader acts. `Table.left_out` shows them.

Code compares a reason with these names, so that rewording one changes nothing else. Two more, for
columns that could have been factors, are beside `Table`.
"""

ID = "an ID"
FREE_TEXT = "an ID or free text"
EMPTY = "empty"
MISSING_CELLS = "missing cells"

# A format declares these.
DATE = "a date"
ABOUT_SAMPLES = "describes the samples"
INDEX = "pandas' index"
PEDIGREE = "PLINK's pedigree"

# These columns are no variables, but they take part in the study.
EVENTS = "the events"
SUBJECTS = "the subjects"
TREATMENT = "the treatment"
COVARIATE = "adjusted for"
