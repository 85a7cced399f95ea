"""The stages that train and tune the other methods."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from bipc.baselines.fitted import Fitted
from bipc.baselines.focus import tune_focus
from bipc.baselines.id_pas import IdPasParams
from bipc.baselines.id_pas import fit as fit_id_pas
from bipc.baselines.paper.method import tune_paper
from bipc.baselines.paper.network import best_network, paper_grid
from bipc.baselines.propel import PropelParams
from bipc.baselines.propel import fit as fit_propel
from bipc.baselines.reuse.tuning import tune_reuse
from bipc.learning.selection import best_trial
from bipc.learning.settings import NetworkParams
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.stages.params import Params
from bipc.stages.phase_two import limit_torch, train_network
from bipc.stages.progress import say, steps
from bipc.stages.workspace import Metrics, Workspace
from bipc.storage import write_json
from bipc.tasks import Runner


def propel(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Train and tune PROPEL, if it is among the methods."""
    return _fit_baseline("propel", fit_propel, params.propel, work, params, runner)


def id_pas(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Train and tune ID-PaS+, if it is among the methods."""
    return _fit_baseline("id-pas", fit_id_pas, params.id_pas, work, params, runner)


def controls(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Train or tune the controls that are among the methods."""
    fitted: dict[str, Metrics] = {}
    for method, fit in (("bipc-paper", _fit_paper), ("bipc-f1", _fit_f1)):
        if method in params.methods:
            fitted[method] = fit(work, params, runner)
    for method, tune in (("mip-focus", tune_focus), ("reuse", partial(tune_reuse, work.data.history))):
        if method in params.methods:
            tuning = tune(work.instances, work.labels, work.solver, params.tune, runner)
            say(f"The best settings of {method}: {tuning.winner}", runner.progress)
            fitted[method] = {"choice": tuning.winner, "seconds": tuning.seconds}
    work.controls = fitted
    return fitted


def _fit_baseline(
    method: str,
    fit: Callable[..., Fitted],
    own: PropelParams | IdPasParams,
    work: Workspace,
    params: Params,
    runner: Runner,
) -> Metrics:
    out = work.baseline_folder(method)
    curves: list[dict[str, float]] = []
    if method not in params.methods:
        say(f"{method} is switched off.", runner.progress)
        out.mkdir(parents=True, exist_ok=True)
        write_json(work.curves_file(method), curves)
        return {}

    bar = ExitStack()
    advance: list[Callable[[], None]] = []

    def on_epoch(epoch: int, metrics: Mapping[str, float]) -> None:
        curves.append({"epoch": epoch, **metrics})
        # The first epochs are the classifier's. The LPs before them and an agent's solves have bars of their own.
        if not advance:
            advance.append(bar.enter_context(steps(f"Training {method}", own.epochs, runner.progress)))
        if len(curves) <= own.epochs:
            advance[0]()
        if len(curves) == own.epochs:
            bar.close()

    limit_torch(params)
    with bar:
        fitted = fit(work.instances, work.labels, work.solver, own, params.tune, runner, out, on_epoch)
    write_json(work.curves_file(method), curves)
    say(f"The best settings of {method}: {fitted.tuning.winner}", runner.progress)
    best = fitted.tuning.score(fitted.tuning.winner)
    return {"validation": {"pg": best.pg, "pi": best.pi}}


def _fit_paper(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """The grid that bipc chooses from, and then the tuning that the other baselines get."""

    def train(data: TrainingData, network: NetworkParams, trials: float) -> Trial:
        limited = replace(params, training_seconds=params.training_seconds and trials * params.training_seconds)
        return train_network(data, network, limited, runner.store, runner.progress)

    say("Training bipc-paper", runner.progress)
    best = best_network(work.data, paper_grid(trial.params for trial in work.trials), train)
    best.save(work.network_file("bipc-paper"))
    tuning = tune_paper(work.data, best, work.instances, work.labels, work.solver, params.tune, runner)
    say(f"The best settings of bipc-paper: {tuning.winner}", runner.progress)
    return {"val_loss": best.metrics["val_loss"], "choice": tuning.winner, "seconds": best.seconds + tuning.seconds}


def _fit_f1(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """The best of the same grid that bipc chooses from."""
    data, trials = work.data.without_domain_features(), []
    with steps("Training bipc-f1", len(work.trials), runner.progress) as step:
        for trial in work.trials:
            trials.append(train_network(data, trial.params, params, runner.store, runner.progress))
            step()
    best = best_trial(trials)
    best.save(work.network_file("bipc-f1"))
    return {"val_loss": best.metrics["val_loss"], "seconds": sum(trial.seconds for trial in trials)}
