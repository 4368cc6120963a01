"""Strict, versioned JSON."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

from dvine.common.writing import write_atomically

FORMAT_VERSION = 1
T = TypeVar("T")


def encode(kind: str, content: dict[str, Any]) -> str:
    """Wrap `content` in a JSON document that names its kind and its format version."""
    return json.dumps({"format": kind, "version": FORMAT_VERSION, **content}, allow_nan=False)


def decode(text: str | bytes, kind: str, build: Callable[[dict[str, Any]], T]) -> T:
    """Check a document from `encode` and pass its content to `build`. Any fault is a ValueError."""
    try:
        content = json.loads(text, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"Not a saved {kind}: the JSON is damaged ({error}).") from None
    found = content.pop("format", None) if isinstance(content, dict) else None
    if found != kind:
        raise ValueError(f"Not a saved {kind}: its 'format' is {found!r}.")
    version = content.pop("version", None)
    if type(version) is not int or version < 1:
        raise ValueError(f"The saved {kind} is damaged: its 'version' is {version!r}.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"The saved {kind} has format version {version}, newer than this release reads "
            f"({FORMAT_VERSION}). Upgrade dvine-knockoffs."
        )
    try:
        return build(content)
    except KeyError as error:
        raise ValueError(f"The saved {kind} is damaged: {error} is missing.") from None
    except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise ValueError(f"The saved {kind} is damaged: {error}") from None


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a JSON number")


class Saveable:
    """Gives `save` and `load` to a class that has `to_json` and `from_json`."""

    def to_json(self) -> str:
        """Return the object as strict, versioned JSON."""
        raise NotImplementedError

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Rebuild an object from the text of `to_json`."""
        raise NotImplementedError

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_json` to a file, atomically.

        Parameters
        ----------
        path : str or path-like
        """
        write_atomically(path, self.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file written by `save`.

        Parameters
        ----------
        path : str or path-like

        Raises
        ------
        ValueError
            If the file is damaged, holds something else, or comes from a newer release.
        """
        return cls.from_json(Path(path).read_bytes())
