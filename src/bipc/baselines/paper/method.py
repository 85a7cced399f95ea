"""The control as an entrant, and its tuning."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from bipc.baselines.paper.correction import Recipe, correct_as_in_paper
from bipc.baselines.tool_tuning import tune_in_turn
from bipc.baselines.tools import Tools, toolbox
from bipc.bundle.bundle import Bundle
from bipc.bundle.version_2 import encode_learned
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.mip.structure import Structure
from bipc.prediction.prediction import Prediction
from bipc.prediction.predictor import MatchingPredictor, NetworkPredictor
from bipc.racing.race import Entrant
from bipc.racing.tuning import TuneParams, Tuning
from bipc.solvers import Effort, Search, Solver
from bipc.storage import Record, digest
from bipc.tasks import Runner

NAME = "bipc-paper"

LITERAL = Recipe(0.2, loose=True, nested=True, choose_one=False)
"""The closest to the text: its MIPGap, each column's own argmax, and time for a completion and four corrections."""
RECIPES = (
    Recipe(),
    LITERAL,
    Recipe(0.03),
    Recipe(loose=True),
    Recipe(0.4),
    Recipe(choose_one=False),
    Recipe(0.5, nested=True),
    Recipe(0.03, loose=True),
)
"""The most promising first."""

_UNTUNED = LITERAL, Tools(Effort.FOCUS)


@dataclass(frozen=True, eq=False)
class Paper:
    predictor: MatchingPredictor
    recipe: Recipe
    tools: Tools

    def __call__(self, search: Search, /) -> None:
        predictor = replace(self.predictor, learned=replace(self.predictor.learned, choose_one=self.recipe.choose_one))

        def with_lp() -> Prediction:
            return predictor.predict(search.instance, search.relax(predictor.relaxation_share * search.horizon))

        better = with_lp if predictor.relaxation_share else None
        correct_as_in_paper(search, predictor.predict(search.instance), self.recipe, self.tools, better)


@dataclass(frozen=True, eq=False)
class _Trained:
    predictor: MatchingPredictor

    @cached_property
    def _key(self) -> str:
        learned = self.predictor.learned
        return digest(encode_learned(learned.history, learned.encoder), Record({}, learned.weights))

    def entrant(self, recipe: Recipe, tools: Tools) -> Entrant:
        name = f"{recipe.name} {tools.name}"
        tools = replace(tools, large=self.predictor.learned.history.domains.large)
        return Entrant(name, Paper(self.predictor, recipe, tools), digest(NAME, self._key, name))


def bipc_paper(bundle: Bundle, trial: Trial, choice: str | None = None) -> Entrant:
    """`choice` is the winner of `tune_paper`. None, or an unknown name, gives the settings that the paper states."""
    name, _, rest = (choice or "").partition(" ")
    recipe, tools = next((one for one in RECIPES if one.name == name), None), Tools.named(rest)
    predictor = MatchingPredictor(NetworkPredictor(bundle.history, bundle.encoder, trial.weights), bundle.structure)
    return replace(_Trained(predictor).entrant(*((recipe, tools) if recipe and tools else _UNTUNED)), name=NAME)


def tune_paper(
    data: TrainingData,
    trial: Trial,
    instances: InstanceSet,
    labels: Labels,
    solver: Solver,
    params: TuneParams,
    runner: Runner,
) -> Tuning:
    solver, domains = solver.resolve(instances.reference)[0], data.history.domains
    learned = NetworkPredictor(data.history, data.encoder, trial.weights)
    trained = _Trained(MatchingPredictor(learned, Structure.of(instances.reference)))
    # Without such rows, a recipe that differs only in how it reads them would waste a place in the heat.
    has_choices = (domains.group[domains.backdoor] >= 0).any()
    recipes = [one for one in RECIPES if has_choices or one.choose_one or replace(one, choose_one=True) not in RECIPES]
    tools = toolbox(solver, domains.large)
    return tune_in_turn(recipes, tools, trained.entrant, instances, labels, solver, params, runner, f"{NAME}: tuning")[
        2
    ]
