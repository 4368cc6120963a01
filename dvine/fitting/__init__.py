"""From data to a vine. In reading order:

kendall, order
    Kendall's tau, and the order of the variables that it suggests.
trees
    Fitting one tree after the other.
dissmann, conditionals
    The same for a regular vine, whose trees are selected on the way.
family_choice, criteria
    The choice between families on each edge, and its score.
likelihood
    Maximum likelihood for one pair copula.
candidates, from_tau
    The families and rotations that are fitted, and their starting values.
screen
    Which candidates are worth fitting.
batched
    The same fits on many edges at once, for NumPy and for discrete data.
kernel_density
    The nonparametric estimate.
"""
