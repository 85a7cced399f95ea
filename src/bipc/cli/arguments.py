"""The command line's grammar."""

from __future__ import annotations

import argparse
from pathlib import Path

EPILOG = "Exit status: 0 done (for solve, a plan was found), 1 no plan, 2 bad input or usage."


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"bipc {version('bipc')}")
        parser.exit()


def parser() -> argparse.ArgumentParser:
    about = "Solve the same mixed-integer program faster by learning from its earlier instances."
    top = argparse.ArgumentParser("bipc", description=about, epilog=EPILOG, allow_abbrev=False)
    top.add_argument("--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="print the version")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str) -> argparse.ArgumentParser:
        # Abbreviated flags would stop working as soon as a new flag shared their prefix.
        return commands.add_parser(name, help=about, description=about, epilog=EPILOG, allow_abbrev=False)

    fit = command("fit", "learn from a folder of model files, or from one model by perturbation")
    fit.add_argument("models", type=Path, metavar="DIR", help="MPS or LP files, with or without their plans")
    fit.add_argument("--out", type=Path, required=True, metavar="BUNDLE")
    _solver(fit, "the online budget to tune for (default: 10)", 10.0)
    labelling = "per training model (default: the time limit, or what --budget allows)"
    fit.add_argument("--label-time", type=float, metavar="S", help=labelling)
    fit.add_argument("--chains", type=int, default=2, metavar="N", help="independent labellings to cross (default: 2)")
    tuning = "validation solves (default: 12, or what --budget allows)"
    fit.add_argument("--tune-solves", type=int, metavar="N", help=tuning)
    fit.add_argument("--budget", type=float, metavar="MINUTES", help="fit the whole run into this time")
    fit.add_argument("--seed", type=int, default=0, help="for perturbation and training")
    _verbose(fit, "where the time of each solve went")
    _resources(fit)
    learn = fit.add_argument_group("what to learn")
    _repeated(learn, "--family", "NAME=PATTERN", "name a family of columns, such as 'trucks=y[*]'")
    _repeated(learn, "--backdoor", "NAME", "take this family, whichever one is measured to be the hardest")
    kinds = (
        "override what is detected, as in P2 or V1F1: one network (P1), one per column (P2) or one that also "
        "predicts new columns (P3), "
        "predict values (V1) or intervals (V2), without (F1) or with domain features (F2)"
    )
    learn.add_argument("--taxonomy", default="", metavar="CODE", help=kinds)
    _repeated(learn, "--predictor", "NAME", "network, or a plug-in: its name, or path/to/file.py:Class")
    learn.add_argument("--lp-features", action="store_true", help="add features from the LP relaxation")
    names = fit.add_argument_group("names that change")
    moving = "a regular expression for the part of a name that moves with time, or none (default: detected)"
    names.add_argument("--time-index", metavar="PATTERN", help=moving)
    names.add_argument("--strict", action="store_true", help="refuse models whose rows or columns differ")
    single = fit.add_argument_group("from a single model")
    _repeated(single, "--vary-rows", "PATTERN", "rows whose sides are demands")
    _repeated(single, "--vary-coefficients", "ROWS[:COLUMNS]", "coefficients that are demands")
    _repeated(single, "--vary-costs", "PATTERN", "columns whose costs vary")
    single.add_argument("--count", type=int, default=100, metavar="N", help="instances to make (default: 100)")

    solve = command("solve", "solve one model, with a bundle or with none")
    solve.add_argument("model", type=Path, metavar="FILE")
    solve.add_argument("--bundle", type=Path)
    solve.add_argument("--plain", action="store_true", help="run the solver alone, without bipc's search")
    _solver(solve, "inf for no limit (default: what the bundle was tuned for, or 60)")
    proven = "stop once the plan is proved to be this near the best: 0.01 is 1%% (default: 0.0001)"
    solve.add_argument("--gap", type=float, metavar="SHARE", help=proven)
    _repeated(solve, "--start", "PLAN", "a plan file to start from, also a partial or slightly infeasible one")
    out = "a new file, an earlier plan of bipc's, or a pipe. PLAN.csv is written as a table"
    solve.add_argument("--out", type=Path, metavar="PLAN.sol", help=out)
    others = "up to N clearly different plans, the best included. --out writes the second as PLAN.alt2.sol"
    solve.add_argument("--alternatives", type=int, metavar="N", help=others)
    solve.add_argument("--json", action="store_true", help="print the result as one JSON object")
    solve.add_argument("--strict", action="store_true", help="refuse a model whose names differ from the bundle's")
    _verbose(solve, "what found each plan, and where the time went")

    near = solve.add_argument_group("re-planning")
    fewest = "the published plan. By default the fewest changes come first, and then the best objective"
    near.add_argument("--near", metavar="PLAN", help=fewest)
    near.add_argument("--change-cost", type=float, metavar="COST", help="the price of each integer column that changes")
    near.add_argument("--max-changes", type=int, metavar="N", help="the most integer columns that may change")
    _repeated(near, "--freeze", "PATTERN", "columns that keep their published values, such as 'work[*,0]'")

    update = command("update", "add solved models to a bundle's history, with no training")
    update.add_argument("bundle", type=Path, metavar="BUNDLE")
    update.add_argument("models", type=Path, nargs="+", metavar="FILE", help="oldest first, or a folder")
    plans = "one for each FILE. By default the plan beside it counts, and a model with none is solved"
    update.add_argument("--plan", type=Path, action="append", help=plans)
    update.add_argument("--solver", default="auto", choices=("auto", "gurobi", "highs"), help="for such a solve")
    update.add_argument("--time-limit", type=float, metavar="S", help="default: what the bundle was tuned for")
    cap = "the cap on the history (default: the bundle's own, at first 200 or the days that it has)"
    update.add_argument("--most-days", type=int, metavar="N", help=cap)
    fading = "a day counts half once N later ones have been added (default: the bundle's own, at first 14)"
    update.add_argument("--half-life", type=float, metavar="N", help=fading)

    evaluate = command("evaluate", "compare a bundle with the plain solver on a folder of models")
    evaluate.add_argument("models", type=Path, metavar="DIR")
    evaluate.add_argument("--bundle", type=Path, required=True)
    evaluate.add_argument("--out", type=Path, required=True, metavar="DIR")
    methods = "any of mip, mip-focus, warm-start, reuse, scratch, frequency and bipc (default: mip,bipc)"
    evaluate.add_argument("--methods", default="mip,bipc", metavar="A,B", help=methods)
    _solver(evaluate, "default: what the bundle was tuned for")
    _verbose(evaluate, "where the time of each solve went")
    _resources(evaluate)

    inspect = command("inspect", "describe a model file or a bundle")
    inspect.add_argument("path", type=Path, metavar="FILE|BUNDLE")

    generate = command("generate", "write instances of a case study as *.mps.gz")
    cases = (
        "mmcnp, slap, course, ocp, ofp or uc; with names that change, mmcnp-orders, mmcnp-new-orders or "
        "uc-timestamps; or your own file.py:factory"
    )
    generate.add_argument("case", metavar="CASE", help=cases)
    generate.add_argument("--size", default="demo", choices=("demo", "hard", "very-hard"))
    data = "a route file (mmcnp), an exam folder (course) or the folder of a power system's data (uc)"
    generate.add_argument("--data", type=Path, metavar="PATH", help=data)
    generate.add_argument("--count", type=int, required=True, metavar="N")
    generate.add_argument("--seed", type=int, default=0, metavar="S")
    generate.add_argument("--out", type=Path, required=True, metavar="DIR")

    init = command("init", "write a DVC and Hydra project for your own instances")
    init.add_argument("folder", type=Path, metavar="DIR")
    return top


def _repeated(group: argparse._ActionsContainer, flag: str, metavar: str, about: str) -> None:
    group.add_argument(flag, action="append", default=[], metavar=metavar, help=f"{about} (repeatable)")


def _verbose(command: argparse.ArgumentParser, about: str) -> None:
    command.add_argument("--verbose", action="store_true", help=f"say on stderr {about}")


def _solver(command: argparse.ArgumentParser, about_limit: str, limit: float | None = None) -> None:
    auto = "auto takes a bundle's own solver, or else Gurobi where its licence fits the model"
    command.add_argument("--solver", default="auto", choices=("auto", "gurobi", "highs"), help=auto)
    command.add_argument("--time-limit", type=float, default=limit, metavar="S", help=about_limit)
    command.add_argument("--threads", type=int, default=1, metavar="N", help="per solve (default: 1)")


def _resources(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("where to run")
    group.add_argument("--jobs", type=int, metavar="N", help="solves at once (default: as the cores allow)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler's address or file")
    group.add_argument("--licences", type=int, metavar="N", help="the most Gurobi solves at once")
