"""The numerical tricks, each with its reason. In reading order:

compiler
    One source for Numba and NumPy; `internals` loads Numba.
elementary, normal, student_t
    Special functions that a compiler can vectorise; `primitives` and `chebyshev` serve them.
bivariate
    The normal and t distribution functions of two variables.
quadrature, quadratic
    An integration rule, and the optimiser's step.
threads
    Spreading work without changing its result.
linking, cache
    Keeping the first run short, and the cache of machine code fresh.
"""
