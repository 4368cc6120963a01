"""Rules: from W by draw, and a level, to a selection. In reading order:

threshold
    The knockoff filter on one draw, and its e-values.
base
    What a rule has to supply.
ebh
    The published rule: average the e-values, and select by e-BH.
pooled
    The recommended rule: one filter for all the draws together.
nested, sets
    Partitions inside each other, and the pooled rule for sets of adaptive size.
registry
    The rules by name.
"""
