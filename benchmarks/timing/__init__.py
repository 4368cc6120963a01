"""Speed. Run these on an idle machine. In reading order:

job
    The whole selection in a process of its own, for its time and peak memory.
scale
    That job, as the table grows.
size
    Wide and tall tables, beside glmnet and beside another tree.
recommended
    The recommended method beside the published one.
paired_fit, first_run
    The vine's fits and draws, and the command in a new process, in this tree beside another.
losses
    The lasso of each smooth loss, beside glmnet and adelie.
reading
    The memory and the time that a large file takes.
speed, lasso_peers
    Each step beside pyvinecopulib, glmnet and scikit-learn.
"""
