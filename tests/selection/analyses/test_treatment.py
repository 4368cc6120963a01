"""Effect modifiers, in Python and from the command."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from selection import KnockoffSelector, associations, read_table
from selection.cli import main

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(400, 6)) + 3).add_prefix("x")
X["site"] = RNG.choice(list("abc"), 400)
TREATED = RNG.random(400) < 2 / 3
# x0 and x1 act in both arms alike. x2 and the site change the treatment's effect.
Y = 3 * X.x0 - 3 * X.x1 + TREATED * (1 - X.x2 + 2 * (X.site == "c")) + RNG.normal(size=400)
ARMS = np.where(TREATED, "drug", "control")


def fit(table=X, y=Y, treatment=ARMS, **options):
    options = {"n_draws": 6, "audit": False, "random_state": 0} | options
    return KnockoffSelector.recommended(**options).fit(table, y, treatment=treatment)


def test_modifiers_are_selected_with_the_interactions_of_least_squares():
    selector = fit()
    scores = selector.selection_.scores
    assert selector.get_support()[[2, 6]].all() and scores[[2, 6]].min() > 3 * scores[:2].max()
    assert selector.directions_[2] == -1 and "treatment's effect" in selector.summary()

    main_effects = pd.get_dummies(X, drop_first=True, dtype=float)
    names = selector.effects_.names
    columns = [f"site_{name[6]}" if name.startswith("site") else name for name in names]
    design = np.column_stack(
        [main_effects[columns] * TREATED[:, None], main_effects, TREATED, np.ones(400)]
    )
    assert_allclose(selector.effects_.estimate, np.linalg.lstsq(design, Y)[0][: len(names)])
    found = associations(X, Y, treatment=TREATED)
    assert found.q_values[[2, 6]].max() < 1e-4 and found.q_values[:2].min() > 0.05


def test_the_first_of_an_ordered_category_is_the_control():
    arms = pd.Series(pd.Categorical(ARMS, ["drug", "control"], ordered=True))
    swapped = associations(X, Y, treatment=arms).estimate
    assert_allclose(swapped, -associations(X, Y, treatment=ARMS).estimate)
    file = io.BytesIO(X.assign(y=Y, arm=arms).to_parquet())
    assert read_table(file, "y", treatment="arm").treatment.levels == (("drug", "control"),)


def test_a_wide_table_is_adjusted_for_the_variables_that_matter():
    wide = X.join(pd.DataFrame(np.random.default_rng(1).normal(size=(400, 40))).add_prefix("z"))
    scores = fit(wide, audit=True, statistic="lasso", n_draws=5).selection_.scores
    assert set(np.argsort(-scores)[:2]) == {2, 6}


@pytest.mark.parametrize(
    ("treatment", "options", "message"),
    [
        (np.arange(400) % 3, {}, "two arms, but it has 3"),
        (np.arange(400) < 3, {}, "at least 5 rows"),
        (np.where(TREATED, 1, np.nan), {}, "missing value"),
        (ARMS[:10], {}, "treatment has 10"),
        (ARMS, {"effects": "curved"}, "cannot be combined"),
    ],
)
def test_a_faulty_treatment_is_named(treatment, options, message):
    with pytest.raises(ValueError, match=message):
        fit(treatment=treatment, **options)


def test_the_command_compares_two_arms_validates_and_writes_it_all(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    arms = np.where(np.arange(400) < 10, "other", ARMS)
    X.assign(y=Y, arm=arms).to_csv("trial.csv", index=False)
    table = read_table("trial.csv", "y", treatment="arm", arms=["drug", "control"])
    assert len(table) == 390 and (table.treatment.X[:, 0] == ~TREATED[10:]).all()

    command = (
        "select trial.csv --target y --treatment arm --recommended --statistic lasso --draws 5"
    )
    command = [*command.split(), "--seed", "0", "--no-audit"]
    assert main(command) == 2 and "--arms A B" in capsys.readouterr().err
    command += ["--arms", "control", "drug", "--output", "o.json"]
    assert main([*command, "--validate", "--report", "r.html"]) == 0
    record = json.loads((tmp_path / "o.json").read_text())
    assert record["validation"]["score"] > record["validation"]["baseline_score"]
    assert record["variables"][2]["fold_frequency"] == 1 and record["variables"][2]["upper"] < 0
    assert "How well it predicts" in (tmp_path / "r.html").read_text()

    X.assign(y=Y, arm=ARMS).drop(columns="x3").to_csv("new.csv", index=False)
    assert main([*command, "--validate", "new.csv"]) == 2
    assert "lack 1 column: x3" in capsys.readouterr().err
    assert main([*command, "--validate", "trial.csv"]) == 0
    assert "among the old ones" in capsys.readouterr().err
