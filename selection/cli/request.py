"""What the user asks for: a frozen record for each subcommand, with a field for each argument.

The defaults and the help are in `parser`. This file imports nothing slow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from selection.cli.parser import NotGiven, build_parser


@dataclass(frozen=True)
class Request:
    """The arguments of any subcommand."""

    command: ClassVar[str]
    traceback: bool


@dataclass(frozen=True)
class DemoRequest(Request):
    """The arguments of ``demo``."""

    command = "demo"
    example: str | None
    sampler: str | None
    seed: int
    jobs: int
    draws: int


@dataclass(frozen=True)
class TableRequest(Request):
    """The arguments of a subcommand that reads a table."""

    file: str
    response_file: str | None
    top_variance: int | None

    # These are options of `read_table`.
    target: str | None
    drop: tuple[str, ...]
    keep: tuple[str, ...]
    factors: bool
    scale: str | None
    missing: str
    max_missing: float | None
    na: tuple[str, ...]
    na_in: tuple[tuple[str, str], ...]  # Pairs of a column and a value.
    na_level: tuple[str, ...]
    transpose: bool
    names: str | None
    id: str | None
    response_id: str | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    header: int | None
    sheet: str | None
    plain: bool

    @classmethod
    def default_flags(cls) -> dict[str, Any]:
        """Return the default of each flag, in the order in which the parser declares them."""
        arguments = _parse([cls.command, "FILE", "--target", "COLUMN"])
        del arguments["command"], arguments["file"]
        return arguments | {"target": None}

    @classmethod
    def of(cls, file: str, **flags: Any) -> Self:
        """Return the request with these flags, and the defaults for all others."""
        return cls(file=file, **(cls.default_flags() | flags))


@dataclass(frozen=True)
class InspectRequest(TableRequest):
    """The arguments of ``inspect``."""

    command = "inspect"


@dataclass(frozen=True)
class RunRequest(TableRequest):
    """The arguments of a subcommand that draws knockoffs of a table."""

    output: str | None
    sampler: str | None
    seed: int | None
    jobs: int
    max_variables: int | None
    save_sampler: str | None
    load_sampler: str | None


@dataclass(frozen=True)
class SampleRequest(RunRequest):
    """The arguments of ``sample``."""

    command = "sample"
    copies: int | None


@dataclass(frozen=True)
class SelectRequest(RunRequest):
    """The arguments of ``select``."""

    command = "select"
    report: str | None
    scheduler: str | None
    validate: str | bool | None  # A file, or True for folds.
    power: tuple[int, ...] | None  # Numbers of rows; () for the default ones.

    # These describe the study.
    event: str | None
    classes: tuple[str, ...]
    positive: tuple[str, ...] | None
    order: tuple[str, ...] | None
    exposure: str | None
    treatment: str | None
    arms: tuple[str, ...]
    adjust: tuple[str, ...]
    group: float | str | None
    group_file: str | None
    subject: str | None
    response: str

    # These choose the method. None leaves the choice to the recommended or the published one.
    recommended: bool
    statistic: str | None
    rule: str | None
    effects: str | None
    cv_repeats: int | None
    fdr: float
    draws: int
    class_weight: str | None
    oversample: bool
    calibrate: bool
    no_audit: bool


_REQUESTS: dict[str, type[Request]] = {
    kind.command: kind for kind in (SelectRequest, InspectRequest, SampleRequest, DemoRequest)
}


def parse_request(argv: Sequence[str] | None) -> Request:
    """Parse the arguments. As argparse does, raise SystemExit after help or a usage error."""
    arguments = _parse(argv)
    kind = _REQUESTS[arguments.pop("command")]
    return kind(**arguments)


def _parse(argv: Sequence[str] | None) -> dict[str, Any]:
    parsed = vars(build_parser().parse_args(argv))
    return {name: _as_field(value) for name, value in parsed.items()}


def _as_field(value: Any) -> Any:
    if isinstance(value, NotGiven):
        return None
    if isinstance(value, list):
        return tuple(value)
    return value
