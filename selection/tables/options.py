"""The reader's options, in one form and checked. `read_table` documents them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

from selection.tables.messages import Obstacle, TableError, setting

MISSING_POLICIES = ("error", "drop-rows", "drop-columns", "model", "below", "median")
SCALES = ("log", "log-cpm", "clr")
DECIMAL_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}
_OF_BOTH_FILES = ("decimal", "encoding", "plain", "na", "na_in", "na_level")
_GUARDS = ("subject", "event", "exposure", "order", "treatment")
_SEVERAL = ("drop", "keep", "na", "adjust", "classes", "na_level", "arms")


@dataclass(frozen=True)
class Options:
    """Each field is a flag of the command."""

    target: str | None = None
    drop: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    missing: str = "error"
    na: tuple[str, ...] = ()
    transpose: bool = False
    names: str | None = None
    id: str | None = None
    response_id: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    sheet: str | None = None
    subject: str | None = None
    event: str | None = None
    classes: tuple[str, ...] = ()
    positive: tuple[str, ...] | None = None
    order: tuple[str, ...] | None = None
    exposure: str | None = None
    treatment: str | None = None
    arms: tuple[str, ...] = ()
    adjust: tuple[str, ...] = ()
    factors: bool | str = False
    max_missing: float | None = None
    na_in: tuple[tuple[str, str], ...] = ()  # Pairs of a column and a value.
    na_level: tuple[str, ...] = ()
    scale: str | None = None
    plain: bool = False

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Take one name where several may be given, and numbers as text."""
        given |= {option: _texts(given.get(option)) for option in _SEVERAL}
        for option in ("target", "subject", "event", "exposure", "treatment"):
            given[option] = None if given.get(option) is None else str(given[option])
        order = given.get("order")
        given["order"] = _texts(order.split(",") if isinstance(order, str) else order) or None
        given["positive"] = _texts(given.get("positive")) or None
        by_column = given.get("na_in") or {}
        if not isinstance(by_column, Mapping):
            raise TableError(f"na_in takes a dict from a column to its codes; got {by_column!r}.")
        given["na_in"] = tuple(
            (str(column), code) for column, codes in by_column.items() for code in _texts(codes)
        )
        options = cls(**given)
        options._check_values()
        return options

    def _check_values(self) -> None:
        for flag, value, choices in (
            ("--missing", self.missing, MISSING_POLICIES),
            ("--scale", self.scale or SCALES[0], SCALES),
        ):
            if value not in choices:
                raise TableError(f"{flag} takes one of {', '.join(choices)}; got {value!r}.")
        if self.decimal not in DECIMAL_MARKS:
            raise TableError(f"--decimal takes point or comma; got {self.decimal!r}.")
        line = self.header
        is_line = isinstance(line, Integral) and not isinstance(line, bool) and line >= 0
        if line is not None and not is_line:
            raise TableError(f"--header takes a line number, or 0 for no header; got {line!r}.")
        share = self.max_missing
        if share is not None and not (isinstance(share, Real) and 0 <= share <= 1):
            raise TableError(
                f"--max-missing takes a share from 0 to 1, such as 0.2; got {share!r}."
            )

    def check_together(self, has_response_file: bool) -> None:
        """Refuse options that need another, or exclude each other."""
        if self.response_id is not None and not has_response_file:
            raise Obstacle("--response-id needs --response-file.", remedy=setting(response_id=None))
        if self.classes and (len(self.classes) != 2 or self.event is not None):
            raise Obstacle(
                "--classes takes two classes, and cannot be combined with --event.",
                remedy=setting(classes=()),
            )
        if self.arms and (len(self.arms) != 2 or self.treatment is None):
            raise Obstacle("--arms takes two arms of a --treatment.", detour=setting(arms=()))
        if self.event is None and len(set(self.positive or ())) > 1:
            raise Obstacle(
                "--positive was given twice. One class is positive; several values are for the "
                "codes of an --event.",
                detour=setting(positive=None),
            )
        if self.order and (self.event or self.classes or self.positive or self.exposure):
            raise Obstacle(
                "--order cannot be combined with --event, --classes, --positive or --exposure.",
                detour=setting(order=None),
            )
        if self.exposure and (self.event or self.classes or self.positive):
            raise Obstacle(
                "--exposure is for counts, and cannot be combined with --event, --classes or "
                "--positive.",
                detour=setting(exposure=None),
            )

    def weakens(self, other: Self) -> bool:
        """Tell whether these options lack one of the `other`'s on which a valid result rests."""
        is_lost = (getattr(other, option) and not getattr(self, option) for option in _GUARDS)
        return any(is_lost) or len(set(self.adjust)) < len(set(other.adjust))

    def for_response_file(self) -> Self:
        """Keep what bears on how the second file is opened."""
        return type(self)(**{option: getattr(self, option) for option in _OF_BOTH_FILES})


def _texts(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (str(given),)
    return tuple(map(str, given))
