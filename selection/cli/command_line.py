"""From parsed arguments back to a command that can be pasted into a shell."""

import shlex
from argparse import Namespace
from collections.abc import Iterator, Mapping
from typing import Any

from selection.cli.parser import PROGRAM, NotGiven, build_parser

_NO_EFFECT_ON_RESULT = ("output", "report", "save_sampler", "jobs", "scheduler", "traceback")


def default_arguments(command: str, file: str) -> Namespace:
    """Return what a subcommand gets when it is given no flag."""
    args = build_parser().parse_args([command, "-", "--target", ""])
    args.file, args.target = file, None
    return args


def repeating_command(args: Namespace) -> str:
    """Return a command that repeats the run. Defaults are spelled out, since they can change."""
    return _command(args, {k: v for k, v in vars(args).items() if k not in _NO_EFFECT_ON_RESULT})


def short_command(args: Namespace) -> str:
    """Return the command, without the flags that it need not have."""
    defaults = vars(default_arguments(args.command, args.file))

    def is_given(option: str, value: Any) -> bool:
        is_number = isinstance(defaults[option], NotGiven) and not isinstance(value, NotGiven)
        return is_number or value != defaults[option]

    return _command(args, {k: v for k, v in vars(args).items() if is_given(k, v)})


def _command(args: Namespace, options: Mapping[str, Any]) -> str:
    words = [PROGRAM, args.command, args.file]
    for option, value in options.items():
        if option not in ("command", "file") and value is not None and value is not False:
            words += _flag("--" + option.replace("_", "-"), value)
    return shlex.join(words)


def _flag(flag: str, value: Any) -> Iterator[str]:
    if flag == "--na-in":
        for column in dict.fromkeys(name for name, _ in value):
            yield from (flag, *_several([column, *(v for name, v in value if name == column)]))
    elif isinstance(value, list):
        yield from (flag, *_several(value)) if value else ()
    elif value is True:
        yield flag
    else:
        yield from [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]


def _several(values: list[str]) -> list[str]:
    """A leading space keeps a value from passing for a flag, and the reader trims it."""
    return [f" {v}" if v.startswith("-") and not v[1:].isdecimal() else v for v in values]
