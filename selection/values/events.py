"""How people write whether a time ended in its event. This file imports nothing slow."""

import re
from collections.abc import Collection, Iterable

from dvine.common.wording import listed
from selection.values.names import has_word, words_of

# fmt: off
_EVENT = frozenset([
    "1", "true", "t", "yes", "y", "event", "dead", "death", "deceased", "died", "failed", "failure",
    "progressed", "progression", "recurred", "recurrence", "relapse", "relapsed",
])
_NO_EVENT = frozenset([
    "0", "false", "f", "no", "n", "noevent", "alive", "living", "survived", "censored", "censor",
    "diseasefree",
])
# fmt: on
_YES_OR_NO = ("true", "false", "t", "f", "yes", "no", "y", "n")
_CODED = re.compile(r"([01])(\.0*|\s*:.*)?")  # 1, 1.0 or 1:DECEASED
_WHOLE = re.compile(r"\d+(\.0*)?")
_MOST_STATUSES = 4  # Censored, and a few kinds of event.
_ENDPOINT = r"(overall)?surv(ival)?|[dper]fs|os|dss|[dp]fi|follow(up)?|lenfol|tte|t?stop|exit"
_UNIT = r"time|months|days|years|weeks|duration|aval"
_TIME_NAME = re.compile(rf".*time|month|day|year|week|{_UNIT}|{_ENDPOINT}")
_FOLLOW_UP_NAME = re.compile(rf"(.{{1,2}}|{_ENDPOINT}|event)time|{_ENDPOINT}|fu|last|death|event")
_UNIT_NAME = re.compile(rf"{_UNIT}|in|of")
_STATUS_NAME = re.compile(
    r"(f|fu)?stat(us)?|event|died|dead|death|deceased|cens(or|ored)?|cnsr|vital|alive"
)
_BARE_ENDPOINT = re.compile(r"(?i)[dper]fs|os|dss|[dp]fi|relapse|recur(rence)?|progression")
_CENSORED_NAME = re.compile(r"cens(or|ored|oring)?|cnsr|alive|living|survived")
_ENTRY_NAME = re.compile(r".*entry(age|time)?|enter(ed)?|(t|time|age)?start(age|time)?|begin")
_FIRST_TIME_NAME = re.compile(r"(?i)t(ime)?[ _.]?[01]")


def is_event(label: object) -> bool | None:
    """Tell whether a label means that the event happened; None if that is not clear.

    >>> [is_event(label) for label in ("1:DECEASED", "Alive", True, 0.0, 2)]
    [True, False, True, False, None]
    """
    text = str(label).strip().casefold()
    coded = _CODED.fullmatch(text)
    word = coded[1] if coded else re.sub(r"[\s_-]", "", text)
    if word in _EVENT:
        return True
    if word in _NO_EVENT:
        return False
    return None


def read_events(labels: Iterable[object]) -> dict[object, bool]:
    """Return the meaning of each of the distinct labels."""
    meanings = {label: is_event(label) for label in labels}
    if None in meanings.values():
        raise ValueError(
            f"Cannot tell which of {listed(sorted(map(str, meanings)), 6)} means an event. Use 1 "
            "for an event and 0 for a censored time, or true and false, or dead and alive."
        )
    return {label: bool(meaning) for label, meaning in meanings.items()}


def names_a_time(name: str) -> bool:
    """Tell whether a column's name suggests a follow-up time."""
    return has_word(name, _TIME_NAME)


def names_a_follow_up(name: str) -> bool:
    """Tell whether the name leaves little doubt of that.

    >>> [names_a_follow_up(name) for name in ("time", "OS_MONTHS", "days_to_consent", "protime")]
    [True, True, False, False]
    """
    is_only_a_unit = all(map(_UNIT_NAME.fullmatch, words_of(name)))
    return names_a_time(name) and (is_only_a_unit or has_word(name, _FOLLOW_UP_NAME))


def names_an_entry(name: str) -> bool:
    """Tell whether a column's name suggests the time at which a follow-up began."""
    return has_word(name, _ENTRY_NAME) or bool(_FIRST_TIME_NAME.fullmatch(name))


def names_a_status(name: str) -> bool:
    """Tell whether a column's name suggests that it says how a follow-up ended."""
    if _BARE_ENDPOINT.fullmatch(name):  # As OS beside OS.time.
        return True
    if not has_word(name, _STATUS_NAME):
        return False
    *qualifiers, last = words_of(name)
    if last != "status" or not qualifiers:
        return True
    # OS_STATUS and "vital status" say how a follow-up ended, but "smoking status" does not.
    return names_a_time(name) or names_a_status(" ".join(qualifiers))


def is_status(name: str, labels: Collection[object]) -> bool:
    """Tell whether a column with this name and these distinct labels says how a follow-up ended."""
    return 2 <= len(labels) <= _MOST_STATUSES and names_a_status(name)


def is_follow_up(name: str, labels: Collection[object]) -> bool:
    """Tell whether a column with this name and these distinct labels holds times of follow-up."""
    return len(labels) > _MOST_STATUSES and names_a_follow_up(name)


def is_censoring_flag(name: str, labels: Iterable[object]) -> bool:
    """Tell a clinical trial's CNSR, which is 0 for an event, and numbers the ways of censoring."""
    return "cnsr" in words_of(name) and all(_WHOLE.fullmatch(str(label)) for label in labels)


def has_death_as_2(name: str, labels: Iterable[object]) -> bool:
    """Tell the codes of R's survival data: 1 and 2, or 0, 1 and 2, where 2 is usually death."""
    codes = {str(label).removesuffix(".0") for label in labels}
    return codes in ({"1", "2"}, {"0", "1", "2"}) and not has_word(name, _CENSORED_NAME)


def may_be_inverted(name: str, labels: Iterable[object]) -> bool:
    """Tell whether a column of 1/0 or yes/no is named as if its 1 meant "no event"."""
    texts = (str(label).strip().casefold() for label in labels)
    plain = all(text in _YES_OR_NO or text.rstrip("0") in ("", "1", "0.", "1.") for text in texts)
    return plain and has_word(name, _CENSORED_NAME)
