"""Find all that stands in a table's way, not only the first thing.

Each obstacle comes with a change of options that gets past it. Reading is tried again with that
change, until it succeeds. The options at the end have therefore been seen to work.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from traceback import clear_frames
from typing import Generic, TypeVar

from selection.study.table import Table
from selection.tables.assembly import assemble
from selection.tables.loading import File
from selection.tables.messages import Obstacle, TableError, warnings_of
from selection.tables.options import Options

Result = TypeVar("Result")
_MOST_TRIES = 25


@dataclass(frozen=True)
class Attempt(Generic[Result]):
    """What was in the way, and what can be read with other options."""

    options: Options
    found: Result | None = None
    obstacles: Sequence[Obstacle] = ()
    warnings: Sequence[str] = ()

    @property
    def is_resolved(self) -> bool:
        """Whether `options` work, and are fit to be suggested."""
        return self.found is not None and all(obstacle.has_remedy for obstacle in self.obstacles)

    @property
    def causes(self) -> list[str]:
        """A sentence or two for each obstacle, led by its file."""
        return [
            f"{obstacle.source}: {cause}" if obstacle.source else cause
            for obstacle in self.obstacles
            for cause in obstacle.causes
        ]

    def result(self) -> Result:
        """Return what was read, if nothing was in the way."""
        if self.obstacles or self.found is None:
            raise TableError(refusal(self.causes, self.warnings)) from self.obstacles[0]
        return self.found


def refusal(causes: Sequence[str], warnings: Sequence[str]) -> str:
    """Put the causes in one message. The warnings may explain them."""
    if len(causes) == 1:
        lines = [causes[0]]
    else:
        lines = [f"{len(causes)} things stand in the way."]
        lines += [f"{number}. {cause}" for number, cause in enumerate(causes, 1)]
    lines += [f"Note: {warning}" for warning in warnings]
    return "\n".join(lines)


def attempt_table(file: File, second: File | None, options: Options) -> Attempt[Table]:
    """Read a table and its response file, or find out why not."""
    if options.target is None and second is not None:
        raise TableError("--response-file needs --target, the response's column in that file.")
    if options.target is None and (options.event or options.classes or options.positive):
        raise TableError("--event, --classes and --positive need --target.")
    if options.target is None and (options.order or options.exposure):
        raise TableError("--order and --exposure need --target.")
    attempt = retry(lambda tried: assemble(file, second, tried), options)
    table, notes = attempt.found or (None, [])
    if attempt.obstacles:  # Only the notes of parsing hold: the others rest on guessed options.
        notes = file.notes if second is None else file.notes + second.notes
    return Attempt(attempt.options, table, attempt.obstacles, warnings_of(notes))


def retry(read: Callable[[Options], Result], options: Options) -> Attempt[Result]:
    """Call `read` until it succeeds, or meets an obstacle that no option gets past."""
    obstacles: list[Obstacle] = []
    tried = []
    while True:
        tried.append(options)
        try:
            return Attempt(options, read(options), obstacles)
        except Obstacle as obstacle:
            if all(obstacle.causes != known.causes for known in obstacles):
                obstacles.append(obstacle)
            better = obstacle.change(options) if obstacle.change else options
            if better.weakens(options):  # The search goes on, but that is no advice.
                obstacle.has_remedy = False
            if better in tried or len(tried) == _MOST_TRIES:
                return Attempt(options, None, obstacles)
            clear_frames(obstacle.__traceback__)  # Its frames hold copies of the table.
        options = better
