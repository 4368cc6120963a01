"""From a user's tables to the rows, columns and tests that the method works on. In reading order:

reading
    The steps, in order.
table, transformers
    The data, and the guard that keeps a scaler from stripping them.
sides, stacking
    The columns beside X and y, gathered into one table; and two tables as one.
factors
    A frame's columns as numbers: text and categories become codes, and rare levels are pooled.
covariates, codes, exposure
    The columns that are adjusted for; those whose numbers are names; the time at risk of a count.
lone_rows
    Covariates whose coefficient would rest on one row.
fills, gaps
    The ways to fill missing cells, and the filling.
subjects, replicates
    Rows that belong together, and the signs that some do.
treatment
    Two arms, whose interactions with the variables are tested.
groups, clusters, hypotheses
    The variables that are tested together, and the record of what is tested.
survival, leakage
    The signs that a follow-up is misread, and that a variable repeats the response.
checks
    Constants and duplicates.
"""
