"""The kinds of response, one file each. In reading order:

base
    What a family of responses has to supply.
linear, logistic, multinomial, poisson, cox
    The families.
registry
    The families by name.
encoding, events
    From a user's y to numbers and a family; and how people write "died" and "censored".
regression
    A plain regression in any family.
"""
