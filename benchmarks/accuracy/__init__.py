"""The numbers, against peers and against exhaustive fits. In reading order:

parity
    Pair copulas, vines and their fits, against pyvinecopulib.
exchange
    Vines sent to pyvinecopulib and back, through its JSON.
identities
    The ready checks of `dvine.testing`, on both libraries.
coverage
    How often the standard errors' intervals cover the truth.
s_matrix
    The Gaussian samplers' s, against knockpy.
glmnet_paths
    Every response's lasso, against glmnet.
screen, lasso_path
    What the two shortcuts cost: skipped families, and skipped penalties.
"""
