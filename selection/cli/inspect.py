"""``dvine-knockoffs inspect``: how a file is understood, and a command to start from."""

import textwrap
from dataclasses import asdict, replace

from selection.cli.command_line import short_command
from selection.cli.console import say
from selection.cli.inputs import open_files, reader_options, with_reader_options
from selection.cli.request import InspectRequest, SelectRequest
from selection.cli.review import review_flags, review_method, review_table
from selection.tables.attempts import attempt_table, retry
from selection.tables.loading import File
from selection.tables.options import Options
from selection.tables.overview import Overview, overview


def run(request: InspectRequest) -> None:
    """Describe the table and any response file. Nothing is fitted, and nothing is written."""
    with open_files(request) as (file, second):
        found, options = _describe(file, reader_options(request))
        if second is not None:
            say()
            found, _ = _describe(second, options.for_response_file())

        readable = with_reader_options(request, options)
        selection = SelectRequest.of(**asdict(readable), recommended=True)
        target = found.target if request.target is None else request.target
        if target is None:
            say("\nThe response is not clear from the file. For a command, name it with --target.")
            return
        events = {time.casefold(): status for time, status in found.events.items()}
        event = events.get(target.casefold())
        _suggest(replace(selection, target=target, event=event), file, second)


def _describe(file: File, options: Options) -> tuple[Overview, Options]:
    """Print a file's overview. Return it, and the options with which the file could be read."""
    attempt = retry(lambda tried: overview(file, tried), options)
    found = attempt.found or attempt.result()
    title, *details = found.lines
    _print([title, *attempt.causes, *details])
    return found, attempt.options


def _suggest(request: SelectRequest, file: File, second: File | None) -> None:
    """Print what stands in the way of a selection, and a command if no doubt is left."""
    review, attempt = review_table(review_flags(request), file, second)
    if attempt.obstacles and attempt.is_resolved:  # Only a reading without any has its warnings.
        attempt = attempt_table(file, second, attempt.options)
    doubts = attempt.warnings
    if attempt.found is not None:
        review, _ = review_method(review, attempt.found, always_in_full=True)
        if review.is_resolved and not doubts:
            from selection.cli.method_checks import design_faults  # See `method`.

            review = review.with_faults(design_faults(review.request, attempt.found))
    if review.causes or doubts:
        _print(["", f"In the way of a selection for {request.target!r}:"])
        _print([f"- {cause}" for cause in (*review.causes, *doubts)])
    if review.is_resolved and not doubts:
        say(f"\nA command to start from:\n  {short_command(review.request)}")


def _print(lines: list[str]) -> None:
    wrapper = textwrap.TextWrapper(
        88, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    say("\n".join(map(wrapper.fill, lines)))
