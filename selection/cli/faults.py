"""A fault of a request, and the faults that its flags alone show."""

from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from selection.cli.request import RunRequest, SelectRequest


class Fault(NamedTuple):
    """One reason to refuse a request."""

    cause: str
    remedy: Mapping[str, Any] | None = None  # New values for the request's fields, if any help.


def flag_conflicts(request: RunRequest) -> Iterator[Fault]:
    """Find the flags that exclude each other, or cannot work as they are."""
    if request.load_sampler is not None:
        reason = "--load-sampler fixes the sampler and its variables."
        if request.sampler:
            yield Fault(f"Leave out --sampler: {reason}", {"sampler": None})
        if request.top_variance:
            yield Fault(f"Leave out --top-variance: {reason}", {"top_variance": None})
    if isinstance(request, SelectRequest):
        yield from _selection_conflicts(request)
    elif request.output is not None and Path(request.output).suffix.lower() == ".json":
        yield Fault(
            "--output writes copies as CSV. To save the sampler, give --save-sampler.",
            {"output": None, "save_sampler": request.save_sampler or request.output},
        )


def _selection_conflicts(request: SelectRequest) -> Iterator[Fault]:
    if request.report is not None and find_spec("matplotlib") is None:
        yield Fault('--report needs matplotlib: pip install ".[plot]".', {"report": None})
    if request.group is not None and request.group_file is not None:
        yield Fault(
            "Give either --group, which clusters the variables, or --group-file.", {"group": None}
        )
    for flag, value, response in (
        ("--event", request.event, "cox"),
        ("--exposure", request.exposure, "poisson"),
        ("--order", request.order, "logistic" if len(request.order or ()) == 2 else "ordinal"),
    ):
        if value is not None and request.response not in ("auto", response):
            yield Fault(
                f"{flag} makes the response {response!r}, so leave out --response "
                f"{request.response}.",
                {"response": "auto"},
            )
    if request.power is not None and (request.calibrate or request.oversample):
        flag = "--calibrate" if request.calibrate else "--oversample"
        yield Fault(f"--power cannot be combined with {flag}.", {"power": None})
    if request.validate == "-":
        yield Fault("--validate needs a file, not standard input.")
    if request.calibrate and (request.no_audit or request.oversample):
        flag = "--no-audit" if request.no_audit else "--oversample"
        yield Fault(
            f"--calibrate rests on the audit, so it cannot be combined with {flag}.",
            {"no_audit": False, "oversample": False},
        )
    elif request.oversample and (request.save_sampler or request.load_sampler):
        yield Fault(
            "--oversample fits the sampler to rows that are made from the response, so that "
            "sampler can be neither saved nor loaded.",
            {"oversample": False},
        )
