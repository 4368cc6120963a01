"""Write docs/reference/api.md from the public docstrings and the command's parser:

    python -m tests.project.api_page

Annotations and argparse's own layout are left out, since they vary with the version of Python.
"""

import argparse
import importlib
import inspect
import re
import textwrap
from functools import cached_property
from pathlib import Path

from selection.cli.parser import PROGRAM, build_parser
from tests.release.freeze import PACKAGES, public_names

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "api.md"
COMMAND = "python -m tests.project.api_page"
LISTS = ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")


def page():
    """Return the whole text."""
    modules = dict(sorted(public_names().items()))
    homes = {}  # A name that two modules list is described under the first.
    for module, names in modules.items():
        for name in names:
            homes.setdefault(id(lookup(module, name)), f"{module}.{name}")
    blocks = [
        "# API reference",
        f"Every public name, and [the command's flags](#the-command). `{COMMAND}`\n"
        "writes this page from the source, so make any change there.",
        "\n".join(
            f"- `{module}`: " + ", ".join(link(name, f"{module}.{name}") for name in names)
            for module, names in modules.items()
        ),
    ]
    for module, names in modules.items():
        blocks.append(f"## `{module}`")
        for name in names:
            item, dotted = lookup(module, name), f"{module}.{name}"
            home = homes[id(item)]
            blocks.append(f"### `{dotted}`")
            blocks += entry(name, item, homes) if home == dotted else [f"See {link(home, home)}."]
    return "\n\n".join(filter(None, [*blocks, *command()])) + "\n"


def lookup(module, name):
    return getattr(importlib.import_module(module), name)


def link(text, dotted):
    return f"[`{text}`](#{dotted.replace('.', '').lower()})"


def entry(name, item, homes):
    """Yield the blocks for a constant, a function or a class."""
    if not callable(item):
        yield f"`{item!r}`"
    elif inspect.isclass(item) and issubclass(item, Exception):
        yield f"A `{item.__base__.__name__}`. {prose(item.__doc__)}"
    else:
        yield code(textwrap.fill(call(name, item), 96, subsequent_indent="    "), "py")
        yield prose(item.__doc__)
        if inspect.isclass(item):
            yield from members(name, item, homes)


def members(name, kind, homes):
    """Yield a class's methods and properties, except those that a public base describes."""
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    parent = next((base for base in ours[1:] if id(base) in homes), None)
    own = ours if parent is None else ours[: ours.index(parent)]
    if parent is not None:
        yield f"It also has the methods of {link(parent.__name__, homes[id(parent)])}."
    found = {key: value for base in reversed(own) for key, value in vars(base).items()}
    methods, properties = [], []
    for key, value in sorted(found.items()):
        if (key[0] == "_" and key != "__call__") or key.endswith("_request"):  # scikit-learn's
            continue
        if isinstance(value, property | cached_property):
            properties.append(f"- `{key}`: {' '.join((value.__doc__ or '').split())}")
        elif inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
            method = getattr(kind, key)
            if method.__module__.partition(".")[0] in PACKAGES:
                methods += [f"#### `{call(f'{name}.{key}', method)}`", prose(method.__doc__)]
    if properties:
        yield from ("**Properties**", "\n".join(properties))
    yield from methods


def call(name, function):
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{inspect.Signature(bare)}"


def code(text, language):
    return f"```{language}\n{text}\n```"


def prose(docstring):
    """Turn a docstring in NumPy's style into Markdown."""
    opening, *rest = re.split(
        r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(docstring or ""), flags=re.M
    )
    blocks = [paragraphs(opening)]
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        blocks += [f"**{title}**", bullets(body) if title in LISTS else paragraphs(body)]
    return "\n\n".join(blocks)


def paragraphs(text):
    parts = text.strip().split("\n\n")
    return "\n\n".join(code(part, "pycon") if part.startswith(">>>") else part for part in parts)


def bullets(text):
    lines = []
    for item in re.split(r"\n+(?=\S)", text.strip()):
        head, _, meaning = item.partition("\n")
        name, colon, kind = head.partition(" : ")
        label = f"`{name}` ({kind})" if colon else head
        lines.append(f"- {label}" + (f": {' '.join(meaning.split())}" if meaning else ""))
    return "\n".join(lines)


def command():
    """Yield a table of flags for each subcommand."""
    parser = build_parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    yield from ("## The command", parser.description, flag_table(parser))
    for name, subcommand in commands.choices.items():
        yield f"### `{PROGRAM} {name}`"
        yield from (code(subcommand.usage, "text"), subcommand.description, flag_table(subcommand))


def flag_table(parser):
    rows = ["| Argument | Meaning |", "|---|---|"]
    for action in parser._actions:
        if not isinstance(action, argparse._HelpAction | argparse._SubParsersAction):
            words = list(action.option_strings)
            if action.nargs != 0:
                value = action.metavar or "{" + ",".join(action.choices) + "}"
                words += [value] if isinstance(value, str) else value
            words += ["..."] if action.nargs == "+" else []
            rows.append(f"| `{' '.join(words)}` | {action.help} |")
    return "\n".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
