"""Train and tune PROPEL."""

from __future__ import annotations

import itertools
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from bipc.baselines.fitted import Fitted, OnEpoch, require_replaceable, save_method
from bipc.baselines.propel.agent import Agent
from bipc.baselines.propel.environment import Environment, Situation
from bipc.baselines.propel.fixing import thresholds
from bipc.baselines.propel.groups import period_groups
from bipc.baselines.propel.method import NAME, Propel
from bipc.baselines.propel.params import PropelParams
from bipc.baselines.relaxations import Relaxations
from bipc.baselines.tool_tuning import labelled_large, tune_in_turn
from bipc.baselines.tools import toolbox
from bipc.baselines.zeros import classifier_metrics, learning_splits, nonzero_share, within_memory
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.tasks import Runner

_SHORTEST_RESOLVE = 0.05
_TAUGHT_FIXINGS = 3


def fit(
    instances: InstanceSet,
    labels: Labels,
    solver: Solver,
    params: PropelParams,
    tuning: TuneParams,
    runner: Runner,
    out: Path,
    on_epoch: OnEpoch | None = None,
) -> Fitted:
    """Train on the training split, tune on the validation split, and write the method to the folder `out`.

    `on_epoch` gets the classifier's curves and then the agent's, whose names start with "agent_". Both count from 1.
    """
    require_replaceable(out)
    train, validation = learning_splits(instances, labels)
    reference = instances.reference
    solver = solver.resolve(reference)[0]
    periods = period_groups(reference, params.period, params.groups)
    from bipc.baselines.propel.network import fit_classifier
    from bipc.baselines.propel.q_learning import train_agent

    began, integers = time.process_time(), np.flatnonzero(reference.integer)
    classifier, epoch = fit_classifier(instances, train, validation, labels, params, on_epoch)
    judged = within_memory(validation, 4 * len(integers))
    logits = [classifier(instance) for instance in instances.instances(judged)]
    targets = [nonzero_share(labels[member.name], integers) for member in judged]
    metrics = classifier_metrics(zip(logits, targets, strict=True), classifier.inputs.frequency, params.miss_weight)

    screened = train[: params.agent_instances] if params.rounds else []
    with Relaxations(instances, solver, params.lp_share * tuning.time_limit, runner) as relaxations:
        with_lp = relaxations.solve([*judged, *screened], "PROPEL: solving LP relaxations")
        predictions = zip(instances.instances(judged), logits, map(relaxations.get, judged), targets, strict=True)
        methods = [Propel(classifier, Agent({}), periods, one, params) for one in thresholds(predictions, with_lp)]
        # One agent learns under the likeliest thresholds, so that tuning can then judge the whole method.
        taught = itertools.cycle([method for method in methods if not method.fixing.is_plain][:_TAUGHT_FIXINGS])
        situations = [
            Situation(member, groups, labels[member.name].objectives[0])
            for member in screened
            if len((groups := next(taught).groups(instances.instance(member), relaxations.get(member))).columns)
        ]

    choices = toolbox(solver, labelled_large(instances, labels))
    # The re-solves are so short that only the quickest tools show what freeing is worth.
    resolve_seconds = max(params.reward_share * tuning.time_limit, _SHORTEST_RESOLVE)
    environment = Environment(instances, solver, resolve_seconds, runner, choices[0])
    situations = environment.badly_served(situations, params.gap_target)
    agent = train_agent(situations, environment, params, on_epoch)
    metrics |= {"best_epoch": epoch, "agent_instances": len(situations), "agent_solves": environment.solves}
    seconds = time.process_time() - began + relaxations.seconds + environment.seconds

    best, tools, tuned = tune_in_turn(
        [replace(method, agent=agent) for method in methods],
        choices,
        lambda method, tools: replace(method, tools=tools).entrant(f"{method.fixing.name} {tools.name}"),
        instances,
        labels,
        solver,
        tuning,
        runner,
        "PROPEL: tuning",
    )
    winner = replace(best, tools=tools)
    fitted = Fitted({k: float(v) for k, v in metrics.items()}, winner.settings, tuned, seconds + tuned.seconds)
    save_method(out, NAME, winner.record(), fitted)
    return fitted
