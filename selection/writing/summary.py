"""A selection in plain words."""

import textwrap

from dvine.common.wording import aligned, counted, percent, printable
from selection.findings.evidence import n_selected, why_nothing
from selection.findings.outcome import Outcome
from selection.findings.registry import findings_of
from selection.writing.result_table import legend, result_columns, result_rows

_WIDTH = 88
_SCORE_WIDTH = 7
_METHODS = {"published": "The published method", "recommended": "The recommended method"}


def summarise(outcome: Outcome) -> str:
    """Return the selection, or why there is none; then what each finding says, and the seed."""
    opening = _wrapped(" ".join([headline(outcome), question(outcome), *notes(outcome)]))
    if outcome.support.any():
        middle = [_table(outcome), _wrapped(legend(outcome))]
    else:
        middle = [_wrapped(why_nothing(outcome))]
    for finding in findings_of(outcome):
        for exhibit in finding.exhibits():
            middle += ["\n".join(aligned(exhibit.rows)), _wrapped(exhibit.note)]
        middle += map(_wrapped, finding.answers())
    closing = [*cautions(outcome), *paragraphs(outcome), f"Seed: {outcome.run.seed}"]
    return "\n\n".join([opening, *middle, *map(_wrapped, closing)])


def headline(outcome: Outcome) -> str:
    """Say how many variables were selected."""
    count = f"{outcome.support.sum():,} of {len(outcome.names):,} variables"
    if outcome.run.hypotheses.groups is not None:
        count = f"{n_selected(outcome):,} of {outcome.W.shape[1]:,} groups ({count})"
    return (
        f"Selected {count} at a target FDR of "
        f"{percent(outcome.fdr)}, from {counted(len(outcome.W), 'knockoff draw')}."
    )


def question(outcome: Outcome) -> str:
    """Say what a selection means."""
    subject = f"which {outcome.run.hypotheses.noun}s tell something about"
    if outcome.run.treatment is not None:
        return f"The question is {subject} the treatment's effect that the others do not."
    return f"The question is {subject} the response that the others do not."


def notes(outcome: Outcome) -> list[str]:
    """Name the method's parts, and what was done to the rows."""
    run = outcome.run
    parts = ", ".join(f"{part} {name!r}" for part, name in run.parts.items())
    return [f"{_METHODS.get(run.method, 'Method')}: {parts}.", *run.notes]


def cautions(outcome: Outcome) -> list[str]:
    """List what a reader must know before relying on the result."""
    return [text for finding in findings_of(outcome) for text in finding.cautions()]


def paragraphs(outcome: Outcome) -> list[str]:
    """List what the findings have to say apart from the table."""
    return [text for finding in findings_of(outcome) for text in finding.paragraphs()]


def _table(outcome: Outcome) -> str:
    """Align the short columns. The long ones follow, wrapped in the space that is left."""
    columns = [column for column in result_columns(outcome) if column.in_summary]
    rows = [list(map(printable, row)) for row in result_rows(outcome, columns, selected=True)]
    n_aligned = 1 + sum(not column.is_long for column in columns)
    widths = [max(len(row[k]) for row in rows) for k in range(n_aligned)]
    widths[1] = max(widths[1], _SCORE_WIDTH)
    lines = []
    for row in rows:
        figures = map(str.rjust, row[1:n_aligned], widths[1:])
        line = "  ".join([row[0].ljust(widths[0]), *figures])
        if len(row) > n_aligned:
            line = _wrapped("; ".join(row[n_aligned:]), f"{line}  ")
        lines.append(line)
    return "\n".join(lines)


def _wrapped(text: str, start: str = "") -> str:
    """Wrap `text`, which follows `start` and stays to the right of it."""
    wrapper = textwrap.TextWrapper(
        width=max(_WIDTH, len(start) + 30),
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return wrapper.fill(text)
