"""The margins of a joint model: distributions of one variable. In reading order:

base
    What a margin must supply.
empirical, kernel
    Estimates that assume no shape.
parametric
    SciPy's distributions.
zero_inflated
    A mass at zero, beside any other margin.
choice
    From a user's wish, or a file, to a margin.
"""
