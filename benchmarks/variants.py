"""bipc with one idea taken out."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from unittest import mock

from bipc.baselines.controls import OUR_CODE
from bipc.bundle.bundle import Bundle
from bipc.correction.schedule import MOVES
from bipc.racing.race import Entrant
from bipc.solvers import Effort, Search, highs

WHOLE, AGAIN = "whole", "nothing"


def _patches() -> dict[str, dict[str, object]]:
    """The ideas that have no setting, and what stands in for them."""
    effort = highs._EFFORT
    large_pool = {key: {name: value for name, value in effort[key].items() if "pool" not in name} for key in effort}
    return {
        "sizes that adapt": {"correction.arms.Arm.resize": lambda *_: None, "correction.experience.Yield.size": None},
        "more time for moves that pay": {"correction.arms.Arms._weight": lambda *_: 1.0},
        "loading only the free columns": {"solvers.search._CUT_OUT_SHARE": 0},
        "lighter HiGHS settings": {"solvers.highs._EFFORT": effort | {Effort.LIGHT: {}, Effort.FIRST: {}}},
        "their small cut pool": {"solvers.highs._EFFORT": large_pool},
    }


@dataclass(frozen=True, eq=False)
class Patched:
    bundle: Bundle
    idea: str

    def __call__(self, search: Search) -> None:
        with ExitStack() as stack:
            for target, stand_in in _patches().get(self.idea, {}).items():
                stack.enter_context(mock.patch(f"bipc.{target}", stand_in))
            self.bundle(search)


def variants(whole: Bundle, surveyed: Bundle) -> list[Entrant]:
    """`surveyed` has a survey of the openings, and no experience from labelling."""
    history, schedule = whole.history, whole.schedule

    def without(*names: str) -> Bundle:
        parts = ("moves", "scopes", "openings")
        kept = {part: tuple(name for name in getattr(schedule, part) if name not in names) for part in parts}
        return replace(whole, schedule=replace(schedule, **kept))

    def with_history(**changes: object) -> Bundle:
        return replace(whole, history=replace(history, **changes))

    found = {
        WHOLE: whole,
        AGAIN: whole,
        "the network": replace(whole, weights={}),
        "stored plans": without("recall", "all-nearest", "gates-nearest", "agreement", "history"),
        "ordering them by likelihood": with_history(departures=0 * history.departures),
        "openings with no solver": without("recall", "propagation"),
        "experience": with_history(experience={}),
        "experience, but with a survey": surveyed,
        "holding other families": without("all", "gates", "all-nearest", "gates-nearest"),
        "every move": without(*MOVES),
        "the four that overlap": without("history", "graph", "support", "leap"),
    }
    if schedule.turn_share:
        found["the full model's turn"] = replace(whole, schedule=replace(schedule, turn_share=0))
    if len(history.classes.bulk):
        found["rounding bulk integers"] = with_history(classes=replace(history.classes, bulk=history.classes.bulk[:0]))
    found |= dict.fromkeys(_patches(), whole)
    found |= {f"`{move}`": without(move) for move in MOVES if move != "widen" or history.classes.wide.any()}
    return [Entrant(idea, Patched(bundle, idea), f"{bundle.key} {idea}", OUR_CODE) for idea, bundle in found.items()]
