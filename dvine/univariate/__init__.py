"""The margins of a joint model: distributions of one variable. In reading order:

base
    What a margin must supply.
empirical, kernel
    Estimates that assume no shape.
parametric
    SciPy's distributions.
zero_inflated, rounded
    Another margin with a mass at zero, or on the whole numbers.
choice
    From a user's wish, or a file, to a margin.
table
    The margins of a whole table.
"""
