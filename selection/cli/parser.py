"""The command's arguments. This file imports nothing slow."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from dvine import __version__
from selection.cli.console import say, tell
from selection.limits import FEWEST_ROWS, MAX_CV_REPEATS, MAX_DRAWS
from selection.responses.registry import RESPONSES
from selection.rules.registry import RULES

PROGRAM = "dvine-knockoffs"
# These are copies, which a test keeps true: importing the originals would load NumPy.
SAMPLERS = ("tdck", "tdck-nonparametric", "tdck-dense", "mvr", "second-order", "kurz", "sweep")
STATISTICS = ("lasso", "mlr", "blend")
MISSING_POLICIES = ("error", "drop-rows", "drop-columns", "model", "below", "median")
EFFECTS = ("linear", "curved", "auto")
SCALES = ("log", "log-cpm", "clr")
AUTO_CORRELATION = 0.7
MAX_COPIES = 100_000


class NotGiven(int):
    """A flag's default, told apart from the same number given by the user."""


class _Once(argparse.Action):
    """Stores a flag's value. Where argparse lets a second value replace the first, this refuses."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        if parser.given.setdefault(self.dest, values) != values:
            parser.error(f"{option_string} was given twice, with different values. Give it once")
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _Once)
        self.given: dict[str, Any] = {}

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self.given = {}
        return super().parse_known_args(args, namespace)

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = self.parse_known_args(args, namespace)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}{_hint(parsed, unknown)}")
        return parsed

    def error(self, message: str) -> NoReturn:
        tell(f"{PROGRAM}: error: {message}. See '{self.prog} --help'.")
        self.exit(2)


def _hint(parsed: argparse.Namespace, unknown: list[str]) -> str:
    """Answer what the `unknown` arguments seem to ask for."""
    if any(word.startswith("--") and "weight" in word for word in unknown):
        return (
            ". Row weights are not supported: every row counts once. --drop the column of weights, "
            "and --adjust for the variables that the sampling depended on"
        )
    if getattr(parsed, "positive", None) and not unknown[0].startswith("--"):
        return ". For several codes of the event, give --positive once for each"
    return ""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *unused: Any, **also: Any) -> None:
        say(f"{PROGRAM} {__version__}")
        parser.exit()


class _MissingCodes(argparse.Action):
    """Collects pairs of a column and a value."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        if len(values) < 2:
            parser.error("--na-in takes a column, and then its values that mean 'missing'")
        column, *codes = values
        namespace.na_in = namespace.na_in + [(column, code) for code in codes]


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all the subcommands."""
    parser = _Parser(
        prog=PROGRAM,
        description="Select variables at a target false discovery rate (FDR), with D-vine copula "
        "knockoffs.",
        epilog=f"Start with '{PROGRAM} demo' or '{PROGRAM} select FILE --target COLUMN'.",
    )
    parser.add_argument(
        "--version",
        action=_Version,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the version and exit",
    )
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="{select,inspect,sample,demo}"
    )

    def command(name: str, usage: str, purpose: str) -> argparse.ArgumentParser:
        prog = f"{PROGRAM} {name}"
        description = f"{purpose.capitalize()}."
        return commands.add_parser(
            name, prog=prog, usage=f"{prog} {usage}", help=purpose, description=description
        )

    _select(command("select", "FILE --target COLUMN [options]", "select the variables that matter"))
    _inspect(command("inspect", "FILE [options]", "show how a file is understood, and run nothing"))
    _sample(command("sample", "FILE [options]", "write knockoff copies, or save a fitted sampler"))
    _demo(command("demo", "[options]", "run a simulated and a real example"))
    return parser


def _select(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.description = (
        "Select the variables that matter. For example:\n\n"
        f"  {PROGRAM} select genes.csv --target tumour --recommended --output results.csv"
    )
    _file(parser)
    add = parser.add_argument_group("what most people need").add_argument
    add("--target", required=True, metavar="COLUMN", help="the response: numbers, classes or times")
    add("--recommended", action="store_true", help="the method that holds its FDR best")
    add("--fdr", type=_level, default=0.2, metavar="LEVEL", help="the target (default: 0.2)")
    add("--output", metavar="FILE", help="a row per variable: JSON if FILE ends in .json, else CSV")
    add("--report", metavar="FILE.html", help="a self-contained page with plots")
    add = parser.add_argument_group("the study").add_argument
    add("--event", metavar="COLUMN", help="for survival times: says whether the event happened")
    add(
        "--classes",
        nargs=2,
        default=[],
        metavar=("A", "B"),
        help="compare only these; B is positive",
    )
    add(
        "--positive",
        action="append",
        metavar="A",
        help="the positive class; with --event, the event's value (repeat the flag for several)",
    )
    add("--order", type=_comma_separated, metavar="A,B,C", help="ordered classes, lowest first")
    add("--exposure", metavar="COLUMN", help="for counts: the time or the population at risk")
    add("--treatment", metavar="COLUMN", help="in a randomised trial: test who benefits")
    add("--arms", nargs=2, default=[], metavar=("A", "B"), help="only these; A is the control")
    add("--adjust", metavar="COLUMN", help="covariates: in the model, but not tested", **_several())
    add(
        "--group",
        nargs="?",
        type=_grouping,
        const=AUTO_CORRELATION,
        metavar="R",
        help=f"test clusters that correlate at R or more (default: {AUTO_CORRELATION}), or "
        "'adaptive' ones",
    )
    add("--group-file", metavar="FILE", help="test these groups: two columns, variable and group")
    add("--subject", metavar="COLUMN", help="average the rows that belong to one subject")
    add(
        "--response",
        choices=("auto", *RESPONSES),
        default="auto",
        help="the model of the response (default: by its values; poisson only by name)",
    )
    add = parser.add_argument_group("further answers").add_argument
    add(
        "--validate",
        nargs="?",
        const=True,
        metavar="FILE",
        help="how well it predicts: in five folds, or on the rows of a second file",
    )
    add(
        "--power",
        nargs="*",
        type=_at_least(FEWEST_ROWS),
        metavar="ROWS",
        help="what could have been found (default: with these rows, and twice as many)",
    )
    add = parser.add_argument_group("the method (default: the published one)").add_argument
    add("--statistic", choices=STATISTICS, help="compares a variable with its knockoff")
    add("--rule", choices=tuple(RULES), help="combines the draws")
    add("--effects", choices=EFFECTS, help="their shape (default: linear; --recommended: auto)")
    _draws(add)
    add(
        "--cv-repeats",
        type=_up_to(MAX_CV_REPEATS),
        default=NotGiven(10),
        metavar="N",
        help="cross-validations per draw (default: 10; 1 for blend)",
    )
    add("--class-weight", choices=("balanced",), help="weight a rare class up")
    add("--oversample", action="store_true", help="add rows to a rare class: FDR control is lost")
    add("--calibrate", action="store_true", help="adjust the level to meet --fdr in the audit")
    add("--no-audit", action="store_true", help="do not estimate the real FDR")
    add = _running(parser)
    _fitting(add)
    add("--scheduler", metavar="ADDRESS", help="run the draws on this Dask cluster")
    _reading(parser)


def _inspect(parser: argparse.ArgumentParser) -> None:
    _file(parser)
    parser.add_argument(
        "--target", metavar="COLUMN", help="the response, for the command it suggests"
    )
    _traceback(parser.add_argument)
    _reading(parser)


def _sample(parser: argparse.ArgumentParser) -> None:
    _file(parser)
    add = parser.add_argument_group("copies").add_argument
    add("--target", metavar="COLUMN", help="a response: it is left out, as are the rows without it")
    add("--copies", type=_up_to(MAX_COPIES), metavar="N", help="copies of each row (default: 1)")
    add("--output", metavar="FILE", help="a CSV file (default: standard output)")
    _fitting(_running(parser))
    _reading(parser)


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("example", nargs="?", choices=("t-chain", "digits"), help="only this one")
    _draws(_running(parser, seed=0))


def _file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="delimited text, xlsx, ARFF, Parquet or .h5ad; - for standard input",
    )


def _draws(add: Callable[..., Any]) -> None:
    add(
        "--draws",
        type=_up_to(MAX_DRAWS),
        default=50,
        metavar="N",
        help="knockoff draws (default: 50)",
    )


def _running(parser: argparse.ArgumentParser, seed: int | None = None) -> Callable[..., Any]:
    add = parser.add_argument_group("sampler and run").add_argument
    add(
        "--sampler",
        choices=SAMPLERS,
        metavar="NAME",
        help=f"{', '.join(SAMPLERS)} (default: {SAMPLERS[0]})",
    )
    add(
        "--seed",
        type=_at_least(0),
        default=seed,
        metavar="N",
        help=f"repeats a run (default: {'a new one, which is printed' if seed is None else seed})",
    )
    add("--jobs", type=_jobs, default=-1, metavar="N", help="workers (default: -1, every core)")
    _traceback(add)
    return add


def _traceback(add: Callable[..., Any]) -> None:
    add("--traceback", action="store_true", help="after an error, show where in the code it arose")


def _fitting(add: Callable[..., Any]) -> None:
    add("--max-variables", type=_at_least(1), metavar="N", help="replace the sampler's own limit")
    add("--save-sampler", metavar="FILE", help="save the fitted sampler, as JSON")
    add("--load-sampler", metavar="FILE", help="use a saved sampler, and its variables")


def _several() -> dict[str, Any]:
    return {"nargs": "+", "action": "extend", "default": []}


def _reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("rows and columns").add_argument
    add("--drop", metavar="COLUMN", help="columns to leave out", **_several())
    add(
        "--keep", metavar="COLUMN", help="variables that look like IDs or bookkeeping", **_several()
    )
    add("--factors", action="store_true", help="keep text with several levels; --recommended does")
    add("--scale", choices=SCALES, help="put counts on a log scale, before --top-variance")
    add(
        "--top-variance",
        type=_at_least(1),
        metavar="K",
        help="keep the K most variable, and factors",
    )
    add(
        "--missing",
        choices=MISSING_POLICIES,
        default="error",
        help="for missing cells: model fills them; below, if under a detection limit",
    )
    add("--max-missing", type=_share, metavar="SHARE", help="first drop the columns with more gaps")
    add("--na", metavar="VALUE", help="further values that mean 'missing'", **_several())
    add(
        "--na-in",
        action=_MissingCodes,
        nargs="+",
        default=[],
        metavar=("COLUMN VALUE", "VALUE"),
        help="the same, for one column",
    )
    add("--na-level", metavar="COLUMN", help="columns in which NA is a level", **_several())
    add("--transpose", action="store_true", help="the file has a row per variable")
    add("--names", metavar="COLUMN", help="with --transpose, the variables' names")
    add("--response-file", metavar="FILE", help="holds the target; joined by sample ID")
    add("--id", metavar="COLUMN", help="the sample IDs in the table")
    add("--response-id", metavar="COLUMN", help="the sample IDs in the response file")
    add = parser.add_argument_group("file format (detected unless given)").add_argument
    add("--delimiter", metavar="NAME", help="comma, tab, semicolon, pipe, space, or a character")
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    add("--header", type=_at_least(0), metavar="LINE", help="the line of names; 0 for none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--plain", action="store_true", help="read text as it stands, not as GCT, PLINK and so on")


def _checked(kind: type, holds: Callable[[Any], bool], wanted: str) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            value = kind(text)
            if holds(value):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {wanted}, got {text!r}")

    return convert


def _at_least(minimum: int) -> Callable[[str], int]:
    return _checked(int, lambda value: value >= minimum, f"a whole number, {minimum} or more")


def _up_to(limit: int) -> Callable[[str], int]:
    wanted = f"a whole number, 1 or more, up to the limit of {limit:,}"
    return _checked(int, lambda value: 1 <= value <= limit, wanted)


def _comma_separated(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


def _grouping(text: str) -> float | str:
    return text if text == "adaptive" else _correlation(text)


_share = _checked(float, lambda value: 0 <= value <= 1, "a share from 0 to 1, such as 0.2")
_level = _checked(float, lambda value: 0 < value < 1, "a number between 0 and 1, such as 0.1")
_correlation = _checked(
    float, lambda value: 0 < value < 1, "a correlation between 0 and 1, or 'adaptive'"
)
_jobs = _checked(int, lambda value: value != 0, "a number of workers, or -1 for every core")
