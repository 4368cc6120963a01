"""What the reader has to say: notes on what it did, and obstacles with their remedies."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

Remedy: TypeAlias = Callable[[Any], Any]  # It maps the reader's options to better ones.
_CAUSES_SHOWN = 6


@dataclass(frozen=True)
class Note:
    """Something that was skipped, assumed or changed, worded for each place where it is shown."""

    text: str | None  # For `Table.notes`.
    step: str | None = None  # For `Table.steps`, and so for a methods paragraph.
    warning: str | None = None  # For `warnings.warn`.

    @classmethod
    def of_step(cls, done: str, details: str = "") -> Self:
        """Note a change to the data. `done` starts with a verb, and has no full stop."""
        text = f"{done}: {details}." if details else f"{done}."
        return cls(text, step=done[0].lower() + done[1:])

    @classmethod
    def of_warning(cls, text: str) -> Self:
        """Note something that may make the result wrong."""
        return cls(text, warning=text)

    def prefixed(self, prefix: str) -> Self:
        """Return the note with words that say which file it is about."""
        text = None if self.text is None else prefix + self.text
        warning = None if self.warning is None else prefix + self.warning
        return replace(self, text=text, warning=warning)


def texts_of(notes: Iterable[Note]) -> tuple[str, ...]:
    """Return the sentences that describe a table."""
    return tuple(note.text for note in notes if note.text is not None)


def steps_of(notes: Iterable[Note]) -> tuple[str, ...]:
    """Return the changes to the data."""
    return tuple(note.step for note in notes if note.step is not None)


def warnings_of(notes: Iterable[Note]) -> tuple[str, ...]:
    """Return the warnings."""
    return tuple(note.warning for note in notes if note.warning is not None)


class TableError(ValueError):
    """A table cannot be read, or can be read in more than one way."""


class Obstacle(TableError):
    """One reason to refuse a table, and a change of options that gets past it.

    The reader tries that change, to find what else stands in the way. A `remedy` is one that the
    user may adopt. A `detour` only lets the search go on, as dropping a misspelt name does.
    """

    def __init__(
        self, cause: str, *, remedy: Remedy | None = None, detour: Remedy | None = None
    ) -> None:
        super().__init__(cause)
        self.causes = [cause]
        self.change = remedy or detour
        self.has_remedy = remedy is not None
        self.source: str | None = None  # The name of the file at fault.

    @staticmethod
    def combined(parts: Sequence["Obstacle"]) -> "Obstacle":
        """Combine the obstacles of several columns."""
        causes = [cause for part in parts for cause in part.causes]
        if len(causes) > _CAUSES_SHOWN + 1:
            causes[_CAUSES_SHOWN:] = [f"{len(causes) - _CAUSES_SHOWN:,} more columns are faulty."]
        changes = [part.change for part in parts if part.change]
        whole = Obstacle(" ".join(causes), detour=in_turn(changes) if changes else None)
        whole.causes = causes
        whole.has_remedy = all(part.has_remedy for part in parts)
        return whole


class LayoutObstacle(Obstacle):
    """An obstacle whose advice is --delimiter, --header or --sheet.

    Those flags do not apply to a response file, for which only the `fault` is reported.
    """

    def __init__(self, fault: str, advice: str = "", *, remedy: Remedy | None = None) -> None:
        super().__init__(f"{fault} {advice}".rstrip(), remedy=remedy)
        self.fault = fault


@contextmanager
def blaming(source: str | None) -> Iterator[None]:
    """Record the file at fault in any obstacle that does not yet name one."""
    try:
        yield
    except Obstacle as obstacle:
        if obstacle.source is None:
            obstacle.source = source
        raise


def setting(**values: Any) -> Remedy:
    """Return the remedy that sets options."""
    return lambda options: replace(options, **values)


def adding(option: str, items: Iterable[object]) -> Remedy:
    """Return the remedy that lengthens an option such as `drop`."""
    added = tuple(items)
    return lambda options: replace(options, **{option: getattr(options, option) + added})


def marking_missing(values: Mapping[str, Iterable[str]]) -> Remedy:
    """Return the remedy that makes some values missing, given by the name of their column."""
    return adding("na_in", [(column, value) for column in values for value in values[column]])


def renaming(flag: str, old: str, *new: str) -> Remedy:
    """Return the remedy that replaces, or removes, a name that `flag` was given."""
    option = flag.removeprefix("--").replace("-", "_")

    def renamed(name: str) -> tuple[str, ...]:
        return new if name == old else (name,)

    def change(options: Any) -> Any:
        given = getattr(options, option)
        if option == "na_in":
            pairs = [(name, value) for column, value in given for name in renamed(column)]
            return replace(options, na_in=tuple(pairs))
        if isinstance(given, tuple):
            names = [name for column in given for name in renamed(column)]
            return replace(options, **{option: tuple(names)})
        return replace(options, **{option: new[0] if new else None})

    return change


def in_turn(remedies: Sequence[Remedy]) -> Remedy:
    """Return the remedy that applies all of these."""

    def change(options: Any) -> Any:
        for remedy in remedies:
            options = remedy(options)
        return options

    return change
