"""The table of methods that an evaluation can run: how each is put together, and what it cost offline."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from bipc.baselines import controls, id_pas, propel
from bipc.baselines.fitted import load_seconds
from bipc.baselines.focus import mip_focus
from bipc.baselines.nearest_plan import warm_start
from bipc.baselines.paper.method import bipc_paper
from bipc.baselines.reuse.probe import reuse
from bipc.learning.selection import labelling_seconds
from bipc.learning.trial import Trial
from bipc.prediction.history import History
from bipc.racing.bundled import bipc
from bipc.racing.plain import mip
from bipc.racing.race import Entrant
from bipc.racing.scratch import scratch
from bipc.stages.workspace import Metrics, Workspace


@dataclass(frozen=True)
class Method:
    entrant: Callable[[Workspace], Entrant]
    offline: Callable[[Workspace, str], float] | None = None
    """Its core-seconds of labelling, training and tuning, given its name. None where payback means nothing."""
    bundle_is_enough: bool = False
    """Whether it runs without the other results of the stages, as in `bipc evaluate`."""


def _labelling(work: Workspace, name: str) -> float:
    return labelling_seconds(work.instances, work.labels, work.solver) + _tuning(work, name)


def _tuning(work: Workspace, name: str) -> float:
    return _fitted(work, name).get("seconds", 0.0)


def _fitted(work: Workspace, name: str) -> Metrics:
    """What the stage `controls` left for this method. Empty where it has not run."""
    return work.controls.get(name, {}) if work.has("controls") else {}


def _history(work: Workspace) -> History:
    """For the methods that need fixed columns, and so get the padded instances."""
    bundle, instances = work.bundle, work.instances
    return (
        bundle.history if instances.changes is None else bundle.history.widened(bundle.structure, instances.reference)
    )


def _reuse(work: Workspace) -> Entrant:
    """A full tuning's choice, or else that of the probe which came with the bundle."""
    return reuse(_history(work), _fitted(work, "reuse").get("choice", work.bundle.summary.validation.get("reuse")))


def _focus(work: Workspace) -> Entrant:
    return mip_focus(_fitted(work, "mip-focus").get("choice"))


def _oracle(work: Workspace) -> Entrant:
    """With the best known plans, whichever solve found them."""
    sense, best = work.instances.reference.sense, dict(work.test_labels)
    for name, found in work.independent.items():
        known = best[name].objective if name in best else None
        if found.objective is not None and (known is None or sense * found.objective < sense * known):
            best[name] = found
    return controls.oracle(work.bundle, best)


def _baseline(work: Workspace, name: str) -> float:
    return _labelling(work, name) + load_seconds(work.baseline_folder(name))


def _other_network(work: Workspace, name: str) -> float:
    """All of the bundle but its networks, and the control's own."""
    return work.bundle.summary.offline_seconds - sum(trial.seconds for trial in work.trials) + _tuning(work, name)


def _network(work: Workspace, name: str) -> Trial:
    return Trial.load(work.network_file(name))


def _paper(work: Workspace) -> Entrant:
    return bipc_paper(work.bundle, _network(work, "bipc-paper"), _fitted(work, "bipc-paper").get("choice"))


METHODS = {
    "mip": Method(lambda _: mip(), bundle_is_enough=True),
    "propel": Method(lambda work: propel.load(work.baseline_folder("propel")), _baseline),
    "id-pas": Method(lambda work: id_pas.load(work.baseline_folder("id-pas")), _baseline),
    "bipc": Method(
        lambda work: bipc(work.bundle), lambda work, _: work.bundle.summary.offline_seconds, bundle_is_enough=True
    ),
    "mip-focus": Method(_focus, _tuning, bundle_is_enough=True),
    "warm-start": Method(lambda work: warm_start(_history(work)), _labelling, bundle_is_enough=True),
    "reuse": Method(_reuse, _labelling, bundle_is_enough=True),
    "scratch": Method(lambda _: scratch(), _tuning, bundle_is_enough=True),
    "bipc-paper": Method(_paper, _other_network),
    "bipc-f1": Method(lambda work: controls.bipc_f1(work.bundle, work.data, _network(work, "bipc-f1")), _other_network),
    "frequency": Method(lambda work: controls.frequency(work.bundle), _other_network, bundle_is_enough=True),
    "oracle": Method(_oracle),
}
