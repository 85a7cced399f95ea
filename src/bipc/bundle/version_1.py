"""Version 1 of the bundle, spelled out. It is only read, apart from the part that stored training data shares.

Each table maps a stored name to a field. The stored names are frozen: to rename a field, change the right side. To
store anything else, add a module for the next version, and a fixture for it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bipc.bundle.summary import Summary, require_keys, require_kind
from bipc.correction.neighbourhoods import NEIGHBOURHOODS
from bipc.correction.schedule import Schedule
from bipc.correction.starts import STARTS
from bipc.errors import InputError, require_choice
from bipc.history import version_1 as operators
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.prediction.domains import Domains
from bipc.prediction.encoder import Encoder
from bipc.prediction.features import Embedding, LocalFeatures
from bipc.prediction.history import History
from bipc.storage import Arrays, Record, nest, unnest


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


COVERAGE = _same("least", "most")
_DOMAINS = _same("columns", "backdoor", "constant", "wide", "group", "active", "low", "high") | {
    "gates": "linking",
    "bulk": "large",
}
_EMBEDDING = _same("entries", "coefficients", "mean", "spread", "components", "scale")
_HISTORY = _same("frequency", "points", "objectives")
_MATRICES = _same("plans", "departures")
_LOCAL = _same("columns", "mean_plan", "link_rows", "link_starts", "link_signs", "slack_mean", "slack_spread")
_ENCODER = _same("local_mean", "local_spread", "domain_mean", "domain_spread", "scale")
SHARES = {"round_share": "round_share", "repair_share": "completion_share"}
_UNUSED_SHARES = ("patience", "full_share", "first_size", "surprise", "turn_share")
"""Versions 1 and 2 have these too. The search finds such shares for itself."""
_REQUIRED_IN_SUMMARY = _same("backdoor", "taxonomy", "solver", "time_limit", "training_instances")
SUMMARY = _REQUIRED_IN_SUMMARY | _same("validation", "network", "families", "offline_seconds")
_OPERATORS = {
    "moves": operators.NEIGHBOURHOODS | operators.REMOVED_NEIGHBOURHOODS,
    "scopes": operators.SCOPES,
    "openings": operators.STARTS | operators.MERGED_STARTS,
}


def decode_settings(index: dict[str, Any]) -> dict[str, Any]:
    """Arguments for `Bundle`. People edit this file, so an `InputError` names the key that is wrong."""
    require_keys("it", index, ("schedule", "summary", "pays"))
    require_kind("pays", index["pays"], "true or false")
    require_keys("summary", index["summary"], _REQUIRED_IN_SUMMARY, SUMMARY)
    summary = Summary(**_fields(index["summary"], SUMMARY))
    summary.check()
    return {"schedule": _decode_schedule(index["schedule"]), "summary": summary, "pays": index["pays"]}


def decode_arrays(record: Record) -> dict[str, Any]:
    """Arguments for `Bundle`."""
    history, encoder = decode_learned(record)
    return {
        "structure": Structure.from_arrays(unnest("structure", record.arrays)),
        "coverage": Coverage(**_fields(unnest("coverage", record.arrays), COVERAGE)),
        "history": history,
        "encoder": encoder,
        "weights": unnest("weights", record.arrays),
    }


def encode_learned(history: History, encoder: Encoder) -> Record:
    """The part that stored training data shares with a bundle."""
    stats = {name: np.array(sums) for name, sums in operators.encode_stats(history.operator_stats).items()}
    past = by_stored_name(history, _HISTORY) | nest("classes", by_stored_name(history.domains, _DOMAINS))
    past |= nest("embedding", by_stored_name(history.embedding, _EMBEDDING)) | nest("experience", stats)
    for name, matrix in by_stored_name(history, _MATRICES).items():
        past |= nest(name, matrix_arrays(matrix))
    inputs = by_stored_name(encoder, _ENCODER) | nest("local", by_stored_name(encoder.local, _LOCAL))
    facts = {"domain_names": list(encoder.domain_names), "lp": encoder.lp}
    return Record(facts, nest("history", past) | nest("encoder", inputs))


def decode_learned(record: Record) -> tuple[History, Encoder]:
    past, inputs = unnest("history", record.arrays), unnest("encoder", record.arrays)
    stats = {name: sums.tolist() for name, sums in unnest("experience", past).items()}
    history = History(
        domains=Domains(**_fields(unnest("classes", past), _DOMAINS)),
        embedding=Embedding(**_fields(unnest("embedding", past), _EMBEDDING)),
        operator_stats=operators.decode_stats(stats),
        **{field: matrix_from(unnest(name, past)) for name, field in _MATRICES.items()},
        **_fields(past, _HISTORY),
    )
    local = LocalFeatures(**_fields(unnest("local", inputs), _LOCAL))
    names, lp = tuple(record.facts["domain_names"]), record.facts["lp"]
    return history, Encoder(local=local, domain_names=names, lp=lp, **_fields(inputs, _ENCODER))


def _decode_schedule(table: Any) -> Schedule:
    require_keys("schedule", table, (), [*SHARES, *_UNUSED_SHARES, *_OPERATORS])
    chosen = {}
    for key, known in _OPERATORS.items():
        require_kind(f"schedule.{key}", stored := table.get(key, list(known)), "a list in [ ]")
        for name in stored:
            require_choice(f"schedule.{key}", name, known)
        chosen[key] = {known[name] for name in stored}
    names = {f"{title} ({scope})" for title in chosen["moves"] for scope in chosen["scopes"]}
    # This layout has no names for the later operators. Its whole lists stand for all that there are.
    every_move = chosen["moves"] == set(operators.NEIGHBOURHOODS.values())
    later = (one for one in NEIGHBOURHOODS if one.name.partition(" (")[0] not in chosen["moves"])
    names |= {one.name for one in later if every_move and one.scope in chosen["scopes"]}
    every_start = chosen["openings"] == set(operators.STARTS.values())
    schedule = Schedule(
        neighbourhoods=tuple(one for one in NEIGHBOURHOODS if one.name in names),
        starts=tuple(one for one in STARTS if every_start or one.name in chosen["openings"]),
    )
    for key in SHARES.keys() & table.keys():
        try:
            schedule = replace(schedule, **{SHARES[key]: table[key]})
        except InputError as error:
            raise InputError(str(error).replace(SHARES[key], key, 1)) from None
    return schedule


def by_stored_name(holder: object, table: Mapping[str, str]) -> dict[str, Any]:
    return {name: getattr(holder, field) for name, field in table.items()}


def _fields(stored: Mapping[str, Any], table: Mapping[str, str]) -> dict[str, Any]:
    return {field: stored[name] for name, field in table.items() if name in stored}


def matrix_arrays(matrix: csr_array) -> Arrays:
    return {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr, "shape": np.array(matrix.shape)}


def matrix_from(parts: Arrays) -> csr_array:
    return csr_array((parts["data"], parts["indices"], parts["indptr"]), shape=tuple(parts["shape"]))
