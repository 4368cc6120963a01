"""Speed. Run these on an idle machine. In reading order:

job
    The whole selection in a process of its own, for its time and peak memory.
scale
    That job, as the table grows.
recommended
    The recommended method beside the published one.
paired_fit, first_run
    The vine's fits and draws, and the command in a new process, in this tree beside another.
speed, lasso_peers
    Each step beside pyvinecopulib, glmnet and scikit-learn.
"""
