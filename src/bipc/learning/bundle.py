"""The bundle: everything that solving a new instance needs, as a versioned folder of safetensors and JSON."""

from __future__ import annotations

import json
import os
import re
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from bipc.correction.completion import complete
from bipc.correction.loop import correct
from bipc.correction.prediction import Prediction
from bipc.correction.schedule import Schedule
from bipc.errors import InputError
from bipc.learning.coverage import Coverage
from bipc.learning.examples import Encoder
from bipc.learning.forward import probabilities
from bipc.learning.history import History, arrays_of
from bipc.learning.summary import Summary as Summary
from bipc.learning.summary import from_table, require_keys, require_kind
from bipc.mip.instance import Instance
from bipc.mip.structure import Structure
from bipc.outputs import head, is_foreign, is_record, require_store, require_writable
from bipc.solvers import Relaxation, Search
from bipc.storage import (
    Arrays,
    Record,
    atomic_file,
    atomic_folder,
    digest,
    load_record,
    nest,
    require_format,
    save_record,
    unnest,
    write_json,
)

VERSION = 1
_INDEX, _ARRAYS = "bundle.json", "arrays.safetensors"
_LITTER = re.compile(r"\.DS_Store|\.+(bundle\.json|arrays\.safetensors)(\.[0-9a-f]{12}\.tmp)+")
"""What a file manager, or a save that was killed, leaves in a bundle."""
_LP_SHARE = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Bundle:
    structure: Structure
    coverage: Coverage
    history: History
    encoder: Encoder
    weights: Arrays
    """Empty where the label frequencies are the prediction."""
    schedule: Schedule
    summary: Summary
    pays: bool = True
    """False where the plain solver won on validation. Solving then uses the plain solver."""

    @property
    def gain(self) -> float | None:
        """The plain solver's mean primal integral over ours, on validation. None where learning does not pay."""
        scores = self.summary.validation
        return scores["plain_pi"] / scores["pi"] if self.pays and scores.get("pi") else None

    def align(self, instance: Instance) -> Instance:
        """Match an instance to the bundle by name."""
        return self.structure.align(instance, "the bundle", "Fit again on files with this structure.")

    def predict(
        self, instance: Instance, relaxation: Relaxation | None = None, *, choose_one: bool = True
    ) -> Prediction:
        """Predict the integer columns of an aligned instance."""
        history = self.history
        point, chances = history.embedding(instance), history.frequency
        if self.weights:
            overall, local = self.encoder.overall(instance, point), self.encoder.per_column(instance, relaxation)
            chances = probabilities(self.weights, overall, local)
        return history.decode(instance, point, chances, choose_one=choose_one)

    def __call__(self, search: Search) -> None:
        """The online step, on an aligned instance."""
        if not self.pays:
            search.solve()
            return
        relaxation = None
        if self.encoder.lp and self.weights:
            # The gap is 1 until there is a plan, so the LP has to wait for one.
            complete(search, self.predict(search.instance), self.schedule, self.history.experience)
            relaxation = search.relax(_LP_SHARE * search.time_limit)
        correct(search, self.predict(search.instance, relaxation), self.schedule, self.history.experience)

    @cached_property
    def key(self) -> str:
        """A hash of what decides the bundle's behaviour."""
        return digest(self._record(), asdict(self.schedule), self.pays)

    def describe(self) -> str:
        summary, classes, scores = self.summary, self.history.classes, self.summary.validation
        varying = classes.backdoor[classes.active].sum()
        lines = [
            f"Backdoor: {summary.backdoor} ({classes.backdoor.sum():,} of {len(self.structure.column_names):,} "
            f"columns; {varying:,} vary in {summary.training_instances:,} training instances)",
            f"Taxonomy: {summary.taxonomy}",
        ]
        if scores:
            setting = f"n = {scores['instances']:.0f}, {summary.solver}, {summary.time_limit:g} s"
            figures = (
                f"PI {scores['pi']:.3g} against {scores['plain_pi']:.3g}, "
                f"PG {scores['pg']:.3g}% against {scores['plain_pg']:.3g}%"
            )
            if self.gain is None:
                lines.append(f"Gain on validation: none ({figures}; {setting}). Solving will use the plain solver.")
            elif self.gain < 1.05:
                lines.append(f"Gain on validation: slight ({figures}; {setting})")
            else:
                lines.append(f"Gain on validation: {self.gain:.1f} times lower primal integral ({figures}; {setting})")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.describe()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the bundle into a new or empty folder, or over an earlier bundle."""
        folder = Path(folder)
        _require_no_loss(folder)
        index = {"kind": "bundle", "version": VERSION, "pays": self.pays, "schedule": asdict(self.schedule)}
        with ExitStack() as stack:
            if _must_stay(folder):
                paths = [stack.enter_context(atomic_file(folder / name)) for name in (_ARRAYS, _INDEX)]
            else:
                scratch = stack.enter_context(atomic_folder(folder))
                paths = [scratch / _ARRAYS, scratch / _INDEX]
            save_record(paths[0], self._record(), "bundle", VERSION)
            write_json(paths[1], index | {"summary": asdict(self.summary)})

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Bundle:
        path = Path(folder) / _INDEX
        if not path.is_file():
            raise InputError(f"{folder} is not a bundle: it has no {_INDEX}. Make one with `bipc fit`.")
        try:
            index = json.loads(path.read_bytes())
            require_format(path, index, "bundle", VERSION)
            settings = _settings(path, index)
            record = load_record(path.with_name(_ARRAYS), "bundle", VERSION)
            return cls(
                Structure.from_arrays(unnest("structure", record.arrays)),
                Coverage(**unnest("coverage", record.arrays)),
                History.from_arrays(unnest("history", record.arrays)),
                Encoder.from_record(Record(record.facts, unnest("encoder", record.arrays))),
                unnest("weights", record.arrays),
                *settings,
            )
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise InputError(f"{path} is damaged ({error}). Restore it, or fit again.") from None

    def _record(self) -> Record:
        encoder = self.encoder.record()
        arrays = nest("structure", self.structure.arrays()) | nest("coverage", arrays_of(self.coverage))
        arrays |= nest("history", self.history.arrays()) | nest("encoder", encoder.arrays)
        return Record(encoder.facts, arrays | nest("weights", self.weights))


def require_replaceable(folder: Path) -> None:
    """Find out before a fit that its bundle, or the finished solves beside it, could not be kept there."""
    _require_no_loss(folder)
    work = Path(f"{os.path.realpath(folder)}.work")
    require_store(work)
    require_writable(folder, folder if _must_stay(folder) else work.parent)


def _require_no_loss(folder: Path) -> None:
    """Saving replaces the folder, so it must hold nothing but an earlier bundle."""
    if not os.path.exists(folder):
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, and a bundle is a folder. Choose another name.")
    if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
        raise InputError(f"{folder} is write-protected. Choose another folder for the bundle, or make it writable.")
    # One recognised file vouches for the other, so that fitting again mends a damaged bundle.
    ours = is_record(head(folder / _ARRAYS)) or re.search(rb'"kind"\s*:\s*"bundle"', head(folder / _INDEX))
    for path in sorted(folder.iterdir()):
        if is_foreign(path, lambda _: ours) if path.name in (_INDEX, _ARRAYS) else not _LITTER.fullmatch(path.name):
            raise InputError(f"{folder} holds {path.name}, which is no part of a bundle. Choose a new or empty folder.")


def _must_stay(folder: Path) -> bool:
    """A mount point cannot be swapped for a new folder, a shell would stay in the old one, and links would be cut."""
    return os.path.isdir(folder) and (
        os.path.ismount(folder.resolve())
        or folder.samefile(".")
        or any((folder / name).is_symlink() for name in (_INDEX, _ARRAYS))
    )


def _settings(path: Path, index: dict[str, object]) -> tuple[Schedule, Summary, bool]:
    try:
        require_keys("it", index, ("schedule", "summary", "pays"))
        require_kind("pays", index["pays"], "true or false")
        summary = from_table(Summary, "summary", index["summary"])
        summary.check()
        return from_table(Schedule, "schedule", index["schedule"]), summary, bool(index["pays"])
    except InputError as error:
        raise InputError(f"{path} is damaged: {error} Correct it, or fit again.") from None
