"""The methods that an evaluation knows by name, and their roles in it."""

from collections.abc import Iterable, Sequence

PLAIN = "mip"
OURS = "bipc"
GENERIC = "bipc-f1"
ORACLE = "oracle"

DESCRIPTIONS = {
    PLAIN: "the solver on the full model, with default parameters",
    "propel": "fixes the variables predicted to be zero, and an agent releases some",
    "id-pas": "a graph network's predicted zeros, with a trust region around them",
    OURS: "predicts the backdoor, completes the plan and corrects it",
    "mip-focus": "the solver with its own settings for finding plans fast",
    "warm-start": "the solver, started from the plan of the nearest solved instance",
    "reuse": "the best way to reuse old plans, with no learning and no neighbourhood search",
    "scratch": "the start heuristics and the neighbourhood search, with no history",
    "bipc-paper": "the paper's recipe, tuned",
    GENERIC: "bipc without domain features",
    "frequency": "the correction on label frequencies, with no network",
    ORACLE: "the correction on the best known plan: a ceiling, not a competitor",
}


def in_order(methods: Iterable[str]) -> list[str]:
    """The paper's methods, then the controls, then any others by name."""
    present = set(methods)
    return [method for method in DESCRIPTIONS if method in present] + sorted(present - set(DESCRIPTIONS))


def subject(methods: Sequence[str]) -> str:
    """The method that is compared against the others."""
    if OURS in methods:
        return OURS
    return next((method for method in methods if method not in (PLAIN, ORACLE)), methods[-1])
