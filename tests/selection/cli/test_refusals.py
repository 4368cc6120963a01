"""One attempt is enough: a refusal ends with a command that runs. And `inspect`."""

import os
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

QUICK = "--sampler mvr --draws 1 --cv-repeats 1 --jobs 1 --no-audit --seed 0"


def change(pattern, new, count=1):
    Path("t.csv").write_text(re.sub(pattern, new, Path("t.csv").read_text(), count=count))


def last_command(text):
    program, *words = shlex.split(text.splitlines()[-1])
    assert program == "dvine-knockoffs"
    return words


@pytest.mark.parametrize(
    ("damage", "flags", "n_causes"),
    [
        (None, "--target yy --drop w --adjust g1,g2 --output t.csv --calibrate", 5),
        ((r"(?m),[-\d.]+$", ",--", 3), "--target y", 2),
        ((r"(?m)(,[-\d.]+){9}$", ",-x" * 9, 3), "--target y", 2),
        ((r"(?m),[-\d.]+$", ",", 100), "--target y", 1),
        ((",ill,", ",odd,"), "--target z", 1),
        ((",ill,", ",odd,", 3), "--target z", 1),
        (("^", "A,title,with" + ",cells" * 16 + "\n"), "--target y", 1),
        ((",", ":", 0), "--target y", 1),
        (None, "--target y --scale log --transpose", 2),
    ],
)
def test_a_refusal_lists_all_and_ends_with_a_command_that_runs(data, run, damage, flags, n_causes):
    if damage:
        change(*damage)
    refused = run(f"select t.csv {flags} {QUICK}")
    assert (refused.status, refused.out) == (2, "")
    assert len(refused.err.splitlines()) == 2 + n_causes + (n_causes > 1)
    assert run(last_command(refused.err)).status == 0


def test_without_a_remedy_it_leads_to_inspect_and_still_lists_the_rest(data, run):
    change(r"(?m),[-\d.]+$", ",")
    refused = run("select t.csv --target outcome")
    assert "no column 'outcome'" in refused.err and "1 missing cell" in refused.err
    assert last_command(refused.err) == ["inspect", "t.csv"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("select absent.csv --target y --draws 1000000000", "--draws.*limit of 100,000"),
        ("select absent.csv --target y --cv-repeats 100000", "--cv-repeats.*limit of 10,000"),
        ("sample absent.csv --copies 100000000", "--copies.*limit of 100,000"),
        ("sample t.csv --copies 100000", "--copies 100000 would write.*limit is 200,000,000"),
        ("select t.csv --target y --na-in y", "--na-in takes a column"),
    ],
)
def test_absurd_requests_are_refused_by_name(data, run, command, message):
    result = run(command)
    assert result.status == 2 and re.search(message, result.err)


def test_a_locked_output_is_named_before_the_work(data, run, monkeypatch):
    def locked(path, mode):
        raise PermissionError(13, "Permission denied", path)

    Path("o.csv").write_text("old")
    monkeypatch.setattr("selection.cli.outputs.open", locked, raising=False)
    result = run(f"select t.csv --target y --output o.csv {QUICK}")
    assert (result.status, result.out) == (2, "") and "another program has it open" in result.err


def test_an_output_that_is_locked_during_the_work_gets_another_name(data, run, monkeypatch):
    def replace(draft, target, replace=os.replace):
        if Path(target).name == "o.csv":
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    Path("o.csv").write_text("old")
    monkeypatch.setattr(os, "replace", replace)
    assert "Wrote o-2.csv" in run(f"select t.csv --target y --output o.csv {QUICK}").err
    assert Path("o.csv").read_text() == "old" and Path("o-2.csv").read_text().startswith("variable")


def test_the_scale_comes_before_the_filter_and_the_report_states_each_step(data, run):
    pytest.importorskip("matplotlib")
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.c_[rng.lognormal(2, 1, (40, 3)), np.full((40, 3), 1e5)]).astype(str)
    counts[0, 0], counts[1, 1], counts[5:, 5] = "", "-1", ""
    rows = [",".join([*row, str(y)]) for row, y in zip(counts, [*data.y[:39], ""], strict=True)]
    Path("c.csv").write_text("\n".join(["a,b,c,d,e,f,y", *rows]))
    flags = "--na-in b -1 --max-missing 0.3 --missing median --scale log --top-variance 3"
    out = run(f"select c.csv --target y {flags} --report r.html {QUICK}").out
    assert "largest variance): d, e." in out
    page = Path("r.html").read_text().replace("&#x27;", "'")
    assert (
        "To prepare the data we took 1 cell as missing (-1); dropped 1 row without a response; "
        "left out 1 column (over 30% missing); filled 2 missing cells with the column's median; "
        "replaced the values of 5 variables by log2(x + 1); left out 2 columns (not among the 3 of "
        "largest variance). We selected among 3 variables, measured on 39 samples"
    ) in page
    assert all(
        part in page for part in ("<td>mean W</td><td>How much", "A correlation gap compares")
    )
    assert "--na-in b -1" in page


def test_inspect(data, run, monkeypatch):
    monkeypatch.setattr("selection.selector.run_draws", None)
    rows = [
        f"S{i},2024-02-{i + 1:02d},{1000 + 7 * i},{'4B' if i == 3 else i % 4},{data.X[i, 0]},"
        f"{'' if i < 6 else data.X[i, 1]},{['case', 'control'][i % 2]}"
        for i in range(24)
    ]
    Path("u.csv").write_text("\n".join(["sample,seen,tube,site,a,b,diagnosis", *rows]))
    result = run("inspect u.csv")
    for line in (
        "u.csv: delimited text, delimiter comma, decimal point, utf-8.",
        "24 samples and 7 columns.",
        "IDs, 1: sample.",
        "Dates, 1: seen.",
        "Numbers that may be IDs, 1: tube.",
        "Numbers with stray words, 1: site (4B).",
        "Numbers, 2: a, b.",
        "Gaps: 6 cells, in b (25%).",
        "Candidate responses: diagnosis (case: 12, control: 12).",
    ):
        assert line in result.out.splitlines()
    assert (result.status, result.err, sorted(os.listdir())) == (0, "", ["t.csv", "u.csv"])
    folder = os.getcwd()
    monkeypatch.undo()
    monkeypatch.chdir(folder)
    assert run([*last_command(result.out), "--draws", "1", "--no-audit"]).status == 0


def test_inspect_sees_genes_in_rows_and_names_a_foreign_file(data, run):
    Path("g.csv").write_text("gene,a,b\n" + "".join(f"g{j},{j % 7}.5,{j % 5}\n" for j in range(40)))
    assert "give --transpose" in run("inspect g.csv").out
    assert "2 samples and 40 columns" in run("inspect g.csv --transpose").out
    Path("r.rda").write_bytes(b"RDX3\nX\n")
    result = run("inspect r.rda")
    assert result.status == 2 and "r.rda: The file is an R data file" in result.err


@pytest.mark.parametrize("flags", ["--group-file absent.csv", "--oversample", "--subject z"])
def test_no_command_is_vouched_for_that_the_method_would_refuse(data, run, flags):
    refused = run(f"select t.csv --target y --drop w {flags}")
    assert "2 things" in refused.err and "This command runs" not in refused.err


@pytest.mark.parametrize("command", ["select t.csv --target y " + QUICK, "sample t.csv --target y"])
def test_the_limit_on_variables_can_be_replaced(data, run, monkeypatch, command):
    monkeypatch.setattr("knockoffs.limits.MAX_VARIABLES", 5)
    refused = run(command)
    assert refused.status == 2 and re.search("limit of 5 variables.*--max-variables", refused.err)
    assert run(f"{command} --max-variables 50").status == 0


def test_the_advised_filter_fits_a_low_limit(data, run):
    refused = run(f"select t.csv --target y --max-variables 5 {QUICK}")
    assert refused.status == 2 and "--top-variance 5" in refused.err
    assert run(last_command(refused.err)).status == 0
