"""Check settings that come as nested mappings, as in params.yaml, and build the parameter objects from them."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.baselines.id_pas import IdPasParams
from bipc.baselines.propel import PropelParams
from bipc.cases import Perturbation
from bipc.errors import InputError, require_choice, require_number
from bipc.history.series import SeriesParams
from bipc.learning.choice import SelectParams
from bipc.learning.curve import CurveParams
from bipc.learning.labelling import LabelParams
from bipc.learning.settings import NetworkParams, combinations, distinct
from bipc.learning.training_data import FeatureParams
from bipc.prediction.targets import TargetParams
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.stages.instances import FEWEST_INSTANCES
from bipc.stages.methods import METHODS
from bipc.stages.params import Params
from bipc.tasks import Resources

_KEYS = (
    *("solver", "methods", "time_limit", "threads", "gap", "solver_options", "count", "test_last", "test_most"),
    *("seed", "perturbation", "series", "families", "reference", "backdoor", "label", "taxonomy", "features"),
    *("targets", "train", "select", "tune", "propel", "id_pas", "curve", "resources"),
)
_DEFAULTS = {
    "solver": Solver.name,
    "threads": Solver.threads,
    "time_limit": TuneParams.time_limit,
    "count": Params.count,
    "seed": Params.seed,
}


def params_from(given: Mapping[str, Any], others: Collection[str] = ()) -> Params:
    """A None or a missing key takes the library's default. Unknown keys are refused, but for `others` at the top."""
    _require_known("", given, [*others, *_KEYS])
    values: dict[str, Any] = dict.fromkeys(_KEYS) | _DEFAULTS | {k: v for k, v in given.items() if v is not None}

    def section(name: str, keys: Collection[str] | None = None) -> dict[str, Any]:
        entries = {} if values[name] is None else values[name]
        if not isinstance(entries, dict):
            raise InputError(f"{name} must map names to values, not {entries!r}.")
        if keys is not None:
            _require_known(f"{name}.", entries, keys)
        return {str(key): value for key, value in entries.items() if value is not None}

    def build(name: str, kind: Any, /, **set_elsewhere: Any) -> Any:
        return kind(**section(name, _fields(kind, *set_elsewhere)), **set_elsewhere)

    require_number("count", values["count"], least=FEWEST_INSTANCES, whole=True)
    for name in ("test_last", "test_most"):
        if values[name] is not None:
            require_number(name, values[name], least=1, whole=True)
    require_number("seed", values["seed"], whole=True)
    taxonomy = dict.fromkeys(("architecture", "variables", "features"), "auto")
    taxonomy |= section("taxonomy", taxonomy)
    resources = section("resources", [*_fields(Resources), "training_threads"])
    training_threads = resources.pop("training_threads", 1)
    require_number("resources.training_threads", training_threads, least=1, most=1024, whole=True)
    return Params(
        methods=_switched_on(section("methods", METHODS)),
        solver=Solver(values["solver"], values["threads"], gap=values["gap"], options=section("solver_options")),
        count=values["count"],
        test_last=values["test_last"],
        test_most=values["test_most"],
        seed=values["seed"],
        perturbation=build("perturbation", Perturbation),
        series=build("series", SeriesParams),
        families=section("families"),
        reference=build("reference", ReferenceParams),
        backdoor=build("backdoor", BackdoorParams),
        label=build("label", LabelParams),
        features=build("features", FeatureParams, kind=taxonomy["features"]),
        targets=build("targets", TargetParams, variables=taxonomy["variables"]),
        grid=_grid(section("train", _fields(NetworkParams, "architecture")), taxonomy["architecture"]),
        select=build("select", SelectParams),
        tune=build("tune", TuneParams, time_limit=values["time_limit"]),
        propel=build("propel", PropelParams),
        id_pas=build("id_pas", IdPasParams),
        curve=build("curve", CurveParams),
        resources=Resources(**resources),
        training_threads=training_threads,
    )


def _switched_on(switches: Mapping[str, Any]) -> tuple[str, ...]:
    for method, switch in switches.items():
        require_choice(f"methods.{method}", switch, (False, True))
    if not any(switches.values()):
        raise InputError("Every method is switched off. Set at least one of methods to true.")
    return tuple(method for method in METHODS if switches.get(method))


def _grid(train: dict[str, Any], architecture: str | list[str]) -> tuple[NetworkParams, ...]:
    return distinct(NetworkParams(**point) for point in combinations(train | {"architecture": architecture}))


def _fields(kind: Any, *but: str) -> list[str]:
    return [field.name for field in fields(kind) if field.name not in but]


def _require_known(prefix: str, entries: Collection[Any], keys: Collection[str]) -> None:
    for key in entries:
        if key not in keys:
            close = difflib.get_close_matches(str(key), keys, n=1)
            remedy = f"Did you mean {prefix}{close[0]}?" if close else f"Use one of {', '.join(keys)}."
            raise InputError(f"There is no setting {prefix}{key}. {remedy}")
