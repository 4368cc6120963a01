"""From a user's tables to the rows, columns and tests that the method works on. In reading order:

reading
    The steps, in order.
table
    The data.
factors
    A frame's columns as numbers: text and categories become codes, and rare levels are pooled.
covariates
    The columns that are adjusted for.
fills, gaps
    The ways to fill missing cells, and the filling.
subjects, replicates
    Rows that belong together, and the signs that some do.
groups, clusters, hypotheses
    The variables that are tested together, and the record of what is tested.
checks
    Constants and duplicates.
"""
