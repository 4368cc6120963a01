"""The response and the side columns of a file are read as they are meant, or the command stops."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from selection import read_table
from selection.cli.command_line import short_command
from selection.cli.inputs import read_groups
from selection.cli.request import parse_request
from selection.tables import TableError
from tests.selection.study.test_meaning import study_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = 90
RNG = np.random.default_rng(0)
MARKERS = pd.DataFrame(RNG.normal(size=(N, 4)).round(2)).add_prefix("m")
TIME = RNG.exponential(400, N).round() + 2
DIED = RNG.permutation(N) < 54
CAUSE = np.where(DIED, RNG.integers(1, 3, N), 0)
OTHER_TIME = RNG.exponential(400, N).round() + 2
QUICK = "--sampler mvr --draws 1 --cv-repeats 1 --jobs 1 --no-audit --seed 0"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(**columns):
    MARKERS.assign(**columns).to_csv("t.csv", index=False)
    return "t.csv"


def proposal(run, flags=""):
    """Return the flags of the command that `inspect` ends with, or None."""
    last = run(f"inspect t.csv {flags}").out.splitlines()[-1]
    _, is_command, rest = last.partition("dvine-knockoffs select t.csv ")
    return rest.replace(" --recommended", "") if is_command else None


def test_a_trials_censoring_flag_is_0_for_an_event():
    file = saved(AVAL=TIME, CNSR=np.where(DIED, 0, 1 + np.arange(N) % 2))
    assert_array_equal(read_table(file, "AVAL", event="CNSR").y[:, 1], DIED)
    assert not read_table(file, "AVAL", event="CNSR", positive=1).y[DIED, 1].any()


def test_several_codes_can_be_the_event_but_only_one_class_is_positive():
    file = saved(time=TIME, status=CAUSE, ill=DIED)
    assert_array_equal(read_table(file, "time", event="status", positive=[1, 2]).y[:, 1], DIED)
    with pytest.raises(TableError, match="--positive was given twice"):
        read_table(file, "ill", positive=["True", "False"])


def test_a_time_that_only_the_dead_have_is_refused():
    columns = {"status": DIED, "days_to_death": np.where(DIED, TIME, np.nan)}
    with pytest.raises(TableError, match="missing in 36 of the 36 censored rows and 0 of the 54"):
        read_table(saved(**columns), "days_to_death", event="status")
    file = saved(**columns, last_follow_up=np.where(DIED, np.nan, TIME))
    with pytest.raises(TableError, match="seem to be in last_follow_up"):
        read_table(file, "days_to_death", event="status")


def test_an_unknown_status_does_no_harm_in_a_row_without_a_time():
    status = ["Not Reported", *np.where(DIED, "Dead", "Alive")[1:]]
    file = saved(time=[np.nan, *TIME[1:]], status=status)
    assert_array_equal(read_table(file, "time", event="status").y[:, 1], DIED[1:])


def test_rows_may_be_dropped_at_random_but_not_for_their_status():
    def read(is_gap):
        file = saved(time=TIME, status=DIED, dose=MARKERS.m0.mask(is_gap))
        return read_table(file, "time", event="status", missing="drop-rows")

    is_even = np.arange(N) % 2 == 0
    assert len(read(is_even)) == N / 2
    with pytest.warns(UserWarning, match="the gaps depend on the outcome"):
        read(is_even & DIED)
    with pytest.raises(TableError, match="drops 36 of the 36 censored rows"):
        read(~DIED)


def test_a_status_as_the_target_gets_a_warning_while_its_time_is_a_variable():
    file = saved(futime=TIME, status=1 + DIED, protime=OTHER_TIME, OS9=OTHER_TIME[::-1])
    with pytest.warns(UserWarning, match="give --target futime --event status"):
        read_table(file, "status")
    read_table(file, "status", drop="futime")


def test_a_time_beside_a_status_of_three_codes_gets_a_warning():
    with pytest.warns(UserWarning, match="--event status"):
        read_table(saved(time=TIME, status=CAUSE), "time")


def test_delayed_entry_gets_a_warning_unless_it_is_adjusted_for():
    entry = (55 + 5 * MARKERS.m0).round()
    file = saved(age_entry=entry, age_exit=entry + np.ceil(TIME / 100), died=DIED)
    for drop in ((), "age_entry"):
        with pytest.warns(UserWarning, match="Delayed entry.*--adjust age_entry"):
            read_table(file, "age_exit", event="died", drop=drop)
    read_table(file, "age_exit", event="died", adjust="age_entry")
    read_table(saved(age_entry=entry, days=TIME + 100, died=DIED), "days", event="died")


@pytest.mark.parametrize("rows", [np.arange(N), RNG.permutation(N)], ids=["in order", "shuffled"])
@pytest.mark.parametrize("options", [{}, {"subject": "id"}, {"drop": "tstart"}])
def test_rows_with_a_start_and_a_stop_are_refused(rows, options):
    stop = TIME.reshape(-1, 3).cumsum(axis=1).ravel()
    file = saved(id=rows // 3, tstart=(stop - TIME)[rows], tstop=stop[rows], event=DIED)
    with pytest.raises(TableError, match="not supported.*one row per subject"):
        read_table(file, "tstop", event="event", **options)


def test_a_subject_with_a_row_for_each_endpoint_gets_a_warning():
    file = saved(USUBJID=[f"P{i // 2}" for i in range(N)], AVAL=TIME, CNSR=1 - DIED)
    with pytest.warns(UserWarning, match="of the 45 subjects in 'USUBJID' have several rows"):
        read_table(file, "AVAL", event="CNSR")


def test_a_covariate_of_codes_can_be_made_a_factor():
    file = saved(y=TIME, lane=np.arange(N) % 17)
    assert read_table(file, "y", adjust="lane").covariates.levels is None
    table = read_table(file, "y", adjust="lane", factors=True, keep="lane")
    assert len(table.covariates.levels[0]) == 17


def test_the_order_of_classes_reaches_the_response(run):
    order = ["none", "mild", "severe"]
    file = saved(pain=np.array(order)[np.arange(N) % 3])
    assert "--order A,B,C" in read_table(file, "pain").notes[0]
    table = read_table(file, "pain", order=["None", "mild", "moderate", "severe"])
    response = study_of(table, table.y).response
    assert (response.kind, response.classes.tolist()) == ("ordinal", order)
    assert_array_equal(response.values, np.arange(N) % 3)
    assert "none (30 rows) < mild (30 rows) < severe" in table.describe()[1]
    assert "lacks or repeats mild" in run("select t.csv --target pain --order none,severe").err
    conflict = run("select t.csv --target pain --order none,mild,severe --response multinomial")
    assert "leave out --response multinomial" in conflict.err


@pytest.mark.parametrize("order", [["low", "high"], ["low", "mid", "high"]])
def test_an_order_that_the_file_declares_needs_no_flag(order):
    pytest.importorskip("pyarrow")
    dose = pd.Categorical.from_codes(np.arange(N) % len(order), order, ordered=True)
    MARKERS.assign(dose=dose).to_parquet("t.parquet")
    table = read_table("t.parquet", "dose")
    assert study_of(table, table.y).response.classes.tolist() == order


def test_an_exposure_makes_counts_that_are_adjusted_for_its_logarithm():
    file = saved(falls=CAUSE, years=np.where(np.arange(N) == 0, np.nan, TIME))
    table = read_table(file, "falls", exposure="years", adjust="m0")
    study = study_of(table, table.y)
    assert "Dropped 1 row without an exposure." in table.notes
    assert (study.response.kind, study.covariates.names) == ("poisson", ("m0", "log(years)"))
    assert_allclose(study.covariates.values[:, 1], np.log(TIME[1:]))
    with pytest.raises(TableError, match=r"'m1' \(--exposure\) must be positive"):
        read_table(file, "falls", exposure="m1", drop="years")


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"AVAL": TIME, "CNSR": 1 - DIED}, "--target AVAL --event CNSR"),
        ({"time": TIME, "status": 1 + DIED}, "--target time --event status --positive 2"),
        ({"time": TIME, "status": CAUSE}, "--target time --event status --positive 2"),
        (
            {"days_to_consent": OTHER_TIME, "os_days": TIME, "os_event": DIED, "vital": DIED},
            "--target os_days --event os_event --drop vital",
        ),
        ({"smoking_status": DIED, "outcome": CAUSE > 1}, "--target outcome"),
        ({"time": TIME, "status": CAUSE + 1}, None),
        ({"time": TIME, "censored": DIED}, None),
        ({"time": TIME, "status": 1 + DIED, "entry": TIME // 2}, None),
        ({"OS.time": TIME, "OS": DIED, "PFI.time": OTHER_TIME, "PFI": CAUSE > 1}, None),
        ({"diagnosis": DIED, "outcome": CAUSE > 1}, None),
        ({"sex": DIED}, None),
    ],
)
def test_inspect_proposes_a_command_only_when_it_is_sure(run, columns, flags):
    saved(**columns)
    assert proposal(run) == flags


def test_inspect_proposes_nothing_for_rows_that_are_replicates(run):
    pd.read_csv(saved(y=TIME)).loc[np.arange(N) // 3].to_csv("t.csv", index=False)
    assert proposal(run) is None and "look like replicates" in run("inspect t.csv").out


def test_inspect_finds_the_status_of_a_time_that_is_named(run):
    saved(OS_MONTHS=TIME, OS_STATUS=DIED, DFS_MONTHS=TIME * RNG.random(N), DFS_STATUS=CAUSE > 1)
    flags = "--target OS_MONTHS --event OS_STATUS --drop DFS_MONTHS DFS_STATUS"
    assert proposal(run, "--target OS_MONTHS") == flags


@pytest.mark.parametrize("flags", ["--subject ID", "--adjust empty", "--adjust y"])
def test_no_suggestion_drops_an_option_that_guards_validity(run, flags):
    saved(y=TIME, ID=[f"{i // 2:03}_{20 + i}_{'AB'[i % 2]}" for i in range(N)], empty=np.nan)
    refused = run(f"select t.csv --target y {flags}")
    assert refused.status == 2 and "dvine-knockoffs select" not in refused.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target m0", "--target was given twice"),
        ("--fdr 0.2 --fdr 0.1", "--fdr was given twice"),
        ("--classes a b --classes a c", "--classes was given twice"),
        ("--event e --positive 1 2", "give --positive once for each"),
        ("--weights w", "Row weights are not supported"),
    ],
)
def test_flags_that_cannot_be_followed_are_answered(run, flags, message):
    refused = run(f"select t.csv --target y {flags}")
    assert refused.status == 2 and message in refused.err


def test_the_new_flags_survive_in_a_repeated_command():
    flags = "--positive 1 --positive=-a --order a,b,c --exposure t --group adaptive"
    request = parse_request(f"select t.csv --target y --target y {flags}".split())
    assert (request.positive, read_groups(request)) == (("1", "-a"), "adaptive")
    assert parse_request(shlex.split(short_command(request))[1:]) == request


def test_a_group_file_with_swapped_columns_is_named(run):
    saved(y=TIME)
    Path("g.csv").write_text("pathway,gene\nA,m0\nA,m1\nB,m2\n")
    assert "columns are swapped" in run("select t.csv --target y --group-file g.csv").err


def test_an_output_that_fails_costs_no_other(run, monkeypatch):
    def fail(*args, **options):
        raise OSError("The disk is full.")

    saved(y=TIME)
    monkeypatch.setattr("selection.results.write_results", fail)
    result = run(f"select t.csv --target y {QUICK} --output o.csv --save-sampler s.json")
    assert result.status == 2 and "o.csv was not written: The disk is full." in result.err
    assert Path("s.json").exists()
