"""Survival, classes, counts, covariates, factors and groups, from a file to the results."""

import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from dvine import backend
from selection import read_table
from selection.tables import TableError

QUICK = "--draws 5 --jobs 1 --seed 0"
RESPONSES = ("months", "status", "kind", "count")


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Every response follows g0 (which twin copies), the stage II, and the site."""
    monkeypatch.chdir(tmp_path)
    rng, n = np.random.default_rng(0), 120
    table = pd.DataFrame(rng.normal(size=(n, 4)).round(3)).add_prefix("g")
    table["twin"] = table.g0 + rng.normal(size=n).round(1) / 100
    table["stage"], table["site"] = rng.choice(["I", "II", "III"], n), rng.choice(["N", "S"], n)
    signal = table.g0 + 2 * (table.stage == "II") + (table.site == "S")
    table["months"] = np.floor(60 * rng.exponential(size=n) / np.exp(signal))
    table["status"] = np.where(np.arange(n) % 4, "1:DECEASED", "0:LIVING")
    table["kind"] = pd.qcut(signal + rng.normal(size=n) / 2, 3, ["low", "mid", "high"])
    table["count"] = rng.poisson(np.exp(signal / 2))
    table.to_csv("t.csv", index=False)
    return table


def others(*used):
    return "--drop " + " ".join(name for name in RESPONSES if name not in used)


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return {row["variable"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize(
    ("flags", "words", "direction"),
    [
        (f"--target months --event status {others('months', 'status')}", "Cox", "1"),
        (f"--target kind {others('kind')}", "3 classes (high, low, mid)", "0"),
        (f"--target count --response poisson {others('count')}", "Poisson", "1"),
    ],
    ids=["cox", "multinomial", "poisson"],
)
def test_each_response_with_a_factor_a_covariate_and_groups(study, run, flags, words, direction):
    command = f"select t.csv {flags} --adjust site --group --recommended {QUICK} --output o.csv"
    full = backend() == "numba"
    result = run(
        command
        + (" --report r.html" if full and words == "Cox" else "")
        + " --no-audit" * (not full)
    )
    found, out = rows("o.csv"), " ".join(result.out.split())
    assert result.status == 0 and words in out and "Adjusted for site (2 levels)" in out
    assert list(found) == ["g0", "g1", "g2", "g3", "twin", "stage"]
    assert [found[name]["selected"] for name in ("g0", "twin", "stage")] == ["true"] * 3
    assert found["g0"]["group"] == found["twin"]["group"] == "group 1"
    assert found[found["g0"]["strongest"]]["direction"] == direction
    assert found["g0"]["positive_class"] == ""
    assert not full or "Audit: with 2 signals" in out
    if Path("r.html").exists():
        page = Path("r.html").read_text()
        assert "<th>members</th>" in page and "covariates were always in the model" in page


def test_the_published_method_takes_them_too_and_its_sampler_can_be_reused(study, run):
    Path("groups.txt").write_text("gene\tcluster\ng0\t=pair\ntwin\t=pair\ng1\tNA\n")
    flags = f"--target kind --classes high low {others('kind')} --adjust site --factors"
    command = f"select t.csv {flags} --group-file groups.txt --cv-repeats 1 --no-audit {QUICK}"
    first = run(f"{command} --save-sampler s.json --output a.csv")
    assert "sampler 'tdck'" in first.out and "besides" not in first.out
    assert "the sampler 'sweep' redraws whole groups" in " ".join(first.out.split())
    found = rows("a.csv")
    assert (found["twin"]["group"], found["g1"]["group"]) == ("'=pair", "g1")
    assert found["g0"]["positive_class"] == "low"
    repeated = shlex.split(found["g0"]["settings"])[1:]
    for again in (repeated, f"{command} --load-sampler s.json".split()):
        assert run([*again, "--output", "b.json"]).status == 0
        saved = json.loads(Path("b.json").read_text())
        assert [row["mean_w"] for row in saved["variables"]] == pytest.approx(
            [float(row["mean_w"]) for row in found.values()]
        )
    assert saved["data"]["factors"] == {"stage": ["I", "II", "III"]}


def test_naming_the_other_class_positive_flips_the_directions(study, run):
    command = f"select t.csv --target site {others()} --drop twin --recommended --no-audit {QUICK}"
    study.assign(g1=study.g1 + 2 * (study.site == "S")).to_csv("t.csv", index=False)
    for flag, positive, direction in (("", "S", "1"), ("--positive n", "N", "-1")):
        assert f"the positive class is {positive}" in " ".join(
            run(f"{command} {flag} --output o.csv").out.split()
        )
        assert (rows("o.csv")["g1"]["positive_class"], rows("o.csv")["g1"]["direction"]) == (
            positive,
            direction,
        )


def test_copies_of_a_factor_are_its_levels(study, run):
    assert "give --factors" in " ".join(run(f"sample t.csv {others()} --sampler sweep").err.split())
    assert run(f"sample t.csv {others()} --sampler mvr --factors --output k.csv").status == 0
    copies = pd.read_csv("k.csv")
    assert set(copies.stage) == {"I", "II", "III"} and set(copies["site=S"]) == {0, 1}
    assert (copies.stage != study.stage).any()


@pytest.mark.parametrize(
    ("event", "no_event"),
    [("1", "0"), ("TRUE", "FALSE"), ("Dead", "alive"), ("1:DECEASED", "0:LIVING"), ("yes", "no")],
)
def test_events_are_read_and_the_reading_is_printed(study, event, no_event):
    died = np.arange(120) % 4 > 0
    study.assign(status=["", *np.where(died, event, no_event)[1:]]).to_csv("t.csv", index=False)
    table = read_table("t.csv", "months", event="status")
    assert_array_equal(table.y, np.column_stack([study.months, died])[1:])
    assert (
        f"In 'status', read {event} as the event (90 rows) and {no_event} as censored (29 rows)."
        in table.notes
    )
    assert "Dropped 1 row without a status." in table.notes and "status" not in str(table.columns)


def test_unclear_events_are_asked_about(study):
    study.assign(status=1 + np.arange(120) % 2, censored=np.arange(120) % 2).to_csv(
        "t.csv", index=False
    )
    with pytest.raises(TableError, match=r"which of 1, 2 means an event.*--positive"):
        read_table("t.csv", "months", event="status")
    assert_array_equal(
        read_table("t.csv", "months", event="status", positive="2").y[:3, 1], [0, 1, 0]
    )
    with pytest.warns(UserWarning, match="marks the censored rows instead"):
        read_table("t.csv", "months", event="censored")


def test_a_time_beside_its_status_gets_a_warning_even_if_that_is_dropped(study):
    with pytest.warns(UserWarning, match="--event status"):
        read_table("t.csv", "months", drop="status")


def test_side_columns_may_be_in_the_response_file(study):
    study["id"] = [f"S{i}" for i in range(120)]
    study[["id", "g0", "g1", "stage"]].to_csv("x.csv", index=False)
    study[["id", "months", "status", "site"]][::-1].to_csv("y.csv", index=False)
    table = read_table(
        "x.csv", "months", response_file="y.csv", event="status", adjust=["site", "g1"]
    )
    assert_array_equal(table.y[:, 0], study.months)
    assert_array_equal(table.covariates.X, np.column_stack([study.site == "S", study.g1]))
    assert table.columns == ("g0",) and table.covariates.levels == (("N", "S"), ())


def test_gaps_in_covariates_and_factors(study):
    study.loc[0, "site"] = study.loc[1, "stage"] = None
    study.to_csv("t.csv", index=False)
    options = {"adjust": "site", "factors": True, "drop": ["months", "status", "kind"]}
    for policy in ("error", "drop-columns"):
        with pytest.raises(TableError, match=r"Covariates have missing cells: site \(1\)"):
            read_table("t.csv", "count", missing=policy, **options)
    kept = read_table("t.csv", "count", missing="drop-rows", **options)
    assert_array_equal(kept.y, study["count"][2:])
    assert_array_equal(kept.X[:, 0], study.g0[2:])
    assert_array_equal(kept.covariates.X[:, 0], study.site[2:] == "S")
    filled = read_table("t.csv", "count", missing="median", **options)
    assert filled.levels[-1][int(filled.X[1, -1])] == study.stage.mode()[0]


def test_a_column_that_is_named_like_a_date_is_noted(study):
    study.assign(visit_date=45300 + 7 * np.arange(120), update=study.g1).to_csv(
        "t.csv", index=False
    )
    assert (
        "Taken as measurements, although named like dates: visit_date." in read_table("t.csv").notes
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target kind --classes low top", "No row has the value 'top' (--classes)"),
        ("--target kind --classes low LOW", "two different classes"),
        ("--target kind --positive low", "Choose two with --classes A B"),
        ("--target kind --adjust kind", "cannot be both --target and --adjust"),
        ("--target kind --event status", "must be times"),
        ("--target count --response cox", "(--event)"),
        ("--target months --event status --response linear", "leave out --response linear"),
        ("--target months --event status --statistic mlr", "no model for a cox response"),
        ("--target count --group 2", "a correlation between 0 and 1"),
        ("--target count --group --group-file t.csv", "either --group"),
        ("--target count --group-file t.csv", "line 1 must have two cells"),
        ("--target site --factors --oversample", "factors and covariates do not allow"),
    ],
)
def test_mistakes_are_named(study, run, flags, message):
    result = run(f"select t.csv {flags} {QUICK}")
    assert result.status == 2 and message in result.err


def test_recommended_alone_loses_no_row_to_a_factor(study, run):
    study.loc[0, "stage"] = None
    study.to_csv("t.csv", index=False)
    command = f"select t.csv --target g0 {others()} --recommended --no-audit {QUICK}"
    out = " ".join(run(command).out.split())
    assert "Read 120 rows" in out and "(a factor with gaps): stage. To test" in out
    assert "1 missing cell in 1 column: stage" in run(f"{command} --factors").err


@pytest.mark.parametrize("levels", [["1", "2", "X"], ["10 mg", "20 mg", "5 mg"]])
@pytest.mark.parametrize("adjust", [[], ["stage"]])
def test_levels_that_look_like_faulty_numbers(study, levels, adjust):
    study.assign(stage=levels * 40).to_csv("t.csv", index=False)
    with pytest.raises(TableError, match="give --factors --keep stage"):
        read_table("t.csv", factors=True, adjust=adjust)
    table = read_table("t.csv", factors=True, keep="stage", adjust=adjust)
    assert tuple(levels) in (table.covariates or table).levels


def test_a_sample_cannot_have_two_statuses(study):
    study["id"] = [f"S{i}" for i in range(120)]
    study[["id", "g0"]].to_csv("x.csv", index=False)
    twice = pd.concat([study, study[:1].assign(status="1:DECEASED")])
    twice[["id", "months", "status"]].to_csv("y.csv", index=False)
    with pytest.raises(TableError, match="'S0' two values of 'status'"):
        read_table("x.csv", "months", response_file="y.csv", event="status")
