"""Does the error rate hold? In reading order:

designs, methods
    Data with a known truth, and the methods that are compared on them.
error_rate, error_rate_report
    Each method's real FDR and power, and their tables.
study_designs, studies
    The same for survival, classes, counts, factors, covariates and groups.
wide
    The same for the recommended method, with far more variables than rows.
shuffled
    Real tables, with nothing to find.
replicates
    The warning about rows that are not independent.
rare_class
    Class weights and oversampling.
swap_test
    How often the diagnostic test rejects.
"""
