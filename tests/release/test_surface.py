"""A program written against a release keeps working: its names, arguments and flags."""

import importlib
import json
from pathlib import Path

import pytest

from tests.release.freeze import describe, flags, public_names

# The latest release. It passed these tests against the one before.
SAMPLES = Path(__file__).parents[1] / "samples" / "release-0.5"
SURFACE = json.loads((SAMPLES / "surface.json").read_text())
FLAGS = json.loads((SAMPLES / "flags.json").read_text())


def breaks(old, new):
    """List the ways in which a call that fitted the `old` parameters could fail on the `new`."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    faults = []
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            faults.append(f"{name} is gone")
        elif now[name][1] != kind or (kind.startswith("POSITIONAL") and now[name][0] != place):
            faults.append(f"{name} has moved")
        elif default is not None and now[name][2] != default:
            faults.append(f"{name} has another default")
    known = {name for name, *_ in old}
    for name, kind, default in new:
        if name not in known and (default is None or kind != "KEYWORD_ONLY"):
            faults.append(f"{name} is new, but not an optional keyword")
    return faults


def test_each_kind_of_break_is_seen():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert not breaks([a, b], [a, b, ["c", "KEYWORD_ONLY", "0"]])
    for new in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]]):
        assert breaks([a, b], new)


@pytest.mark.parametrize("entry", SURFACE)
def test_a_released_name_takes_the_same_calls(entry):
    module, name = entry.split(":")
    old, new = SURFACE[entry], describe(getattr(importlib.import_module(module), name))
    assert not breaks(old.get("parameters", []), new.get("parameters", []))
    # That mixin is a private base of BaseEstimator, which scikit-learn 1.6 does not have.
    assert set(old.get("bases", [])) - {"ReprHTMLMixin"} <= set(new.get("bases", []))
    for member, parameters in old.get("members", {}).items():
        assert member in new["members"]
        assert parameters is None or not breaks(parameters, new["members"][member]), member


def test_released_names_are_still_listed():
    listed = {f"{module}:{name}" for module, names in public_names().items() for name in names}
    assert set(SURFACE) <= listed


@pytest.mark.parametrize("command", FLAGS)
def test_a_released_command_takes_the_same_flags(command):
    now = flags()[command]
    for flag, old in FLAGS[command].items():
        new = now[flag]
        assert (new["nargs"], new["default"]) == (old["nargs"], old["default"]), flag
        assert new["required"] <= old["required"], flag
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), flag
    assert not [flag for flag in now.keys() - FLAGS[command] if now[flag]["required"]]
