"""From a request back to a command that can be pasted into a shell."""

import shlex
from collections.abc import Iterable
from typing import Any

from selection.cli.parser import PROGRAM
from selection.cli.request import TableRequest

_NO_EFFECT_ON_RESULT = ("output", "report", "save_sampler", "jobs", "scheduler", "traceback")


def repeating_command(request: TableRequest) -> str:
    """Return a command that repeats the run. Defaults are spelled out, since they can change."""
    names = [name for name in request.default_flags() if name not in _NO_EFFECT_ON_RESULT]
    return _command(request, names)


def short_command(request: TableRequest) -> str:
    """Return the command, without the flags that are at their default."""
    defaults = request.default_flags()
    names = [name for name in defaults if getattr(request, name) != defaults[name]]
    return _command(request, names)


def flag_of(name: str) -> str:
    """Return the flag that sets a request's field."""
    return "--" + name.replace("_", "-")


def _command(request: TableRequest, names: Iterable[str]) -> str:
    words = [PROGRAM, request.command, request.file]
    for name in names:
        words += _words(flag_of(name), getattr(request, name))
    return shlex.join(words)


def _words(flag: str, value: Any) -> list[str]:
    if flag == "--power" and value is not None:
        return [flag, *map(str, value)]
    if value is None or value is False or value == ():
        return []
    if value is True:
        return [flag]
    if flag == "--na-in":
        return _na_in_words(value)
    if flag == "--positive":
        return [word for code in value for word in _words_of_one(flag, code)]
    if flag == "--order":
        return _words_of_one(flag, ",".join(value))
    if isinstance(value, tuple):
        return [flag, *map(_protected, value)]
    return _words_of_one(flag, str(value))


def _words_of_one(flag: str, value: str) -> list[str]:
    return [f"{flag}={value}"] if value.startswith("-") else [flag, value]


def _na_in_words(pairs: Iterable[tuple[str, str]]) -> list[str]:
    """Give the flag once for each column, with all of that column's codes."""
    codes_by_column: dict[str, list[str]] = {}
    for column, code in pairs:
        codes_by_column.setdefault(column, []).append(code)
    words = []
    for column, codes in codes_by_column.items():
        words += ["--na-in", _protected(column), *map(_protected, codes)]
    return words


def _protected(value: str) -> str:
    """A leading space keeps a value from passing for a flag, and the reader trims it."""
    looks_like_a_flag = value.startswith("-") and not value[1:].isdecimal()
    return f" {value}" if looks_like_a_flag else value
