"""A resumable runner for simulation studies.

A study is a list of jobs. A job is a *cell* (any name) and a *replicate* (a number), and its
result is a dictionary. The results file has one JSON object a line: a header with the settings
and the commit, then a line for each job that this commit finished. Running again skips what the
file holds, so a study can be killed, extended, or split over machines and joined with ``cat``. A
job takes its random numbers from `generator`, so they depend on nothing but the job.

    def work(cell: str, replicate: int) -> dict[str, float]:
        return {"mean": generator(cell, replicate).normal(size=100).mean()}

    jobs = [(cell, replicate) for replicate in range(40) for cell in ("a", "b")]
    records = run("results.jsonl", {"n": 100}, jobs, work)
    mean_and_se([record["mean"] for record in by_cell(records)["a"]])
"""

import argparse
import hashlib
import json
import os
import subprocess
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from selection.cluster import dask_cluster
from selection.execution.dask import active_client, map_on_cluster

Result: TypeAlias = dict[str, Any]
Work: TypeAlias = Callable[[str, int], Mapping[str, Any]]
KIND = "study records"
VERSION = 1


class RecordsError(ValueError):
    """The results file is damaged, or belongs to another study."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--jobs`` and ``--scheduler``, the `n_jobs` and `scheduler` of `run`."""
    parser.add_argument("--jobs", type=int, default=1, help="worker processes; -1 for all cores")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def study_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser for ``run`` and ``report``, of a study that takes the real tables."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("command", choices=["run", "report"])
    parser.add_argument("results", type=Path)
    parser.add_argument("--data", type=Path, default=Path(), help="the folder of the real tables")
    add_arguments(parser)
    return parser


def generator(cell: str, replicate: int) -> np.random.Generator:
    """Return a random stream that depends on the cell and the replicate alone."""
    digest = hashlib.sha256(cell.encode()).digest()
    return np.random.default_rng([int.from_bytes(digest[:16]), replicate])


def run(
    path: str | os.PathLike[str],
    settings: Mapping[str, Any],
    jobs: Iterable[tuple[str, int]],
    work: Work,
    *,
    n_jobs: int = 1,
    scheduler: str | None = None,
) -> list[Result]:
    """Run the jobs that the file lacks, in the order given, and return all its records.

    `settings` must hold everything, besides the job, that the results depend on.
    """
    path = Path(path)
    settings = json.loads(_line(settings))
    stored, records = read(path) if path.exists() else (None, [])
    if stored is not None and stored != settings:
        raise RecordsError(_mismatch(path, stored, settings))
    done = {(record["cell"], record["replicate"]) for record in records}
    missing = [job for job in dict.fromkeys(jobs) if job not in done]

    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "ab", buffering=0) as file, _cluster(scheduler):
        file.truncate(path.read_bytes().rfind(b"\n") + 1)  # Drop a line torn by a kill.
        header = {"format": KIND, "version": VERSION, "settings": settings}
        heading = _line(header | {"commit": current_commit()})
        content = path.read_bytes()
        in_force = content[max(content.rfind(b'{"format"'), 0) :].startswith(heading)
        if stored is None or (missing and not in_force):
            file.write(heading)
        lines = _as_finished(work, missing, -1 if scheduler else n_jobs)
        for line in tqdm(lines, total=len(missing), disable=None):
            file.write(line)
    return read(path)[1]


def read(path: str | os.PathLike[str]) -> tuple[Result | None, list[Result]]:
    """Return a file's settings (None if it is empty) and its records, by cell and replicate.

    Each record gains the field "commit", from the header above it.
    """
    settings = None
    commit = None
    records = {}
    *lines, torn = Path(path).read_bytes().split(b"\n")
    start = _line({"format": KIND})[:-2]
    if not lines and not start.startswith(torn[: len(start)]):
        raise RecordsError(f"{path} is not a file of {KIND}.")
    for number, line in enumerate(lines, 1):
        try:
            entry = json.loads(line)
            if settings is not None and "format" not in entry:
                records[entry["cell"], entry["replicate"]] = entry | {"commit": commit}
                continue
            found = entry["settings"]
            layout = (entry["format"], entry["version"])
        except (ValueError, KeyError, TypeError):
            raise RecordsError(f"Line {number} of {path} is not one of {KIND}.") from None
        if layout != (KIND, VERSION):
            raise RecordsError(f"{path} has the format {layout}, not {KIND, VERSION}.")
        if settings is not None and found != settings:
            raise RecordsError(_mismatch(path, settings, found))
        settings = found
        commit = entry.get("commit")
    return settings, [records[job] for job in sorted(records)]


def current_commit() -> str | None:
    """Name the checked-out commit, with a "+" if the code differs from it. None without git."""

    def git(*words: str) -> str:
        folder = Path(__file__).parents[1]
        return subprocess.check_output(["git", *words], cwd=folder, stderr=subprocess.PIPE).decode()

    try:
        changed = git("status", "--porcelain", "--", "*.py")
        return git("rev-parse", "--short", "HEAD").strip() + ("+" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return None


def by_cell(records: Iterable[Result]) -> dict[str, list[Result]]:
    """Group records by their cell."""
    groups: dict[str, list[Result]] = {}
    for record in records:
        groups.setdefault(record["cell"], []).append(record)
    return groups


def mean_and_se(values: ArrayLike) -> tuple[float, float]:
    """Return the mean and its standard error, which is infinite for a single value."""
    sample = np.asarray(values, dtype=np.float64)
    if sample.size == 0:
        raise ValueError("There are no values to average.")
    error = sample.std(ddof=1) / np.sqrt(sample.size) if sample.size > 1 else np.inf
    return float(sample.mean()), float(error)


def markdown(rows: Sequence[Sequence[object]]) -> str:
    """Return a Markdown table whose header is the first row."""
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _as_finished(work: Work, jobs: list[tuple[str, int]], n_jobs: int) -> Iterable[bytes]:
    client = active_client()
    if client is not None:
        return map_on_cluster(client, _finish, ((work, *job) for job in jobs))
    workers = Parallel(n_jobs, return_as="generator_unordered")
    return workers(delayed(_finish)(work, *job) for job in jobs)


def _finish(work: Work, cell: str, replicate: int) -> bytes:
    with threadpool_limits(1):  # The number of BLAS threads changes the rounding.
        return _line({"cell": cell, "replicate": replicate, **work(cell, replicate)})


def _line(content: Mapping[str, Any]) -> bytes:
    compact = json.dumps(
        dict(content), allow_nan=False, separators=(",", ":"), default=lambda x: x.tolist()
    )
    return f"{compact}\n".encode()


def _mismatch(path: str | os.PathLike[str], stored: Result, wanted: Result) -> str:
    changes = ", ".join(
        f"{name} {stored.get(name)!r} against {wanted.get(name)!r}"
        for name in sorted({*stored, *wanted})
        if stored.get(name) != wanted.get(name)
    )
    return f"{path} was recorded with other settings ({changes}). Use another file."


def _cluster(scheduler: str | None) -> AbstractContextManager[Any]:
    return nullcontext() if scheduler is None else dask_cluster(scheduler)
