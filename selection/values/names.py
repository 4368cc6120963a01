"""The words in a column's name."""

import re

_WORD_BREAK = re.compile(r"[\W_\d]+|(?<=[a-z])(?=[A-Z])")
_GENE_SYMBOL = re.compile(r"[A-Z]{2,}\d+")  # STAT3 is no status, and OS9 no survival.


def words_of(name: str) -> list[str]:
    """Split a name into words, in lower case.

    >>> words_of("OS_months"), words_of("patientID2")
    (['os', 'months'], ['patient', 'id'])
    """
    return [word.casefold() for word in _WORD_BREAK.split(name) if word]


def has_word(name: str, pattern: re.Pattern[str]) -> bool:
    """Tell whether a whole word of the name matches the pattern. A gene's symbol is no word."""
    return any(map(pattern.fullmatch, words_of(_GENE_SYMBOL.sub(" ", name))))
