"""``dvine-knockoffs inspect``: how a file is understood, and a command to start from."""

import textwrap
from argparse import Namespace

from selection.cli.checks import Review, adopt
from selection.cli.command_line import default_arguments, short_command
from selection.cli.console import say
from selection.cli.inputs import open_files, reader_options
from selection.tables.attempts import persist
from selection.tables.loading import File
from selection.tables.options import Options
from selection.tables.overview import Overview, overview


def run(args: Namespace) -> None:
    """Describe the table and any response file. Nothing is fitted, and nothing is written."""
    with open_files(args) as (file, second):
        asked = reader_options(args)
        found, options = _describe(file, asked)
        adopt(args, asked, options)
        if second is not None:
            say()
            found, _ = _describe(second, options.for_response_file())
        select = default_arguments("select", args.file)
        vars(select).update(vars(args), command="select", recommended=True)
        if args.target is None:
            select.target, select.event = found.target, found.event
        if select.target is not None:
            _suggest(select, file, second)


def _describe(file: File, options: Options) -> tuple[Overview, Options]:
    attempt = persist(lambda own, notes: overview(file, own, notes), options)
    for obstacle in attempt.obstacles:
        obstacle.source = file.name
    found = attempt.found or attempt.result()
    _print([*found.lines[:1], *attempt.causes, *found.lines[1:]])
    return found, attempt.options


def _suggest(args: Namespace, file: File, second: File | None) -> None:
    review = Review(args)
    if (table := review.read(file, second).found) is not None:
        review.fit(table, rehearse=True)
    if review.causes:
        _print(["", f"In the way of a selection for {args.target!r}:"])
        _print([f"- {cause}" for cause in review.causes])
    if review.is_mended:
        say(f"\nA command to start from:\n  {short_command(review.args)}")


def _print(lines: list[str]) -> None:
    wrapper = textwrap.TextWrapper(
        88, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    say("\n".join(map(wrapper.fill, lines)))
