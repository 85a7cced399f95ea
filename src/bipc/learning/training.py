"""Train a trial: a network of any architecture, or a plug-in. P2 is trained one chunk of columns after another."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import pairwise

import numpy as np
import pytorch_lightning as pl
import torch
from torch.utils.data import DataLoader
from tqdm.auto import tqdm

from bipc.errors import InputError
from bipc.learning.column_examples import Day
from bipc.learning.column_scores import column_scores
from bipc.learning.lightning import Network, quiet_trainer, seeded
from bipc.learning.networks import Batch, GlobalNetwork, SharedNetwork, VariableWiseNetworks, prior_of
from bipc.learning.plugin_fit import fit_plugin
from bipc.learning.settings import NetworkParams, taxonomy_code
from bipc.learning.training_data import Examples, TrainingData
from bipc.learning.trial import Trial, scores
from bipc.prediction.registry import source_key
from bipc.prediction.shared import starting_logits
from bipc.storage import Arrays, digest
from bipc.tasks import Store
from bipc.tasks.keys import code_key

_Task = tuple[Network, Iterable[Batch], Iterable[Batch]]
"""An untrained network, with its training and validation batches."""


def train(
    data: TrainingData,
    params: NetworkParams,
    store: Store | None = None,
    progress: bool = False,
    seconds: float = math.inf,
) -> Trial:
    """Training stops after `seconds` with its best epoch. A trial that the store already holds is not trained again."""
    params = params.heeded()
    own_code = source_key(params.predictor) if params.is_plugin else None
    key = digest("trial", code_key(__name__), own_code, data.key, asdict(params), seconds)
    if store is not None and (record := store.get(key)) is not None:
        return Trial.from_record(record)
    began, architecture = time.process_time(), params.architecture_for(data.history)
    end = time.monotonic() + seconds
    curves: list[list[float]] = []
    if params.is_plugin:
        weights = fit_plugin(data, params, end)
    else:
        weights, curves = (_fit_backdoor if params.paper else _fit_chunks)(data, params, progress, end)
    domains, metrics = data.history.domains, {}
    if architecture != "P3":
        scored = _validation_parts(data, params)[1]
        metrics = scores(domains, data.history.frequency, weights, scored, params.counted(domains))
    if data.columns is not None:
        metrics |= column_scores(data, weights)
    code = taxonomy_code(architecture, domains, bool(data.encoder.domain_names))
    trial = Trial(params, code, weights, metrics, curves, time.process_time() - began, data.key)
    if store is not None:
        store.put(key, trial.record())
    return trial


def _fit_backdoor(
    data: TrainingData, params: NetworkParams, progress: bool, end: float
) -> tuple[Arrays, list[list[float]]]:
    """The paper's task. The weights list the columns that they have `learned`, and hold the frequencies of all."""
    data = data.on_best_plans()
    frequency, targets = data.history.frequency, data.train.targets
    rows = np.flatnonzero(params.counted(data.history.domains) & (targets != targets[0]).any(axis=0))
    if params.architecture_for(data.history) == "P2":
        room = max(1, int(params.paper_megabytes * 2**20 / (4 * _weights_per_column(data, params))))
        rows = np.sort(rows[np.argsort(frequency[rows].max(axis=1), kind="stable")[:room]])
    weights, curves = _fit_chunks(data.of_columns(rows), params, progress, end)
    return weights and weights | {"learned": rows, "prior": prior_of(torch.tensor(frequency).float()).numpy()}, curves


def _fit_chunks(
    data: TrainingData, params: NetworkParams, progress: bool, end: float
) -> tuple[Arrays, list[list[float]]]:
    """The best weights and the loss curves of all chunks together. The chunks share the time until `end` evenly."""
    chunks = _chunks(data, params)
    weights: Arrays = {}
    curves, epochs = np.zeros((params.epochs, 2)), 0
    disable = None if progress else True
    with tqdm(total=len(chunks) * params.epochs, desc="Training a network", leave=False, disable=disable) as bar:
        for done, chunk in enumerate(chunks):
            now, count = time.monotonic(), chunks[-1].stop
            network = fit_network(data, params, chunk, _Clock(bar, now + (end - now) / (len(chunks) - done)))
            epochs = max(epochs, len(network.curves))
            # A chunk that was stopped stays at its last losses.
            losses = np.pad(network.curves, ((0, params.epochs - len(network.curves)), (0, 0)), "edge")
            curves += losses * (chunk.stop - chunk.start) / count
            if len(chunks) == 1:
                weights = network.best
                continue
            for name, array in network.best.items():
                if name not in weights:
                    weights[name] = np.empty((count, *array.shape[1:]), dtype=np.float32)
                weights[name][chunk] = array
    return weights, curves[:epochs].tolist()


def _chunks(data: TrainingData, params: NetworkParams) -> list[slice]:
    """The columns of each network. There are none where there is nothing to learn, and only P2 has several."""
    architecture, count = params.architecture_for(data.history), len(data.history.domains.active)
    if architecture == "P3":
        if data.columns is None:
            raise InputError(
                "The features were built without P3. Add it to taxonomy.architecture, and build them again."
            )
        count = len(data.columns.keys) if any(len(day.used) for day in data.columns.train) else 0
    size = chunk_size(data, params) if architecture == "P2" else max(count, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def fit_network(
    data: TrainingData, params: NetworkParams, chunk: slice = slice(None), callback: pl.Callback | None = None
) -> Network:
    """Train on these columns, or for P3 on all. The best weights are left in the network's `best`."""
    with seeded(params.seed):
        shared = params.shared(data.history.memory)
        network, training, validation = _by_day(data, params) if shared else _by_column(data, params, chunk)
        # Lightning's sanity check is the validation of the untrained network.
        with quiet_trainer(params.epochs, callbacks=callback, num_sanity_val_steps=-1) as trainer:
            trainer.fit(network, training, validation)
    return network


def _by_column(data: TrainingData, params: NetworkParams, chunk: slice) -> _Task:
    kind = VariableWiseNetworks if params.architecture_for(data.history) == "P2" else GlobalNetwork
    frequency = torch.from_numpy(data.history.frequency[chunk]).float()
    network = kind(frequency, data.train.overall.shape[1], data.train.local.shape[2], params)
    network.examples = len(data.train)
    training = _Batches(data.train, chunk, params.batch_size, np.random.default_rng(params.seed))
    return network, training, _Batches(_validation_parts(data, params)[0], chunk, max(params.batch_size, 128), None)


def _by_day(data: TrainingData, params: NetworkParams) -> _Task:
    assert data.columns is not None
    network = SharedNetwork(data.columns.train[0].inputs.table.shape[1], data.memory.families, params)
    splits = data.columns.train, data.columns.validation
    days, held = ([batch_of(day) for day in split if len(day.used)] for split in splits)
    return network, DataLoader(days, None, shuffle=True), DataLoader(held or days, None)  # type: ignore[arg-type]


def batch_of(day: Day) -> Batch:
    inputs = day.inputs
    codes = inputs.family.astype(np.int64), inputs.group.astype(np.int64)
    return tuple(map(torch.tensor, (inputs.table, starting_logits(inputs), *codes, day.used.astype(float))))


def chunk_size(data: TrainingData, params: NetworkParams) -> int:
    """How many variable-wise networks fit the memory allowed."""
    local_size, sizes, weights = data.train.local.shape[2], _sizes(data, params), _weights_per_column(data, params)
    # Weights are held five times: with gradients, Adam's two moments and the best copy. Activations, three times.
    floats = 5 * weights + 3 * params.batch_size * sum(sizes) + (len(data.train) + len(data.validation)) * local_size
    return max(1, int(params.chunk_megabytes * 2**20 / (4 * floats)))


def _sizes(data: TrainingData, params: NetworkParams) -> list[int]:
    classes, train = data.history.frequency.shape[1], data.train
    return VariableWiseNetworks.sizes(classes, train.overall.shape[1], train.local.shape[2], params)


def _weights_per_column(data: TrainingData, params: NetworkParams) -> int:
    return sum((inputs + 1) * outputs for inputs, outputs in pairwise(_sizes(data, params)))


def _validation_parts(data: TrainingData, params: NetworkParams) -> tuple[Examples, Examples]:
    """The examples that choose the best epoch, and those that score the result.

    Where each column chooses its own epoch, scores on the same examples would flatter it, so each gets half.
    """
    whole = data.validation
    if len(whole) < 2 or params.architecture_for(data.history) != "P2":
        return whole, whole
    even, odd = (Examples(whole.overall[at::2], whole.local[at::2], whole.targets[at::2]) for at in (0, 1))
    return even, odd


class _Batches:
    """Slices of tensors that are in memory. A DataLoader would spend longer collating than the network computing."""

    def __init__(self, examples: Examples, chunk: slice, size: int, shuffle: np.random.Generator | None) -> None:
        parts = examples.overall, examples.local[:, chunk], examples.targets[:, chunk]
        self._overall, self._local, self._targets = (torch.from_numpy(np.ascontiguousarray(part)) for part in parts)
        self._size, self._shuffle = size, shuffle

    def __len__(self) -> int:
        return -(-len(self._targets) // self._size)

    def __iter__(self) -> Iterator[Batch]:
        count = len(self._targets)
        order = torch.from_numpy(np.arange(count) if self._shuffle is None else self._shuffle.permutation(count))
        for rows in order.split(self._size):
            yield self._overall[rows], self._local[rows], self._targets[rows]


class _Clock(pl.Callback):
    """Moves the bar, and stops at `end`. An epoch that is cut short is still validated, so it can be the best."""

    def __init__(self, bar: tqdm, end: float) -> None:
        self._bar, self._end = bar, end

    def on_train_batch_end(self, trainer: pl.Trainer, *_: object, **__: object) -> None:
        trainer.should_stop |= time.monotonic() >= self._end

    def on_train_epoch_end(self, *_: object, **__: object) -> None:
        self._bar.update()
