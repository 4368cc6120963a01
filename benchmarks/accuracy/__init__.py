"""The numbers, against peers and against exhaustive fits. In reading order:

parity
    Pair copulas, vines and their fits, against pyvinecopulib.
s_matrix
    The Gaussian samplers' s, against knockpy.
glmnet_paths
    Every response's lasso, against glmnet.
screen, lasso_path
    What the two shortcuts cost: skipped families, and skipped penalties.
"""
