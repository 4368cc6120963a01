"""From a frame's columns to y, X and the covariates.

missing_codes  which further cells are missing, and which are not
faults         stray words and mixed percentages among numbers
labels         a column of text as levels
variables      which columns are variables
side_columns   covariates, events, subjects and exposures
target         classes, or times and events
follow_up      whether those are read as they are meant
gaps           the missing cells of the variables and the covariates
scales         counts on a log scale
"""
