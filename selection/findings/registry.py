"""A result's parts, in the order in which they are written."""

from selection.findings.base import Finding
from selection.findings.directions import Directions
from selection.findings.error_rate import ErrorRate
from selection.findings.evidence import Evidence
from selection.findings.groups import Groups
from selection.findings.outcome import Outcome
from selection.findings.signal import Signal
from selection.findings.sizes import Sizes


def findings_of(outcome: Outcome) -> list[Finding]:
    """List the parts of a result."""
    findings: list[Finding] = [Evidence(outcome)]
    if outcome.run.hypotheses.groups is not None:
        findings.append(Groups(outcome))
    findings += [Directions(outcome), Sizes(outcome)]
    if outcome.associations is not None:  # Releases up to 0.4 had none.
        findings.append(Signal(outcome, outcome.associations))
    return [*findings, *outcome.extras, ErrorRate(outcome)]
