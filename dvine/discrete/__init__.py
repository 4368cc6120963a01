"""Discrete and mixed data, and data with gaps: plain NumPy on a pair copula's functions.

In reading order:

intervals, atoms
    What a discrete value is on the copula scale, and all the values of one variable.
pair
    An edge's likelihood on intervals, and what it passes on.
walk
    A vine, one variable at a time.
family_choice, conditionals
    Fitting one edge, and one tree.
standard_errors
    How precise a pair copula's parameters are, for data of either kind.
"""
