"""What a fit found. In reading order:

outcome
    The record of a run, and the numbers that follow from its W.
sets
    The same, where the groups are sets of adaptive size.
effects
    What a plain regression on the selected variables adds.
base
    What a part of a result supplies to the summary, the report and the files.
evidence, groups, directions, error_rate
    The parts that every selection has.
registry
    A result's parts, in order.
"""
