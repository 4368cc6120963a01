"""All that stands in the way of a run, in one refusal that ends with a command that works."""

import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from selection.cli.command_line import default_arguments, short_command
from selection.cli.console import explained
from selection.cli.inputs import (
    READER_OPTIONS,
    open_files,
    reader_options,
    taking_part,
)
from selection.cli.outputs import output_faults
from selection.cli.rehearsal import Fault, misfits, rehearse_selection
from selection.tables import Table
from selection.tables.attempts import Attempt, attempt_table, refusal
from selection.tables.loading import File
from selection.tables.options import Options

if TYPE_CHECKING:
    from knockoffs.base import Sampler

_LONGEST_COMMAND = 4000
_FILE_OPTIONS = ("delimiter", "decimal", "encoding", "header", "sheet", "plain", "transpose")


class Review:
    """The faults of a command, and the arguments that are left when all are mended."""

    def __init__(self, args: Namespace) -> None:
        self.args, self.causes, self.is_mended = copy(args), list[str](), True
        self.error: Exception | None = None  # For --traceback.
        self.mend(_conflicts(self.args))
        self.mend((why, {option: name}) for option, why, name in output_faults(self.args))

    def mend(self, faults: Iterable[Fault]) -> None:
        """Record each fault, and apply its change before the next is looked for."""
        for cause, change in faults:
            self.causes.append(cause)
            self.is_mended &= change is not None
            vars(self.args).update(change or {})

    def read(self, file: File, second: File | None) -> Attempt[Table]:
        """Try the table, and take over the options that it needs."""
        attempt = Attempt[Table](asked := reader_options(self.args))
        with self._noting_errors():
            attempt = attempt_table(file, second, asked)
        self.causes += attempt.causes
        self.is_mended &= attempt.is_cured
        adopt(self.args, asked, attempt.options)
        return attempt

    def fit(self, table: Table, rehearse: bool = False) -> "tuple[Table, Sampler | None] | None":
        """Check that the method can take the table. Return the part that it takes, if known.

        A rehearsal finds what the fit would soon say itself. It is needed to vouch for a command.
        """
        with self._noting_errors():
            table, sampler = taking_part(table, self.args)
            self.mend(misfits(self.args, table))
            if self.args.command == "select" and self.is_mended and (self.causes or rehearse):
                rehearse_selection(self.args, table)
            return table, sampler
        return None

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        """Let an error that no flag can mend join the other faults."""
        try:
            yield
        except (ValueError, OSError, ImportError) as error:
            self.mend([(explained(error), None)])
            self.error = error


def checked_inputs(args: Namespace) -> tuple[Table, "Sampler | None"]:
    """Return the table and any saved sampler, or refuse the run."""
    review = Review(args)
    with open_files(args) as files:
        attempt = review.read(*files)
        readable = [file.name for file in files if file is not None and file.is_parsed]
    del files  # Their cells are as large as the table.
    inputs = None if attempt.found is None else review.fit(attempt.found)
    if inputs is not None and not review.causes:
        for warning in attempt.warnings:
            warnings.warn(warning, stacklevel=2)
        return inputs

    message = refusal(review.causes, attempt.warnings if attempt.obstacles else [])
    stuck = [o.source for o in attempt.obstacles if not o.cures and o.source in readable]
    if review.is_mended and len(command := short_command(review.args)) < _LONGEST_COMMAND:
        message += (
            f"\nThis command runs. Check that its choices are the ones you mean:\n  {command}"
        )
    elif stuck:
        message += f"\nTo see how the file is understood:\n  {_inspection(review.args, stuck[0])}"
    raise ValueError(message) from next(iter(attempt.obstacles), review.error)


def adopt(args: Namespace, before: Options, after: Options) -> None:
    """Set the flags whose options the reader has had to change."""
    for option in READER_OPTIONS:
        if (value := getattr(after, option)) != getattr(before, option):
            setattr(args, option, list(value) if isinstance(value, tuple) else value)


def _inspection(args: Namespace, source: str | None) -> str:
    is_second = source == ("standard input" if args.response_file == "-" else args.response_file)
    own = default_arguments("inspect", args.response_file if is_second else args.file)
    for option in ("decimal", "encoding") if is_second else _FILE_OPTIONS:
        setattr(own, option, getattr(args, option))
    return short_command(own)


def _conflicts(args: Namespace) -> Iterator[Fault]:
    if args.load_sampler is not None:
        for flag, option in (("--sampler", "sampler"), ("--top-variance", "top_variance")):
            if getattr(args, option):
                cause = f"Leave out {flag}: --load-sampler fixes the sampler and its variables."
                yield cause, {option: None}
    if args.command == "sample":
        if args.output is not None and Path(args.output).suffix.lower() == ".json":
            cause = "--output writes copies as CSV. To save the sampler, give --save-sampler."
            yield cause, {"output": None, "save_sampler": args.save_sampler or args.output}
        return
    if args.report is not None and find_spec("matplotlib") is None:
        yield '--report needs matplotlib: pip install ".[plot]".', {"report": None}
    if args.group is not None and args.group_file is not None:
        yield "Give either --group, which clusters the variables, or --group-file.", {"group": None}
    if args.event is not None and args.response not in ("auto", "cox"):
        cause = f"--event makes a Cox response, so leave out --response {args.response}."
        yield cause, {"response": "auto"}
    if args.calibrate and (args.no_audit or args.oversample):
        flag = "--no-audit" if args.no_audit else "--oversample"
        cause = f"--calibrate rests on the audit, so it cannot be combined with {flag}."
        yield cause, {"no_audit": False, "oversample": False}
    if args.oversample and (args.save_sampler or args.load_sampler):
        cause = (
            "--oversample fits the sampler to rows that are made from the response, so that "
            "sampler can be neither saved nor loaded."
        )
        yield cause, {"oversample": False}
