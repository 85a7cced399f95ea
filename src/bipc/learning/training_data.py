"""The tables of inputs and targets that training reads."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bipc.bundle.version_2 import decode_learned, encode_learned
from bipc.errors import BipcWarning, InputError, require_choice, some_of
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet, Member
from bipc.learning.column_examples import ColumnExamples
from bipc.learning.settings import NetworkParams
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.prediction.encoder import LP_FEATURES, Encoder
from bipc.prediction.features import LocalFeatures, domain_values, spread_of, standardised
from bipc.prediction.history import History, labelled
from bipc.prediction.memory import Memory
from bipc.prediction.registry import NETWORK
from bipc.prediction.targets import GoodPlans, TargetParams, class_table, frequencies
from bipc.solvers import Relaxation, Search, Solver
from bipc.storage import Record, digest, load_record, nest, save_record, unnest

_LP_SECONDS = 600.0


@dataclass(frozen=True)
class FeatureParams:
    kind: str = "auto"
    """F1 is generic, F2 adds the instances' domain features, and auto is F2 where there are any."""
    lp: bool = False
    """Add each column's value and reduced cost in the LP relaxation."""

    def __post_init__(self) -> None:
        require_choice("taxonomy.features", self.kind, ("auto", "F1", "F2"))
        require_choice("features.lp", self.lp, (False, True))

    def domain_names(self, reference: Instance) -> tuple[str, ...]:
        if self.kind == "F2" and not reference.features:
            raise InputError(f"F2 needs domain features, and {reference.name} has none. Supply them, or use F1.")
        return () if self.kind == "F1" else tuple(reference.features)


@dataclass(frozen=True, eq=False)
class Examples:
    overall: Floats
    """Instances by features."""
    local: Floats
    """Instances by varying columns by features."""
    targets: Indices
    """Instances by varying columns: the class."""

    def __len__(self) -> int:
        return len(self.targets)


@dataclass(frozen=True, eq=False)
class TrainingData:
    history: History
    encoder: Encoder
    train: Examples
    validation: Examples
    columns: ColumnExamples | None = None
    """Only where the shared network is to be trained."""

    @classmethod
    def build(
        cls,
        instances: InstanceSet,
        labels: Labels,
        backdoor: Indices,
        solver: Solver,
        features: FeatureParams = FeatureParams(),
        targets: TargetParams = TargetParams(),
        networks: Sequence[NetworkParams] = (NetworkParams(),),
    ) -> TrainingData:
        """Everything is fitted on the training split. The solver is used for LP features only."""
        reference, names = instances.reference, features.domain_names(instances.reference)
        history = History.fit(instances, labels, backdoor, targets)
        train, validation = (labelled(instances.split(split), labels) for split in ("train", "validation"))
        for member in train + validation:
            # Files that were exported again have lost their features, and one that some lack cannot be learned from.
            present = instances.change(member).facts["features"]
            if lacking := [name for name in names if name not in present]:
                message = f"{member.name} lacks domain features ({some_of(lacking)}), so they are left out for all."
                warnings.warn(message, BipcWarning, stacklevel=2)
                names = tuple(name for name in names if name in present)
        mean_plan = sum(labels[member.name].plan() for member in train) / len(train)
        columns = history.domains.columns[history.domains.active]
        local = LocalFeatures.fit(reference, columns, np.asarray(mean_plan), lambda: instances.instances(train))

        def raw(members: Sequence[Member]) -> Floats:
            width = local(reference).shape[1] + LP_FEATURES * features.lp
            table = np.zeros((len(members), len(columns), width), dtype=np.float32)
            for row, instance in zip(table, instances.instances(members), strict=True):
                values = local(instance, _relaxation(instance, solver) if features.lp else None)
                row[:, : values.shape[1]] = values
            return table

        table = raw(train)
        domain = np.array([domain_values(i, names, np.zeros(len(names))) for i in instances.instances(train)])
        encoder = Encoder(
            local,
            table.mean(axis=0, dtype=float).astype(np.float32),
            spread_of(table),
            names,
            domain.mean(axis=0),
            spread_of(domain),
            history.embedding.scale,
            features.lp,
        )

        def examples(members: Sequence[Member], table: Floats, params: TargetParams) -> Examples:
            for row in table:
                row[:] = standardised(row, encoder.local_mean, encoder.local_spread)
            overall = np.array([encoder.overall(i, history.embedding(i)) for i in instances.instances(members)])
            good = GoodPlans.of([labels[member.name] for member in members], reference, params)
            classes = good.drawn(class_table(history.domains, good.values), np.random.default_rng(0))
            return Examples(overall, table, classes)

        training = examples(train, table, targets)
        # Networks are scored against the best plans alone.
        scored = examples(validation, raw(validation), replace(targets, plans=1)) if validation else training
        by_day = None
        # Whatever the predictor, so that another one needs no new tables.
        if any(replace(network, predictor=NETWORK).shared(history.memory) for network in networks):
            memory = history.as_memory(reference.column_names)
            by_day = ColumnExamples.build(instances, labels, memory, train, validation)
        return cls(history, encoder, training, scored, by_day)

    @cached_property
    def memory(self) -> Memory:
        """The history that the shared network's examples draw on."""
        assert self.columns is not None
        return self.history.as_memory(self.columns.keys)

    def without_domain_features(self) -> TrainingData:
        """The same data as F1."""
        count, none = len(self.encoder.domain_names), np.zeros(0)
        encoder = replace(self.encoder, domain_names=(), domain_mean=none, domain_spread=none)
        train, validation = (replace(part, overall=part.overall[:, count:]) for part in (self.train, self.validation))
        return TrainingData(self.history, encoder, train, validation, self.columns)

    def on_best_plans(self) -> TrainingData:
        """With each training instance's best plan as its only target."""
        history, domains = self.history, self.history.domains
        table = class_table(domains, history.plans[:, domains.columns].rint())
        history = replace(history, frequency=frequencies(domains, table, history.day_weights))
        return replace(self, history=history, train=replace(self.train, targets=table))

    def of_columns(self, rows: Indices) -> TrainingData:
        """For training on these of the varying columns alone. The encoder still serves them all."""
        old = self.history.domains
        domains = replace(old, active=old.active[rows], low=old.low[rows], high=old.high[rows])
        history = replace(self.history, domains=domains, frequency=self.history.frequency[rows])
        train, validation = (
            replace(part, local=part.local[:, rows], targets=part.targets[:, rows])
            for part in (self.train, self.validation)
        )
        return TrainingData(history, self.encoder, train, validation)

    @cached_property
    def key(self) -> str:
        return digest(self._record())

    def save(self, path: Path) -> None:
        # Version 2 adds the memory of a series whose columns come and go, and the shared network's examples.
        save_record(path, self._record(), "training data", 2)

    @classmethod
    def load(cls, path: Path) -> TrainingData:
        record = load_record(path, "training data", 2)
        parts = (unnest(split, record.arrays) for split in ("train", "validation"))
        train, validation = (Examples(one["overall"], one["local"], one["targets"]) for one in parts)
        arrays = unnest("columns", record.arrays)
        columns = ColumnExamples.from_arrays(arrays) if arrays else None
        return cls(*decode_learned(record), train, validation, columns)

    def _record(self) -> Record:
        record = encode_learned(self.history, self.encoder)
        for split, one in (("train", self.train), ("validation", self.validation)):
            record.arrays.update(nest(split, {"overall": one.overall, "local": one.local, "targets": one.targets}))
        if self.columns is not None:
            record.arrays.update(nest("columns", self.columns.arrays()))
        return record


def _relaxation(instance: Instance, solver: Solver) -> Relaxation | None:
    with Search(instance, solver, _LP_SECONDS) as search:
        return search.relax()
