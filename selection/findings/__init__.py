"""What a fit found. In reading order:

outcome
    The record of a run, and the numbers that follow from its W.
sets
    The same, where the groups are sets of adaptive size.
signs
    Which way the selected variables act, by a plain regression.
base
    What a part of a result supplies to the summary, the report and the files.
evidence, groups, directions, sizes, signal, error_rate
    The parts that every selection has.
accuracy
    The part that a validation adds.
registry
    A result's parts, in order.
"""
