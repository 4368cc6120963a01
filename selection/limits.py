"""Limits on the work that a fit accepts. They lie far above real use, and catch a mistyped number.

This file imports nothing, so that the command can check its flags before it loads NumPy.
"""

MAX_DRAWS = 100_000
MAX_CV_REPEATS = 10_000
MAX_STATISTICS = 100_000_000  # Draws times variables: every W is kept, in 8 bytes.
FEWEST_ROWS = 20  # For which the power is estimated.
MAX_AUTO_CURVED = 10_000  # Variables. Curves take three times the time and the memory of lines.


def check_draws(n_draws: int, n_variables: int = 1) -> None:
    """Refuse more draws than could be made, or than could be kept for this many variables."""
    _check("n_draws (--draws)", n_draws, MAX_DRAWS)
    if n_draws * n_variables > MAX_STATISTICS:
        raise ValueError(
            f"n_draws (--draws) is {n_draws:,}, but with {n_variables:,} variables the limit is "
            f"{MAX_STATISTICS // n_variables:,}: a statistic is kept for each draw and variable, "
            f"{MAX_STATISTICS:,} at most."
        )


def check_cv_repeats(n_repeats: int) -> None:
    """Refuse more repeats of a cross-validation than could be run."""
    _check("n_repeats (--cv-repeats)", n_repeats, MAX_CV_REPEATS)


def _check(name: str, value: int, limit: int) -> None:
    if value > limit:
        raise ValueError(f"{name} is {value:,}, but the limit is {limit:,}.")
