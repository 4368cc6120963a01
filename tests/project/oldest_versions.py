"""Print pip constraints that pin each dependency to its floor in pyproject.toml."""

import re
import tomllib
from pathlib import Path


def oldest_versions(project):
    """Pin every requirement, those of the extras too. One without a floor is an error.

    >>> extras = {"all": ["own[plot]"], "dask": ["dask[distributed]>=2024.8; os_name == 'nt'"]}
    >>> oldest_versions(
    ...     {"name": "own", "dependencies": ["numpy>=2.0"], "optional-dependencies": extras}
    ... )
    ['dask==2024.8', 'numpy==2.0']
    """
    pins = set()
    for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in requirements:
            name, floor = re.match(r"([\w.-]+)(?:\[.*?\])?(?:>=([\w.]+))?", requirement).groups()
            if floor:
                pins.add(f"{name}=={floor}")
            elif name != project["name"]:
                raise ValueError(f"Give {requirement!r} an oldest version, as name>=version.")
    return sorted(pins)


if __name__ == "__main__":
    settings = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    print(*oldest_versions(settings["project"]), sep="\n")
