"""The response families by name. This file imports nothing slow, so --help can list them."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from selection.responses.base import ResponseFamily

# Each module has a FAMILY. With response="auto", the first one that suits y is taken.
RESPONSES = {
    "logistic": "selection.responses.logistic",
    "multinomial": "selection.responses.multinomial",
    "linear": "selection.responses.linear",
    "poisson": "selection.responses.poisson",
    "cox": "selection.responses.cox",
    "ordinal": "selection.responses.ordinal",
}


def response_family(name: str) -> "ResponseFamily":
    """Look up a family by name."""
    if not isinstance(name, str) or name not in RESPONSES:
        choices = ", ".join(map(repr, ["auto", *RESPONSES]))
        raise ValueError(f"response must be one of {choices}; got {name!r}.")
    return import_module(RESPONSES[name]).FAMILY
