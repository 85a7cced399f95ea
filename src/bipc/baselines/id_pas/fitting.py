"""Train and tune ID-PaS+."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bipc.baselines.fitted import Fitted, OnEpoch, require_replaceable, save_method
from bipc.baselines.id_pas.candidates import regions
from bipc.baselines.id_pas.graph import Encoder, raw_features
from bipc.baselines.id_pas.method import NAME, IdPas
from bipc.baselines.id_pas.params import IdPasParams
from bipc.baselines.id_pas.predictor import Predictor
from bipc.baselines.relaxations import Relaxations
from bipc.baselines.tool_tuning import labelled_large, tune_in_turn
from bipc.baselines.tools import toolbox
from bipc.baselines.zeros import classifier_metrics, frequency_logits, learning_splits, nonzero_share, within_memory
from bipc.history.labels import Label, Labels
from bipc.history.sets import InstanceSet, Member
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.tasks import Runner

_SCALING_INSTANCES = 32
"""Features are standardised over all columns at once, so a few instances give ample data."""


def fit(
    instances: InstanceSet,
    labels: Labels,
    solver: Solver,
    params: IdPasParams,
    tuning: TuneParams,
    runner: Runner,
    out: Path,
    on_epoch: OnEpoch | None = None,
) -> Fitted:
    """Train on the training split, tune on the validation split, and write the method to the folder `out`."""
    require_replaceable(out)
    train, validation = learning_splits(instances, labels)
    reference = instances.reference
    solver = solver.resolve(reference)[0]
    from bipc.baselines.id_pas.network import train_network

    began, integers = time.process_time(), np.flatnonzero(reference.integer)

    def target(member: Member) -> Floats:
        return nonzero_share(labels[member.name], integers, params.plans, params.plan_gap)

    frequency = np.zeros(reference.num_columns, np.float32)
    frequency[integers] = frequency_logits(np.asarray(sum(map(target, train))), len(train))
    usual = _usual_sizes(reference, (labels[member.name] for member in train))

    with Relaxations(instances, solver, params.lp_share * tuning.time_limit, runner) as relaxations:
        uses_lp = relaxations.solve(train, "ID-PaS+: solving LP relaxations")
        taught, held_out = train, validation
        if uses_lp:
            relaxations.solve(validation, "ID-PaS+: solving LP relaxations")
            taught = list(filter(relaxations.has, train))
            held_out = list(filter(relaxations.has, validation)) or taught
        source = relaxations if uses_lp else None
        graphs = (
            raw_features(instances.instance(member), source.get(member) if source else None)
            for member in taught[:_SCALING_INSTANCES]
        )
        encoder = Encoder.fit(graphs, frequency)
        weights, epoch = train_network(encoder, instances, taught, held_out, source, target, params, on_epoch)
        # An untrained network puts out the frequencies whatever it is given, so the LP would only cost time.
        predictor = Predictor(encoder, weights, uses_lp and epoch > 0)
        judged = within_memory(validation, len(integers))
        logits = [predictor(instances.instance(member), relaxations.get(member)) for member in judged]

    metrics = classifier_metrics(zip(logits, map(target, judged), strict=True), frequency[integers])
    plans = (labels[member.name].plan() for member in judged)
    methods = [
        IdPas(predictor, usual, region, params.lp_share, params.round_share)
        for region in regions(zip(instances.instances(judged), logits, plans, strict=True))
    ]
    seconds = time.process_time() - began + relaxations.seconds

    best, tools, tuned = tune_in_turn(
        methods,
        toolbox(solver, labelled_large(instances, labels)),
        lambda method, tools: replace(method, tools=tools).entrant(f"{method.region.name} {tools.name}"),
        instances,
        labels,
        solver,
        tuning,
        runner,
        "ID-PaS+: tuning",
    )
    winner = replace(best, tools=tools)
    fitted = Fitted(metrics | {"best_epoch": float(epoch)}, winner.settings, tuned, seconds + tuned.seconds)
    save_method(out, NAME, winner.record(), fitted)
    return fitted


def _usual_sizes(reference: Instance, labels: Iterable[Label]) -> Floats:
    """Each column's mean size where it was non-zero, and the general integers' median where it never was."""
    total, count = np.zeros(reference.num_columns), np.zeros(reference.num_columns)
    for label in labels:
        size = np.abs(np.rint(label.plan()))
        total += size
        count += size > 0
    usual = np.rint(total / np.maximum(count, 1))
    seen = usual[reference.integer & ~reference.binary & (count > 0)]
    return np.where(count > 0, usual, np.median(seen) if len(seen) else 1.0)
