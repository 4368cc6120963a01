"""The steps of `KnockoffSelector.fit`. In reading order:

options
    The selector's options: checked, and as plain data that repeat a run.
plan
    Every check before the long work, and the parts set up for the study.
sampling
    The sampler's fit.
partitions
    For sets of adaptive size: the partitions, and a sampler for each.
curves
    Whether the statistic looks for curved effects.
draws
    The knockoff draws, and their statistics.
deciding
    From those statistics to a `Selection`.
repeating
    The options with which a further analysis repeats a fit.
planting
    The same draws for effects of known sizes, which give the power.
old_pickles
    A `Selection` from a selector that the first release pickled.
"""
