"""What only a real process shows: imports, pipes, consoles and signals."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import selection

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(selection.__file__).parents[1])}
SELECT = "select t.csv --target y --drop z --sampler mvr --cv-repeats 1 --no-audit --seed 0"


def start(command, *python_options, **variables):
    return subprocess.Popen(
        [sys.executable, *python_options, "-m", "selection.cli", *command.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=ENVIRONMENT | {"DVINE_BACKEND": "numpy"} | variables,
        text=True,
    )


@pytest.mark.parametrize("command", ["--help", "select --help", "--version"])
def test_help_and_version_import_nothing_slow(command):
    with start(command, "-X", "importtime") as process:
        out, imports = process.communicate()
    assert process.returncode == 0 and "dvine-knockoffs" in out and "argparse" in imports
    assert not any(name in imports for name in ("numpy", "numba", "sklearn", "scipy"))


def test_a_closed_pipe_and_an_ascii_console_do_no_harm(data):
    table = Path("t.csv")
    table.write_text(table.read_text().replace("g0", "Größe"), encoding="utf-8")
    with start(f"{SELECT} --draws 1 --output 基因.csv", PYTHONIOENCODING="ascii") as process:
        process.stdout.close()
        assert process.stderr.read() == "Wrote \\u57fa\\u56e0.csv.\n"
    assert process.returncode == 0
    assert "Größe,true" in Path("基因.csv").read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_exits_cleanly_and_keeps_the_old_output(data):
    Path("o.csv").write_text("old")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # Ignoring is inherited.
    try:
        with start(f"{SELECT} --draws 100000 --jobs 2 --output o.csv") as process:
            try:
                assert any("seed 0" in line for line in process.stdout)
                process.send_signal(signal.SIGINT)
                _, err = process.communicate(timeout=120)
            finally:
                process.kill()
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (process.returncode, err) == (130, "Interrupted.\n")
    assert sorted(os.listdir()) == ["o.csv", "t.csv"] and Path("o.csv").read_text() == "old"
