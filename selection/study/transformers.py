"""Who is turning a `Table` into an array.

A transformer of scikit-learn, such as a scaler, calls ``np.asarray`` on its input and hands a bare
array to the next step. It offers its input no other hook, and users and our own code call
``np.asarray`` too. So only the call stack tells the harmful conversion from the others.
"""

import inspect

_OUR_PACKAGES = ("selection.", "knockoffs.", "dvine.")


def calling_transformer() -> str | None:
    """Name the innermost estimator that is running, if it is another library's transformer."""
    frame = inspect.currentframe()
    while frame is not None:
        kind = type(frame.f_locals.get("self"))
        if hasattr(kind, "get_params"):
            is_ours = any(base.__module__.startswith(_OUR_PACKAGES) for base in kind.__mro__)
            return kind.__name__ if hasattr(kind, "transform") and not is_ours else None
        frame = frame.f_back
    return None
