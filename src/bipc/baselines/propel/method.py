"""PROPEL online, and its stored form."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bipc.baselines.fitted import load_method
from bipc.baselines.propel.agent import Agent
from bipc.baselines.propel.classifier import Classifier
from bipc.baselines.propel.fixing import Fixing, scores
from bipc.baselines.propel.groups import Groups
from bipc.baselines.propel.params import PropelParams
from bipc.baselines.tools import Tools
from bipc.baselines.zeros import require_columns, zeroed
from bipc.learning.stored_names import StoredNames
from bipc.mip.arrays import Indices
from bipc.mip.gaps import gap
from bipc.mip.instance import Instance
from bipc.racing.race import Entrant
from bipc.solvers import Relaxation, Search, Status
from bipc.storage import Record, digest, nest, unnest

NAME = "propel"

# Version 1. The stored names are frozen: to rename a field, add old_name="new_name".
FIXING = StoredNames(Fixing, "tau scale")
PARAMS = StoredNames(
    PropelParams,
    "epochs seed batch_size learning_rate weight_decay width links miss_weight lp_share round_share gap_target "
    "rounds groups period agent_instances agent_epochs reward_share",
)


@dataclass(frozen=True, eq=False)
class Propel:
    classifier: Classifier
    agent: Agent
    periods: Indices
    fixing: Fixing
    params: PropelParams
    tools: Tools = Tools()

    def __call__(self, search: Search, /) -> None:
        require_columns(search.instance, len(self.classifier.inputs.local.mean_plan), NAME)
        if not self.fixing.is_plain:
            self._solve_reduced(search)
        if not search.done:
            self.tools.finish(search)
            search.mark("full model" if search.stages else "completion")

    def groups(self, instance: Instance, relaxation: Relaxation | None) -> Groups:
        """The columns to fix."""
        relaxation = relaxation if self.fixing.scale else None
        logits, summary = self.classifier(instance), self.classifier.inputs.demands.summary(instance)
        score = scores(instance, logits, relaxation, self.fixing.scale)
        return Groups.of(
            instance, logits, score, self.fixing.tau, relaxation, summary, self.periods, self.params.groups
        )

    def _solve_reduced(self, search: Search) -> None:
        instance, params = search.instance, self.params
        relaxation = search.relax(params.lp_share * search.time_limit) if self.fixing.scale else None
        groups = self.groups(instance, relaxation)
        freed, share = np.zeros(params.groups, dtype=bool), params.round_share
        for _ in range(1 + params.rounds):
            if search.done or not len(fixed := groups.fixed(freed)):
                return
            status = self.tools.solve(search, zeroed(instance, fixed), share * search.remaining)
            search.mark("freeing" if search.stages else "completion")
            plan = search.incumbent
            if plan is not None and gap(plan.objective, search.bound) <= params.gap_target:
                return
            unfinished = plan is not None and status is Status.FEASIBLE
            chosen = self.agent.free(groups, freed, plan is not None, must=not unfinished)
            freed |= chosen
            # With nothing worth freeing, the rest of the time goes to the model that is not yet solved.
            share = params.round_share if chosen.any() else 1.0

    @property
    def settings(self) -> dict[str, float | str]:
        return FIXING.encode(self.fixing) | self.tools.settings

    def record(self) -> Record:
        arrays = nest("classifier", self.classifier.arrays()) | nest("agent", self.agent.weights)
        return Record(
            {**self.settings, "params": PARAMS.encode(self.params)},
            arrays | {"periods": self.periods, "large": self.tools.large},
        )

    @classmethod
    def from_record(cls, record: Record) -> Propel:
        facts, arrays = record.facts, record.arrays
        return cls(
            Classifier.from_arrays(unnest("classifier", arrays)),
            Agent(unnest("agent", arrays)),
            arrays["periods"],
            FIXING.decode(facts),
            PARAMS.decode(facts["params"]),
            Tools.from_record(record),
        )

    def entrant(self, name: str = NAME) -> Entrant:
        return Entrant(name, self, digest(NAME, self.record()))


def load(out: Path) -> Entrant:
    """The method that `fit` wrote to this folder."""
    return Propel.from_record(load_method(out, NAME)).entrant()
