from types import SimpleNamespace

import numpy as np
import pytest

from selection.cli import main


@pytest.fixture
def data(tmp_path, monkeypatch):
    """In an empty working folder, t.csv: y depends on g0 to g7, and z on g8 to g15."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 16)).round(3)
    y = (X[:, :8] @ np.tile([1, -1], 4) + rng.normal(size=120) / 2).round(3)
    z = np.where(X[:, 8:].sum(axis=1) > 0.8, "ill", "fit")
    names = [f"g{j}" for j in range(16)]
    lines = [",".join(["id", "y", "z", *names])]
    lines += [",".join(map(str, [f"S{i}", y[i], z[i], *X[i]])) for i in range(120)]
    (tmp_path / "t.csv").write_text("\n".join(lines) + "\n")
    return SimpleNamespace(X=X, y=y, z=z, names=names)


@pytest.fixture
def run(capsys):
    def run(command):
        status = main(command.split() if isinstance(command, str) else command)
        captured = capsys.readouterr()
        return SimpleNamespace(status=status, out=captured.out, err=captured.err)

    return run
