"""One self-contained HTML page about a selection. It needs matplotlib: the extra ``plot``.

The findings come first, then the methods and the data, and last the `machinery`.
"""

import os
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dvine.common.arrays import Indices
from dvine.common.wording import listed
from dvine.common.writing import write_atomically
from selection import plots
from selection.analyses.marginal import LEVEL
from selection.figures.estimates import forest_height
from selection.figures.outcome import draw_outcome
from selection.findings.base import Exhibit, Finding
from selection.findings.error_rate import audit_verdict
from selection.findings.evidence import n_selected, why_nothing
from selection.findings.registry import findings_of
from selection.findings.sizes import Sizes
from selection.machinery import machinery
from selection.power import Power
from selection.record import Selection, selection_of
from selection.results import analysed_table, fitted_table
from selection.selector import KnockoffSelector
from selection.study.table import Table
from selection.writing import markup, summary
from selection.writing.markup import Markup, figure, folded, section, tag
from selection.writing.methods_paragraph import methods_paragraph
from selection.writing.result_table import legend, result_columns, result_rows

__all__ = ["write_report"]

_MOST_PANELS = 6
_MOST_ASSOCIATED = 10  # In their table.
_MOST_NAMED = 8  # In the opening.


def write_report(
    path: str | os.PathLike[str],
    selector: KnockoffSelector | Selection,
    X: ArrayLike,
    *,
    command: str | None = None,
) -> None:
    """Write the findings with their plots, a methods paragraph and the diagnostics, atomically.

    Parameters
    ----------
    path : str or path-like
    selector : KnockoffSelector or Selection
        Fitted. `Selection.including` adds a validation, or the power.
    X : Table or array-like of shape (n, p)
        What it was fitted to. A `Table` adds its account of what was read.
    command : str, optional
        A command line that repeats the run, to show with the settings.
    """
    selection = selection_of(selector)
    table = fitted_table(selection, X, path)
    analysed = analysed_table(selection, table)
    page = markup.page(
        "Knockoff selection" + (f" for {table.target}" if table.target else ""),
        *_answer(selection),
        section("What was selected", *_selection(selection)),
        section("How large the effects are", *_effects(selection)),
        section("The leading variables against the outcome", *_outcome(selection, analysed)),
        section("One variable at a time", *_associations(selection)),
        *(_extra(finding) for finding in selection.extras),
        section("Methods", tag("p", methods_paragraph(selection, len(table), table.steps))),
        section("Data", *_data(table)),
        *machinery(selection, analysed, command),
    )
    write_atomically(path, page.encode(errors="backslashreplace"))


def _answer(selection: Selection) -> list[Markup]:
    names = selection.run.hypotheses.test_names
    opening = summary.headline(selection)
    if n_selected(selection):
        chosen = listed((names[j] for j in selection.discoveries), _MOST_NAMED)
        opening = f"{opening.removesuffix('.')}: {chosen}."
    answers = [answer for finding in findings_of(selection) for answer in finding.answers()]
    audit = selection.audit
    is_suspect = audit is None or audit.exceeds(selection.fdr) or selection.run.dependent_rows
    return [
        tag("p", tag("strong", opening), " ", summary.question(selection)),
        *(tag("p", answer) for answer in answers),
        tag("aside", audit_verdict(selection), class_="warning" if is_suspect else ""),
        *(tag("aside", caution, class_="warning") for caution in summary.cautions(selection)),
    ]


def _selection(selection: Selection) -> list[Markup]:
    columns = result_columns(selection)
    if n_selected(selection):
        headings, *rows = result_rows(selection, columns, selected=True)
        parts = [markup.table(headings, rows), _note(legend(selection))]
    else:
        parts = [tag("p", why_nothing(selection))]
    parts.append(_note(" ".join(summary.notes(selection))))

    for_all = [column for column in columns if not column.selected_only]
    headings, *others = result_rows(selection, for_all, selected=False)
    if others:
        parts.append(folded(f"The {len(others):,} not selected", markup.table(headings, others)))
    meanings = [(column.heading, column.meaning) for column in columns]
    table = markup.table(["Column", "Meaning"], meanings, "words")
    return [*parts, folded("What the columns mean", table)]


def _effects(selection: Selection) -> list[Markup]:
    sizes = Sizes(selection)
    parts = [part for exhibit in sizes.exhibits() for part in _exhibit(exhibit)]
    parts += [tag("p", paragraph) for paragraph in sizes.paragraphs()]
    effects = selection.effects
    if effects is None:
        return parts
    if effects.covariates is not None:
        headings, *rows = effects.covariates.rows()
        parts.append(folded("The covariates in the same regression", markup.table(headings, rows)))
    n_estimates = int(np.isfinite(effects.coef).sum())
    if n_estimates:
        caption = "The effects with their 95% intervals. They are not adjusted for the selection."
        parts.append(figure(plots.forest, selection, caption, forest_height(n_estimates)))
    return parts


def _outcome(selection: Selection, analysed: Table) -> list[Markup]:
    """Show the best of the selected variables, or else the most associated ones."""
    found = selection.associations
    if found is None:
        return []
    leading = selection.discoveries
    which = "The leading selected variables"
    if len(leading) == 0:
        leading = _most_associated(selection)
        which = "The most associated variables, none of which was selected"
    images = [
        markup.image(
            partial(draw_outcome, table=analysed, j=j), selection, found.names[j], (3.8, 3.2)
        )
        for j in leading[:_MOST_PANELS]
    ]
    caption = f"{which}, as the data are: nothing is adjusted for."
    if selection.run.y is not None and selection.run.y.ndim == 2:
        caption += " The curves are Kaplan and Meier's."
    return [markup.panels(images, caption)] if images else []


def _associations(selection: Selection) -> list[Markup]:
    found = selection.associations
    if found is None:
        return []
    apart = (
        "This is not the selection. Each variable is tested with the others ignored, so it also "
        "counts if it only resembles one that matters."
    )
    parts = [tag("p", f"{found.describe()} {apart}")]
    per_sd = found.estimate_per_sd
    rows = [
        [
            found.names[j],
            f"{per_sd[j]:.3g}" if np.isfinite(per_sd[j]) else "",
            f"{found.q_values[j]:.2g}",
        ]
        for j in _most_associated(selection)[:_MOST_ASSOCIATED]
    ]
    if rows:
        parts.append(markup.table(["variable", f"{found.kind} per SD", "marginal q"], rows))
    if np.isfinite(found.coef).any():
        caption = "A volcano plot. The higher a variable, the clearer its association."
        parts.append(figure(plots.volcano, selection, caption))
    return parts


def _most_associated(selection: Selection) -> Indices:
    assert selection.associations is not None
    order = np.argsort(selection.associations.p_values, kind="stable")
    return order[selection.associations.q_values[order] <= LEVEL]


def _extra(finding: Finding) -> Markup:
    """Return the section of a finding that was added to the selection."""
    exhibits = finding.exhibits()
    parts = [part for exhibit in exhibits for part in _exhibit(exhibit)]
    parts += [tag("p", paragraph) for paragraph in finding.paragraphs()]
    if isinstance(finding, Power):
        caption = "Power by the size of an effect. Bands are two standard errors on each side."
        parts.append(figure(plots.power, finding, caption, 3.4))
    return section(exhibits[0].title if exhibits else "Further findings", *parts)


def _exhibit(exhibit: Exhibit) -> list[Markup]:
    return [markup.table(exhibit.rows[0], exhibit.rows[1:]), _note(exhibit.note)]


def _note(text: str) -> Markup:
    return tag("p", text, class_="note")


def _data(table: Table) -> list[Markup]:
    parts = [tag("ul", *(tag("li", line) for line in table.describe()))]
    if table.left_out:
        listing = markup.table(["Column", "Reason"], table.left_out.items(), "words")
        parts.append(folded("Every column that was left out", listing))
    return parts
