"""Today's code still gives the recorded results: a few cheap jobs of each record are run again.

The published method repeats its rows exactly. Every other method may improve, so it must only do
about as well as its record, on the same data sets.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchmarks import runner
from benchmarks.paper import study
from benchmarks.timing import page
from benchmarks.validity import answers, error_rate, rare_class, sets, studies, swap_test, untidy
from dvine import backend

RESULTS = Path(__file__).parents[2] / "benchmarks" / "results"
MADE_BY = {
    "answers.jsonl": answers.run_job,
    "error_rate.jsonl": lambda cell, replicate, group: error_rate.run_job(cell, replicate),
    "rare_class.jsonl": rare_class.run_job,
    "sets.jsonl": sets.run_job,
    "studies.jsonl": studies.run_job,
    "study.jsonl": study.run_job,
    "study_bic.jsonl": study.run_job,
    "swap_test.jsonl": swap_test.check,
    "untidy.jsonl": untidy.run_job,
}
NOT_REPLAYED = {
    "hiv.jsonl": "its data are not shipped",
    "parity.json": "it needs pyvinecopulib",
    "shuffled.jsonl": "its data are not shipped",
    "study_authors.jsonl": "it needs R",
    "timing.jsonl": "speed is never tested",
    "tumour.jsonl": "its data are not shipped",
}
needs_numba = pytest.mark.skipif(backend() == "numpy", reason="too slow without Numba")


def replay(name, cell, replicates):
    """Return the recorded rows, and today's."""
    settings, records = runner.read(RESULTS / name)
    by_replicate = {row.pop("replicate"): row for row in runner.by_cell(records)[cell]}
    recorded = [by_replicate[replicate] for replicate in replicates]
    for row in recorded:
        del row["cell"], row["commit"]
    with threadpool_limits(1):
        return recorded, [MADE_BY[name](cell, replicate, **settings) for replicate in replicates]


def mean(rows, key):
    """The paper's study has a result for each of its two responses."""
    results = [part for row in rows for part in (row.values() if "linear" in row else [row])]
    return np.mean([result[key] for result in results])


@needs_numba
@pytest.mark.parametrize(
    ("name", "cell", "replicate"),
    [
        ("error_rate.jsonl", "t-chain/published", 1),
        ("rare_class.jsonl", "15 signals/nothing", 0),
        ("study.jsonl", "t-chain/3/tdck", 0),
    ],
)
def test_the_published_method_repeats_its_row(name, cell, replicate):
    recorded, today = replay(name, cell, [replicate])
    assert mean(recorded, "power") > 0  # An empty selection would be too easy to repeat.
    assert today == recorded


@needs_numba
@pytest.mark.parametrize(
    ("name", "cell", "replicates"),
    [
        ("error_rate.jsonl", "same-sign/recommended", [1, 2, 3]),
        ("error_rate.jsonl", "same-sign/dense", [1, 2]),
        ("studies.jsonl", "survival-50/recommended", [38, 39]),
        ("untidy.jsonl", "batch/recommended", [0, 1, 2, 3]),
        ("untidy.jsonl", "gaps-chain/recommended", [0, 1, 2]),
        ("untidy.jsonl", "shapes-lognormal/recommended", [0, 1]),
        ("answers.jsonl", "treatment/measurement 1:2", [0, 1]),
        ("study.jsonl", "t-chain/3/mvr", [0, 1]),
        ("study_bic.jsonl", "t-chain/3/tdck-bic", [0]),
    ],
)
def test_another_method_does_about_as_well_as_its_record(name, cell, replicates):
    recorded, today = replay(name, cell, replicates)
    assert mean(recorded, "power") > 0.4
    assert mean(today, "power") >= mean(recorded, "power") - 0.1
    assert mean(today, "fdr") <= max(mean(recorded, "fdr"), 0.2) + 0.1


@needs_numba
def test_adaptive_sets_do_about_as_well_as_their_record():
    recorded, today = replay("sets.jsonl", "mixed-small/adaptive", [0, 1])
    assert mean(recorded, "weighted") > 0.4
    assert mean(today, "weighted") >= mean(recorded, "weighted") - 0.1


def test_exact_knockoffs_are_as_close_as_recorded():
    recorded, today = replay("swap_test.jsonl", "exact", range(3))
    for key in ("gap", "own"):
        assert mean(today, key) == pytest.approx(mean(recorded, key), abs=0.01)


def test_every_record_is_replayed_or_has_a_reason():
    assert not {path.name for path in RESULTS.iterdir()} - {*MADE_BY, *NOT_REPLAYED}


@pytest.mark.parametrize("path", sorted(RESULTS.iterdir()), ids=lambda path: path.name)
def test_every_row_names_its_commit(path):
    rows = runner.read(path)[1] if path.suffix == ".jsonl" else [json.loads(path.read_bytes())]
    assert all(re.fullmatch(r"[0-9a-f]{7,40}\+?", row.get("commit") or "") for row in rows)


def test_the_manual_shows_the_record_of_the_studies():
    text = (RESULTS.parents[1] / "docs/evidence/fdr-other-models.md").read_text("utf-8")
    assert all(table in text for table in studies.tables(runner.read(RESULTS / "studies.jsonl")[1]))


@pytest.mark.parametrize("script", [untidy, sets, answers], ids=lambda script: script.__name__)
def test_the_manual_shows_a_scripts_record(script):
    name = script.__name__.rpartition(".")[2]
    text = (RESULTS.parents[1] / f"docs/evidence/{name}.md").read_text("utf-8")
    tables = script.tables(runner.read(RESULTS / f"{name}.jsonl")[1])
    assert all(table in text for table in tables.values())


@pytest.mark.parametrize("name", ["README.md", "docs/evidence/performance.md"])
def test_the_manual_shows_the_record_of_the_timings(name):
    settings, records = runner.read(RESULTS / "timing.jsonl")
    parts = page.parts(settings, {record["cell"]: record for record in records})
    text = (RESULTS.parents[1] / name).read_text("utf-8")
    assert page.filled(text, parts) == text
    assert page.filled(text, dict.fromkeys(parts, "")) != text
