"""The package's warning class, and a way to warn at the user's own line."""

import inspect
import warnings
from contextlib import AbstractContextManager, nullcontext


class FDRWarning(UserWarning):
    """The false discovery rate is probably above its target."""


def quiet(is_quiet: bool = True) -> AbstractContextManager[object]:
    """Hold back the warnings about the data, where the user has had them already."""
    return (
        warnings.catch_warnings(action="ignore", category=UserWarning)
        if is_quiet
        else nullcontext()
    )


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn, and name the first calling line that is outside this package."""
    frame = inspect.currentframe()
    stacklevel = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame = frame.f_back
        stacklevel += 1
    warnings.warn(message, category, stacklevel=stacklevel)
