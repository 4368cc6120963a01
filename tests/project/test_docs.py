"""The manual's examples run, its links and commands lead somewhere, and it has all public names."""

import doctest
import importlib
import importlib.util
import pkgutil
import re
import shlex
import sys
from pathlib import Path
from types import ModuleType

import pytest

import benchmarks
import dvine
from selection.cli import main
from tests.release.freeze import public_names

ROOT = Path(__file__).parents[2]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "benchmarks" / "README.md", *MANUAL]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def documented_names(page):
    """Return the dotted names whose docstrings the site shows on this page."""
    return re.findall(r"^::: (\S+)", page.read_text("utf-8"), re.M)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    slugs = {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
    return slugs.union(documented_names(page))


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=name_of)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "__main__", ModuleType("__main__"))  # A page is one script.
    namespace = vars(sys.modules["__main__"])
    for block in examples(page):
        if block.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(block, namespace, page.name, str(page), 0)
            runner = doctest.DocTestRunner(
                optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            )
            assert runner.run(test, clear_globs=False).failed == 0
            namespace.update(test.globs)
        else:
            exec(compile(block, str(page), "exec"), namespace)
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_navigation_lists_every_page():
    listed = re.findall(r"^ +- (?:\w+: )?(\S+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.M)
    assert sorted(listed) == sorted(map(name_of, PAGES))


@pytest.mark.parametrize(("name", "n_clear"), [("command.md", 4), ("tutorial.md", 3)])
def test_the_command_prints_what_its_page_shows(name, n_clear, tmp_path, monkeypatch, capsys):
    """Only the columns and the clear signals must match, so that the method may improve."""
    page = ROOT / "docs" / "selecting" / name
    monkeypatch.chdir(tmp_path)
    exec(examples(page)[0], {})
    session = re.search(
        r"^\$ dvine-knockoffs (select .*?)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    )
    assert main(shlex.split(session[1])) == 0

    def columns_and_leaders(output):
        header, *rows = output[output.index("\nvariable ") :].strip().splitlines()
        return header.split(), {row.split()[0] for row in rows[:n_clear]}

    assert columns_and_leaders(capsys.readouterr().out) == columns_and_leaders(session[2])


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_and_source_files_exist(page):
    text = page.read_text("utf-8")
    for module in re.findall(r"python -m ((?:benchmarks|tests|selection)\.[\w.]*\w)", text):
        assert importlib.util.find_spec(module), module
    folders = "dvine|knockoffs|selection|tests|benchmarks"
    paths = re.findall(rf"(?<!As )`((?:{folders})/[\w/]*(?:\.\w+|/))`", text)  # "As": a new file.
    assert not [path for path in paths if not (ROOT / path).exists()]


def test_every_benchmark_imports():
    for module in pkgutil.walk_packages(benchmarks.__path__, "benchmarks."):
        try:
            importlib.import_module(module.name)
        except ModuleNotFoundError as error:
            assert error.name.partition(".")[0] in ("pyvinecopulib", "knockpy", "resource")


def test_the_reference_has_every_public_name():
    """An object that two modules export needs one entry."""
    documented = [pkgutil.resolve_name(name) for page in MANUAL for name in documented_names(page)]
    public = [f"{module}.{name}" for module, names in public_names().items() for name in names]
    assert not [name for name in public if pkgutil.resolve_name(name) not in documented]


def test_the_citation_names_this_version():
    assert f"\nversion: {dvine.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
