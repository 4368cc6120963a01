"""The kinds of response, one file each. In reading order:

base
    What a family of responses has to supply.
linear, logistic, multinomial, poisson, cox, ordinal
    The families.
registry
    The families by name.
encoding
    From a user's y to numbers and a family.
newton, regression
    A plain regression in any family.
concordance
    The AUC and Harrell's C, which measure a prediction.
"""
