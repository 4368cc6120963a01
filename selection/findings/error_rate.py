"""The part of a result that comes from the audit: the real error rate, and the calibration."""

from dataclasses import dataclass
from typing import Any

from dvine.common.wording import percent
from selection.audit.estimate import planted_tests
from selection.findings.base import Finding
from selection.findings.evidence import SWITCH
from selection.findings.outcome import Outcome


@dataclass(frozen=True)
class ErrorRate(Finding):
    """How far the nominal level can be trusted on these data."""

    outcome: Outcome

    def paragraphs(self) -> list[str]:
        if self.outcome.run.calibrated:
            return [calibration_note(self.outcome), audit_verdict(self.outcome)]
        return [audit_verdict(self.outcome)]

    def methods(self) -> list[str]:
        run = self.outcome.run
        audit = self.outcome.audit
        sentences = []
        if run.calibrated:
            sentences.append(
                "That level was calibrated, empirically, to a target FDR of "
                f"{self.outcome.fdr:.3g}."
            )
        if run.oversampled:
            sentences.append(
                "The rare class was first oversampled with synthetic rows, which forfeits FDR "
                "control."
            )
        if audit is not None:
            power = f", and the power {audit.power:.0%} ({audit.power_se:.0%})"
            if len(audit.planted) == 0:
                power = "; that model had no signal, so it says nothing of the power"
            sentences.append(
                f"The knockoffs are approximate, so we simulated {len(audit.statistics)} responses "
                "from a sparse model fitted to these data. On those the false discovery rate (FDR) "
                f"was {audit.fdr:.0%} (standard error {audit.fdr_se:.0%}){power}."
            )
        return sentences

    def file_fields(self) -> dict[str, Any]:
        audit = self.outcome.audit
        if audit is None:
            return {"audit": None}
        figures = ("fdr", "fdr_se", "power", "power_se")
        return {"audit": {name: getattr(audit, name) for name in figures}}


def calibration_note(outcome: Outcome) -> str:
    """Say which level calibration chose, and what that is worth."""
    return (
        f"Calibration chose the nominal level {percent(outcome.level)} for the target of "
        f"{percent(outcome.fdr)}. This adjustment is empirical: it rests on the audit, and does "
        "not carry the finite-sample guarantee."
    )


def audit_verdict(outcome: Outcome) -> str:
    """Say what the audit found and, if the FDR is too high, what to do."""
    audit = outcome.audit
    if audit is None and outcome.run.oversampled:
        return (
            "Audit: it cannot vouch for oversampled data. The synthetic rows are made from the "
            "response, so FDR control is lost. Balanced class weights are the sound choice."
        )
    if audit is None:
        return (
            "Audit: not run. The knockoffs are approximate, so the real FDR may exceed the target."
        )
    fdr = f"the real FDR is about {audit.fdr:.0%} (standard error {audit.fdr_se:.0%})"
    count = len(planted_tests(audit))
    if count:
        signals = "one signal" if count == 1 else f"{count} signals"
        finding = (
            f"Audit: with {signals} like those in the response planted in these data, {fdr} and "
            f"the power {audit.power:.0%} ({audit.power_se:.0%})."
        )
    else:
        finding = (
            "Audit: a sparse model finds no signal in the response, so none was planted and "
            f"there is no power to estimate. On such noise {fdr}."
        )
    target = f"the target of {percent(outcome.fdr)}"
    if audit.exceeds(outcome.fdr):
        return f"{finding} That FDR is clearly above {target}. {_remedy(outcome)}"
    if outcome.run.dependent_rows:
        return f"{finding} But it assumes independent rows, so it cannot vouch for this table."
    if audit.fdr > outcome.fdr:
        return f"{finding} That FDR is above {target}, but within two standard errors of it."
    return f"{finding} That FDR meets {target}."


def _remedy(outcome: Outcome) -> str:
    if outcome.run.fill == "median":
        return (
            "The medians in the gaps are the likely cause: use missing='model' (--missing model)."
        )
    if outcome.run.method != "recommended":
        calibrating = "" if outcome.run.calibrated else ", or calibrate=True (--calibrate)"
        return f"To bring it down, use {SWITCH}{calibrating}."
    if not outcome.run.calibrated:
        return "To bring it down, use calibrate=True (--calibrate)."
    return "No level that was tried meets it: treat this selection as exploratory."
