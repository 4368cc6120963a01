"""``dvine-knockoffs select``: a table in, selected variables out."""

import secrets
import shlex
from argparse import Namespace
from contextlib import nullcontext
from importlib.util import find_spec

import numpy as np

from selection.cli.console import on_terminal, say, tell
from selection.cli.files import check_outputs, read_group_file, read_inputs
from selection.cli.parser import PROGRAM, NotGiven

_NO_EFFECT_ON_RESULT = "command file output report save_sampler jobs scheduler traceback".split()  # noqa: SIM905


def run(args: Namespace) -> None:
    """Check, read, select, print, and write the files that were asked for."""
    _check_options(args)
    check_outputs(args)
    groups = args.group if args.group_file is None else read_group_file(args.group_file)
    table, saved = read_inputs(args)
    say(table)

    from sklearn.frozen import FrozenEstimator

    from selection import KnockoffSelector
    from selection.cluster import dask_cluster
    from selection.core.options import STATISTICS
    from selection.core.outcome import METHODS
    from selection.results import write_results

    if args.seed is None:
        args.seed = secrets.randbelow(10**6)
    # From here on the arguments hold the parts that are used, for the command that repeats the run.
    parts = METHODS["recommended" if args.recommended else "published"]
    args.sampler = (args.sampler or parts["sampler"]) if saved is None else None
    args.statistic, args.rule = args.statistic or parts["statistic"], args.rule or parts["rule"]
    statistic = STATISTICS[args.statistic]()
    if not isinstance(args.cv_repeats, NotGiven):
        if "n_repeats" in statistic.get_params():
            statistic.set_params(n_repeats=args.cv_repeats)
        else:
            tell(f"Warning: the statistic {args.statistic} has no use for --cv-repeats.")
    args.cv_repeats = statistic.get_params().get("n_repeats")
    say(f"Selecting with the {args.sampler or 'saved'} sampler and seed {args.seed}.\n")
    selector = KnockoffSelector(
        sampler=args.sampler if saved is None else FrozenEstimator(saved),
        statistic=statistic,
        rule=args.rule,
        fdr=args.fdr,
        n_draws=args.draws,
        response=args.response,
        audit=not args.no_audit,
        calibrate=args.calibrate,
        n_jobs=args.jobs,
        random_state=args.seed,
        class_weight=args.class_weight,
        oversample=args.oversample,
        progress=on_terminal(),
        feature_groups=groups,
    )
    with nullcontext() if args.scheduler is None else dask_cluster(args.scheduler):
        selector.fit(table, np.asarray(table.y))
    say(selector.summary())

    if args.output is not None:
        write_results(args.output, selector, table, command=_command(args))
        tell(f"Wrote {args.output}.")
    if args.save_sampler is not None:
        selector.sampler_.save(args.save_sampler)
        tell(f"Wrote {args.save_sampler}.")
    if args.report is not None:
        from selection.report import write_report

        write_report(args.report, selector, table, command=_command(args))
        tell(f"Wrote {args.report}.")


def _check_options(args: Namespace) -> None:
    if args.report is not None and find_spec("matplotlib") is None:
        raise ImportError('--report needs matplotlib: pip install ".[plot]".')
    if args.group is not None and args.group_file is not None:
        raise ValueError("Give either --group, which clusters the variables, or --group-file.")
    if args.event is not None and args.response not in ("auto", "cox"):
        raise ValueError(f"--event makes a Cox response, so leave out --response {args.response}.")
    if args.calibrate and (args.no_audit or args.oversample):
        flag = "--no-audit" if args.no_audit else "--oversample"
        raise ValueError(f"--calibrate rests on the audit, so it cannot be combined with {flag}.")
    if args.oversample and (args.save_sampler or args.load_sampler):
        raise ValueError(
            "--oversample fits the sampler to rows that are made from the response, so that "
            "sampler can be neither saved nor loaded."
        )


def _command(args: Namespace) -> str:
    """Return a command that repeats the run. Defaults are spelled out, since they can change."""
    words = [PROGRAM, "select", args.file]
    for option, value in vars(args).items():
        if option in _NO_EFFECT_ON_RESULT or value is None or value is False:
            continue
        flag = "--" + option.replace("_", "-")
        if option == "classes":  # Its two values share the flag.
            words += [flag, *value] if value else []
            continue
        for item in value if isinstance(value, list) else [value]:
            if item is True:
                words.append(flag)
            else:
                words += [f"{flag}={item}"] if str(item).startswith("-") else [flag, str(item)]
    return shlex.join(words)
