"""The names under which version 1 of labels and bundles stores operators. The left side of each table is frozen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from bipc.history.operator_stats import PROOFS, OperatorStats, Stats

SCOPES = {"backdoor": "backdoor", "all": "all", "gates": "linking"}
NEIGHBOURHOODS = {
    "confidence": "selective relaxation",
    "history": "crossover",
    "zeros": "zero fixing",
    "graph": "graph neighbourhood",
    "widen": "bound adjustment",
    "leap": "perturbation",
    "sensitivity": "RINS",
}
LATER_NEIGHBOURHOODS = {"nonzeros": "non-zero fixing"}
"""Only statistics are stored under these. A schedule that names all the others has them too."""
REMOVED_NEIGHBOURHOODS = {"support": "graph neighbourhood"}
"""A schedule that names one of these gets the nearest that there is. Their statistics are kept, and not used."""
STARTS = {
    "recall": "stored solution",
    "propagation": "fix and propagate",
    "zeros": "fix zeros",
    "all-nearest": "fix similar solution (all)",
    "gates-nearest": "fix similar solution (linking)",
    "relaxation": "RENS",
    "repair": "fix prediction",
    "solver": "solver heuristics",
}
LATER_STARTS = {
    "greedy": "greedy repair",
    "dive": "dive near similar solutions",
    "rounding": "round the LP",
    "idle": "repair doing nothing",
}
"""Only statistics are stored under these. A schedule never names them, because the first release would refuse it."""
MERGED_STARTS = {
    "backdoor-predicted": "fix prediction",
    "unlikely": "fix zeros",
    "agreement": "fix similar solution (all)",
}

_NAMES = {f"opening {stored}": name for stored, name in (STARTS | LATER_STARTS).items()} | {
    f"{stored_scope} {stored}": f"{name} ({scope})"
    for stored_scope, scope in SCOPES.items()
    for stored, name in (NEIGHBOURHOODS | LATER_NEIGHBOURHOODS).items()
}
_NAMES |= {"index 1": "index (1)", "index 2": "index (2)", "index 3": "index (3)", "index 1+2": "index (1 and 2)"}
_STORED = {name: stored for stored, name in _NAMES.items()}
_MERGED = {f"opening {stored}": name for stored, name in MERGED_STARTS.items()}


def encode_stats(stats: Stats) -> dict[str, list[float]]:
    return {_STORED.get(name, name): [one.rounds, one.seconds, one.reward, one.log_size] for name, one in stats.items()}


def decode_stats(stored: Mapping[str, Sequence[float]]) -> dict[str, OperatorStats]:
    """A merged start heuristic takes the statistics of the part that served best."""
    stats = {
        _NAMES.get(name, name): OperatorStats(rounds=rounds, seconds=seconds, reward=reward, log_size=log_size)
        for name, (rounds, seconds, reward, log_size) in stored.items()
    }
    for part, name in _MERGED.items():
        if part in stats:
            rivals = [stats[one] for one in (name, part) if one in stats]
            stats[name] = max(rivals, key=lambda one: one.reward / (one.seconds + 1e-3))
    if PROOFS not in stats and (full := stats.get("full model")):  # Before they had an entry, that one counted them.
        stats[PROOFS] = OperatorStats(full.rounds, 0.0, full.reward)
    return stats
