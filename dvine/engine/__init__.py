"""What evaluates pair copulas and vines on whole columns. In reading order:

scales
    How a column of probabilities is held, so that both tails keep their digits.
row_loops, newton
    Each family's formulas, as loops over the rows; and an inverse for a family that has none.
rotation, hfunctions
    Turning a pair copula; its h-function and the inverse.
edges, plan
    A vine's dependent edges as packed arrays, and in the form that kernels read.
pair
    One pair copula's functions: the engine behind `Bicop`.
passes
    A D-vine's recursion, forward and backward.
rosenblatt
    The density, the Rosenblatt transform and its inverse: the engine behind `DVine`.
structure, wiring
    The trees of a regular vine, and which h-function feeds which of its edges.
regular
    The two passes again, for any structure: the engine behind `RVine`.
"""
