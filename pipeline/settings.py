"""The composed settings, checked and turned into the library's parameter objects."""

from __future__ import annotations

import difflib
import itertools
from collections.abc import Collection
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.baselines.id_pas import IdPasParams
from bipc.baselines.propel import PropelParams
from bipc.baselines.propel.groups import period_groups
from bipc.cases import SIZES, Perturbation
from bipc.errors import InputError, require_choice, require_number
from bipc.evaluation.methods import DESCRIPTIONS, in_order
from bipc.learning.labelling import LabelParams
from bipc.learning.settings import NetworkParams
from bipc.learning.training_data import FeatureParams
from bipc.mip.families import integer_families
from bipc.mip.instance import Instance
from bipc.prediction.targets import TargetParams
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.tasks import Resources
from pipeline import files

FEWEST_INSTANCES = 6
"""The split needs this many to have a test instance."""

_KEYS = (
    *("case", "factory", "data", "size", "scale", "solver", "network", "launcher", "methods"),
    *("time_limit", "threads", "gap", "solver_options", "count", "test_last", "seed", "perturbation"),
    *("families", "reference", "backdoor", "label", "taxonomy", "features", "targets"),
    *("train", "tune", "propel", "id_pas", "resources"),
)


@dataclass(frozen=True)
class Settings:
    values: dict[str, Any]
    """As in params.yaml, with the groups' values in place of nulls."""
    data: Path | None
    methods: list[str]
    solver: Solver
    perturbation: Perturbation
    families: dict[str, str]
    reference: ReferenceParams
    backdoor: BackdoorParams
    label: LabelParams
    features: FeatureParams
    targets: TargetParams
    axes: dict[str, list[Any]]
    """The training settings that are lists."""
    grid: list[NetworkParams]
    tune: TuneParams
    propel: PropelParams
    id_pas: IdPasParams
    resources: Resources
    training_threads: int

    @classmethod
    def of(cls, given: dict[str, Any]) -> Settings:
        _require_known("", given, _KEYS)
        values: dict[str, Any] = dict.fromkeys(_KEYS) | given

        def section(name: str, keys: Collection[str] | None = None) -> dict[str, Any]:
            entries = {} if values[name] is None else values[name]
            if not isinstance(entries, dict):
                raise InputError(f"{name} must map names to values, not {entries!r}. See {files.PARAMS}.")
            if keys is not None:
                _require_known(f"{name}.", entries, keys)
            return {str(key): value for key, value in entries.items() if value is not None}

        def build(name: str, kind: Any, /, **set_elsewhere: Any) -> Any:
            return kind(**section(name, _fields(kind, *set_elsewhere)), **set_elsewhere)

        require_choice("size", values["size"], SIZES)
        require_number("count", values["count"], least=FEWEST_INSTANCES, whole=True)
        if values["test_last"] is not None:
            require_number("test_last", values["test_last"], least=1, whole=True)
            most = values["count"] - FEWEST_INSTANCES + 1
            if values["factory"] is not None and values["test_last"] > most:
                raise InputError(f"test_last must leave instances to learn from: at most {most} with this count.")
        require_number("seed", values["seed"], whole=True)
        if not isinstance(values["data"], str) or not values["data"]:
            raise InputError(f"data must be a path, or {files.NO_DATA} for none, not {values['data']!r}.")
        data = None if values["data"] == files.NO_DATA else Path(values["data"])
        if data is not None and not data.exists():
            raise InputError(f"data names {data}, which does not exist. Give its path from {Path.cwd()}.")
        if data is None and values["factory"] is None:
            raise InputError(f"The case {values['case']} reads your own models. Set data to their folder.")

        switches = section("methods", DESCRIPTIONS)
        for method, switch in switches.items():
            require_choice(f"methods.{method}", switch, (False, True))
        if not any(switches.values()):
            raise InputError("Every method is switched off. Set at least one of methods to true.")

        taxonomy = dict.fromkeys(("architecture", "variables", "features"), "auto")
        taxonomy |= section("taxonomy", taxonomy)
        train = section("train", _fields(NetworkParams, "architecture"))
        axes = {name: value for name, value in train.items() if isinstance(value, list)}
        for name, axis in axes.items():
            if not axis or any(axis.count(value) > 1 for value in axis):
                raise InputError(f"train.{name} must be a value or a list of different values, not {axis!r}.")
        points = (train | dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values()))

        resources = section("resources", [*_fields(Resources), "training_threads"])
        training_threads = resources.pop("training_threads", 1)
        require_number("resources.training_threads", training_threads, least=1, most=1024, whole=True)
        return cls(
            values=values,
            data=data,
            methods=in_order(method for method, switch in switches.items() if switch),
            solver=Solver(values["solver"], values["threads"], gap=values["gap"], options=section("solver_options")),
            perturbation=build("perturbation", Perturbation),
            families=section("families"),
            reference=build("reference", ReferenceParams),
            backdoor=build("backdoor", BackdoorParams),
            label=build("label", LabelParams),
            features=build("features", FeatureParams, kind=taxonomy["features"]),
            targets=build("targets", TargetParams, variables=taxonomy["variables"]),
            axes=axes,
            grid=[NetworkParams(**point, architecture=taxonomy["architecture"]) for point in points],
            tune=build("tune", TuneParams, time_limit=values["time_limit"]),
            propel=build("propel", PropelParams),
            id_pas=build("id_pas", IdPasParams),
            resources=Resources(**resources),
            training_threads=training_threads,
        )

    def check(self, reference: Instance) -> None:
        """Refuse the settings that do not suit this model."""
        self.backdoor.check(integer_families(reference, self.families), reference.name)
        self.features.domain_names(reference)
        if "propel" in self.methods:
            period_groups(reference, self.propel.period, self.propel.groups)


def _fields(kind: Any, *but: str) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in but]


def _require_known(prefix: str, entries: Collection[Any], keys: Collection[str]) -> None:
    for key in entries:
        if key not in keys:
            close = difflib.get_close_matches(str(key), keys, n=1)
            remedy = f"Did you mean {prefix}{close[0]}?" if close else f"Use one of {', '.join(keys)}."
            raise InputError(f"There is no setting {prefix}{key}. {remedy}")
