"""The subcommands, run in this process."""

import csv
import io
import itertools
import json
import os
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_digits

import knockoffs
from selection import KnockoffSelector, LassoStatistic, read_table
from selection.cli import parser
from selection.cluster import WorkerError
from selection.core.options import EFFECTS
from selection.tables.options import MISSING_POLICIES, SCALES

QUICK = "--draws 3 --cv-repeats 1 --jobs 1 --no-audit"
SELECT = f"select t.csv --target y --drop z {QUICK}"


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def e_values(path):
    return [float(row["e_value"]) for row in rows(path)]


def test_the_parsers_copies_are_true():
    assert parser.SAMPLERS == knockoffs.SAMPLER_NAMES
    assert (parser.MISSING_POLICIES, parser.SCALES) == (MISSING_POLICIES, SCALES)
    assert parser.EFFECTS == EFFECTS


def test_select_gives_what_the_library_gives(data, run):
    result = run(f"{SELECT} --seed 5 --fdr 0.3 --output o.csv")
    selector = KnockoffSelector(
        statistic=LassoStatistic(n_repeats=1), fdr=0.3, n_draws=3, audit=False, random_state=5
    ).fit(data.X, data.y)
    assert result.status == 0 and result.err.endswith("Wrote o.csv.\n")
    assert "Knockoff draws" not in result.err
    assert result.out.startswith("Read 120 rows and 16 variables") and "Seed: 5" in result.out
    assert Path("o.csv").read_text().startswith("variable,selected,e_value,")
    assert_array_equal(e_values("o.csv"), selector.e_values_)
    assert [row["direction"] for row in rows("o.csv")[:8]] == ["1", "-1"] * 4
    assert [row["selected"] == "true" for row in rows("o.csv")] == selector.get_support().tolist()


def test_the_recorded_command_repeats_an_unseeded_run(data, run):
    first = run(f"{SELECT} --sampler mvr --na=-x --top-variance 12 --output a.json")
    record = json.loads(Path("a.json").read_text())
    assert f"Seed: {record['seed']}" in first.out and len(record["variables"]) == 12
    kept = sorted(np.argsort(-data.X.var(axis=0))[:12])
    assert [row["variable"] for row in record["variables"]] == [data.names[j] for j in kept]
    run([*shlex.split(record["command"])[1:], "--output", "b.json"])
    assert Path("a.json").read_bytes() == Path("b.json").read_bytes()


@pytest.mark.parametrize(
    ("flags", "setting", "said"),
    [
        ("--class-weight balanced --no-audit", {"class_weight": "balanced"}, "Audit: not run"),
        ("--oversample", {"oversample": True}, "cannot vouch"),
        ("--calibrate", {"calibrate": True}, "Calibration chose"),
    ],
)
def test_options_for_classes_and_the_audit(data, run, flags, setting, said):
    result = run(
        "select t.csv --target z --drop y --sampler mvr --draws 1 --cv-repeats 1 --seed 0 "
        f"--jobs 1 --output o.json {flags}"
    )
    assert "the positive class is ill" in " ".join(result.out.split()) and said in result.out
    assert setting.items() <= json.loads(Path("o.json").read_text())["settings"].items()
    assert ("Warning: Oversampling" in result.err) == ("oversample" in setting)


def test_an_empty_selection_is_a_result(data, run):
    result = run(f"{SELECT} --sampler mvr --fdr 0.01 --seed 0")
    assert result.status == 0 and "Nothing was selected" in result.out


def test_standard_input(data, run, monkeypatch):
    run(f"{SELECT} --sampler mvr --seed 0 --output a.csv")
    with open("t.csv") as file:
        monkeypatch.setattr(sys, "stdin", file)
        piped = f"{SELECT.replace('t.csv', '-')} --sampler mvr --seed 0 --output"
        assert "would overwrite an input" in run(f"{piped} t.csv").err
        file.seek(0)
        run(f"{piped} b.csv")
    assert e_values("a.csv") == e_values("b.csv")


def test_a_saved_sampler_serves_many_responses_without_a_refit(data, run, monkeypatch):
    run(f"{SELECT} --seed 1 --output fitted.csv")
    assert run("sample t.csv --drop y z --seed 1 --jobs 1 --save-sampler s.json").out == ""
    monkeypatch.setattr(knockoffs.DVineKnockoffs, "fit", None)
    reuse = f"select t.csv --load-sampler s.json --seed 1 {QUICK}"
    assert "(not in the saved sampler): z=ill" in run(f"{reuse} --target y --output y.csv").out
    assert e_values("y.csv") == e_values("fitted.csv")
    assert run(f"{reuse} --target z --response auto").status == 0
    assert "has the response 'g3' among its variables" in run(f"{reuse} --target g3").err
    assert "lacks or leaves out: g3" in run(f"{reuse} --target y --drop g3").err


def test_sample_writes_the_samplers_copies_in_full_precision(data, run):
    result = run("sample t.csv --target y --drop z --copies 2 --seed 3 --save-sampler s.json")
    assert "Seed: 3" in result.err
    copies = read_table(io.StringIO(result.out))
    assert copies.columns == ("copy", *data.names)
    assert [line.split(",")[0] for line in result.out.splitlines()[:3]] == ["id", "S0", "S1"]
    sampler = knockoffs.load_sampler("s.json")
    expected = [sampler.sample(data.X, rng) for rng in np.random.default_rng(3).spawn(2)]
    assert_array_equal(copies.X[:, 1:], np.vstack(expected))
    run("sample t.csv --load-sampler s.json --copies 2 --seed 3 --output k.csv")
    assert Path("k.csv").read_text() == result.out


def test_sample_ties_rows_to_the_file_and_keeps_a_constant_column(data, run):
    Path("u.csv").write_text("row,c,a\n.5,7,1\n.25,7,\n1.5,7,9\n2.5,7,4\n")
    lines = run("sample u.csv --missing drop-rows --seed 0").out.splitlines()
    assert lines[0] == "_row,row,c,a"
    assert [line.split(",")[::2] for line in lines[1:]] == [[row, "7.0"] for row in "134"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("select t.csv", "--target"),
        ("select nowhere.csv --target y", "nowhere.csv: No such file"),
        ("select t.csv --target yy", "Did you mean 'y'"),
        (f"{SELECT} --fdr 20", "between 0 and 1"),
        (f"{SELECT} --fdr nan", "between 0 and 1"),
        (f"{SELECT} --seed -1", "0 or more"),
        (f"{SELECT} --jobs 0", "workers"),
        (f"{SELECT} --calibrate", "--no-audit"),
        (f"{SELECT} --oversample --save-sampler s.json", "neither saved nor loaded"),
        (f"{SELECT} --load-sampler t.csv", "t.csv: Not a saved sampler"),
        (f"{SELECT} --load-sampler s.json --sampler mvr", "Leave out --sampler"),
        (f"{SELECT} --output ./t.csv", "would overwrite an input"),
        (f"{SELECT} --report link.csv", "would overwrite an input"),
        (f"{SELECT} --response-file r.csv --output r.csv", "would overwrite an input"),
        (f"{SELECT} --output o --save-sampler o", "the file of --output"),
        (f"{SELECT} --output missing/o.csv", "cannot write in the folder"),
        (f"{SELECT} --output .", "name of a file"),
        (f"{SELECT} --output o.xlsx", "does not write .xlsx"),
        ("sample t.csv --output s.json", "--save-sampler"),
    ],
)
def test_user_errors_exit_2_before_any_work(data, run, command, message):
    if "--report" in command:
        pytest.importorskip("matplotlib")
    os.link("t.csv", "link.csv")
    before = Path("t.csv").read_bytes()
    result = run(command)
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith("dvine-knockoffs: error:") and message in result.err
    assert sorted(os.listdir()) == ["link.csv", "t.csv"] and Path("t.csv").read_bytes() == before


def test_a_missing_extra_is_named_before_any_work(data, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = run(f"{SELECT} --report r.html")
    assert (result.status, result.out) == (2, "") and ".[plot]" in result.err


def test_progress_bars_appear_on_a_terminal(data, run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Knockoff draws" in run(f"{SELECT} --sampler mvr").err


def test_report(data, run):
    pytest.importorskip("matplotlib")
    assert run(f"{SELECT} --sampler mvr --seed 4 --report r.html").status == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert "Left out 1 column (an ID): id." in page and "--sampler mvr --seed 4" in page


def test_a_cluster_gives_the_local_result(data, run):
    distributed = pytest.importorskip("distributed")
    command = f"{SELECT} --sampler mvr --seed 0".replace("--jobs 1", "--jobs 2")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        remote = run(f"{command} --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks > 0
    assert (remote.status, remote.out) == (0, run(command).out)


def test_the_demo_maps_the_pixels_that_it_selects(run, monkeypatch):
    digits = load_digits()
    digits.update(data=digits.data[:200], target=digits.target[:200])
    monkeypatch.setattr("selection.cli.demo.load_digits", lambda: digits)
    out = run("demo digits --sampler mvr --draws 1 --jobs 1").out
    listed = re.findall(r"pixel_(\d)_(\d) .* ([+-])\n", out)
    picture = out.split("(.):\n\n")[1].splitlines()[:8]
    assert len(listed) == sum(row.count("+") + row.count("-") for row in picture) > 0
    assert all(picture[int(i)][4 + 2 * int(j)] == sign for i, j, sign in listed)


def test_the_demo_scores_its_selection_against_the_truth(run):
    out = " ".join(run("demo t-chain --sampler mvr --draws 1 --jobs 1").out.split())
    summaries = out.split("Selected ")[1:]
    truths = re.findall(r"the (\w+) method: (\d+)% .*? False: (.*?)\. Missed: (.*?)\.", out)
    assert [name for name, *_ in truths] == ["recommended", "mvr"]
    for summary, (_, power, false, missed) in zip(summaries, truths, strict=True):
        selected = set(re.findall(r"(x\d+) [\d.]+ [\d.]+ \d+% [+-]", summary))
        found = selected - set(false.split(", "))
        assert int(power) == 5 * len(found) and len(found) + missed.count("x") == 20


def test_an_error_can_show_its_traceback(data, run):
    assert "Traceback" not in run("select t.csv --target absent").err
    result = run("select t.csv --target absent --traceback")
    assert result.status == 2 and "Traceback" in result.err and "assembly.py" in result.err


def test_a_worker_that_cannot_load_the_job_is_a_user_error(data, run, monkeypatch):
    def fail(*_, **__):
        raise WorkerError("A Dask worker could not load the job.")

    monkeypatch.setattr("selection.KnockoffSelector.fit", fail)
    result = run("select t.csv --target y")
    assert result.status == 2 and "could not load the job" in result.err


def test_recommended_prints_its_parts_and_records_a_command_that_repeats_it(data, run):
    options = "--target y --drop z --draws 5 --no-audit --seed 1"
    out = " ".join(run(f"select t.csv {options} --recommended --output a.csv").out.split())
    assert "The recommended method: sampler 'sweep', statistic 'blend', rule 'pooled'." in out
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert list(rows[0])[:3] == ["variable", "selected", "e_value"]
    assert [row["selected"] == "true" for row in rows] == [float(r["q_value"]) <= 0.2 for r in rows]
    assert all(row["selected"] == "true" for row in rows[:8])
    assert "--cv-repeats 1 " in rows[0]["settings"]
    run([*shlex.split(rows[0]["settings"])[1:], "--output", "b.csv"])
    assert Path("b.csv").read_text() == Path("a.csv").read_text()


def test_a_flag_overrides_one_part_of_the_recommended_method(data, run):
    options = "--recommended --statistic mlr --draws 1 --no-audit --cv-repeats 2"
    result = run(f"select t.csv --target y --drop z {options}")
    assert "Method: sampler 'sweep', statistic 'mlr', rule 'pooled'." in " ".join(
        result.out.split()
    )
    assert "no use for --cv-repeats" in result.err


@pytest.mark.parametrize("subject", ["id", "animal"])
def test_subjects_come_from_a_column_or_from_the_stems_of_ids(data, run, subject):
    rng = np.random.default_rng(0)
    lines = ["id,animal,y," + ",".join(data.names)]
    for i, k in itertools.product(range(30), range(3)):
        cells = [f"M{i}_{k}", f"m{i}", data.y[i], *(data.X[i] + rng.normal(size=16) / 4)]
        lines.append(",".join(map(str, cells)))
    Path("r.csv").write_text("\n".join(lines))
    command = "select r.csv --target y --sampler sweep --rule pooled --draws 2 --cv-repeats 1"
    assert "IDs fall into 30 groups" in run(f"{command} --no-audit").err
    result = run(f"{command} --subject {subject} --report r.html --output o.json")
    assert result.status == 0 and "replicates" not in result.err + result.out
    assert "averaged into one for each of 30 subjects" in Path("r.html").read_text()
    assert json.loads(Path("o.json").read_text())["data"]["subjects"] == 30
    assert "Román" not in Path("r.html").read_text()
    assert ("M0_0 belongs to M0" in result.out) == (subject == "id")


def test_a_subject_column_may_be_in_the_response_file_and_must_group_the_rows(data, run):
    assert "nothing to average" in run("select t.csv --target y --subject id").err
    rows = [f"S{i},{i % 4 // 2},{'' if i == 7 else f'P{i // 2}'}" for i in range(120)][::-1]
    Path("l.csv").write_text("\n".join(["id,ill,person", *rows]))
    command = "select t.csv --response-file l.csv --target ill --subject person"
    assert "'person' (--subject) is missing in 1 row" in run(command).err
    Path("l.csv").write_text(Path("l.csv").read_text().replace("1,\n", "1,P3\n"))
    table = read_table("t.csv", "ill", response_file="l.csv", subject="person")
    assert table.subjects[:3] == ("P0", "P0", "P1")


def test_a_link_to_itself_is_refused_before_the_work(data, run):
    Path("o.csv").symlink_to("o.csv")
    result = run(f"{SELECT} --output o.csv")
    assert (result.status, result.out) == (2, "") and "o.csv: Too many levels" in result.err
