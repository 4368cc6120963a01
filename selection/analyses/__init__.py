"""What a study shows without knockoffs. Each is a plain function from a study to a frozen record.

score_tests
    The test of each variable alone, and of all together.
terms
    The columns of a plain regression, with their names.
main_effects
    What a test of effect modifiers is adjusted for.
marginal
    `associations`: is there a signal, and which variables go with y?
refit
    How large the effects of the selected variables are.
prediction
    A model of some rows, and its accuracy on others.
"""
