"""What the reader has to say: notes on the way, and obstacles with their remedies."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

Remedy: TypeAlias = Callable[[Any], Any]  # From the reader's options to better ones.
_CAUSES_SHOWN = 6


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
        self.causes, self.change, self.cures = [cause], remedy or detour, remedy is not None
        self.source: str | None = None  # The file at fault.

    def without(self, flags: tuple[str, ...]) -> None:
        """Take back the advice to give one of `flags`, which do not apply here."""
        sentences = re.split(r"(?<=\.) (?=[A-Z])", self.causes[0])
        if len(kept := [s for s in sentences if not any(f in s for f in flags)]) < len(sentences):
            self.causes[0], self.change, self.cures = " ".join(kept), None, False

    @classmethod
    def of(cls, parts: list["Obstacle"]) -> Self:
        """Combine the obstacles of several columns."""
        causes = [cause for part in parts for cause in part.causes]
        if len(causes) > _CAUSES_SHOWN + 1:
            causes[_CAUSES_SHOWN:] = [f"{len(causes) - _CAUSES_SHOWN:,} more columns are faulty."]
        whole = cls(" ".join(causes))
        whole.causes, whole.cures = causes, all(part.cures for part in parts)
        if changes := [part.change for part in parts if part.change]:
            whole.change = in_turn(changes)
        return whole


def setting(**values: Any) -> Remedy:
    """Return the remedy that sets options."""
    return lambda options: replace(options, **values)


def adding(option: str, items: Iterable[str]) -> Remedy:
    """Return the remedy that lengthens an option such as `drop`."""
    new = tuple(items)
    return lambda options: replace(options, **{option: (*getattr(options, option), *new)})


def marking(codes: Mapping[str, Iterable[str]]) -> Remedy:
    """Return the remedy that makes values of some columns missing."""
    new = tuple((name, code) for name, own in codes.items() for code in own)
    return lambda options: replace(options, na_in=options.na_in + new)


def renaming(flag: str, old: str, *new: str) -> Remedy:
    """Return the remedy that replaces, or removes, a name that `flag` was given."""
    option = flag.removeprefix("--").replace("-", "_")

    def change(options: Any) -> Any:
        given = getattr(options, option)
        if option == "na_in":
            pairs = ((n, code) for name, code in given for n in (new if name == old else [name]))
            return replace(options, na_in=tuple(pairs))
        if isinstance(given, tuple):
            names = (n for name in given for n in (new if name == old else [name]))
            return replace(options, **{option: tuple(names)})
        return replace(options, **{option: new[0] if new else None})

    return change


def in_turn(remedies: list[Remedy]) -> Remedy:
    """Return the remedy that applies all of these."""

    def change(options: Any) -> Any:
        for remedy in remedies:
            options = remedy(options)
        return options

    return change


@dataclass
class Notes:
    """All that a reading has to report."""

    said: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)  # What changed the data, for a methods section.
    warnings: list[str] = field(default_factory=list)

    def append(self, note: str) -> None:
        """Note something that was skipped or assumed."""
        self.said.append(note)

    def step(self, done: str, details: str = "") -> None:
        """Note a change to the data. `done` starts with a verb, and has no full stop."""
        self.said.append(f"{done}: {details}." if details else f"{done}.")
        self.steps.append(done[0].lower() + done[1:])

    def warn(self, note: str) -> None:
        """Note something that may make the result wrong."""
        self.said.append(note)
        self.warnings.append(note)

    def include(self, other: "Notes", prefix: str = "") -> None:
        """Take over the notes of one file."""
        self.said += [prefix + note for note in other.said]
        self.steps += other.steps
        self.warnings += [prefix + note for note in other.warnings]
