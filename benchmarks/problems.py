"""What a benchmark says of a problem, where its instances come from, and the problems of the full benchmark."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import bipc
from bipc.cases import load_case
from bipc.cases.loading import CHANGING_CASES
from bipc.errors import InputError
from bipc.formats.folder import model_files
from bipc.history.series import store_models
from bipc.history.sets import InstanceSet

SERIES = "series"
LONG_SOLVES = 2
THREADED = ("mip", "reuse", "bipc")
TUNED = {"reuse", "propel", "id-pas"}
"""The opponents that take tuning solves."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Instances are numbered from 0. Those that train and then those that tune come just before the raced ones."""

    name: str
    group: str
    """Each group has a geometric mean."""
    source: str
    """A case, or `SERIES` for a folder of models."""
    size: str = "demo"
    data: str = ""
    """A pattern for the file or folder under DATA."""
    solver: str = "highs"
    methods: tuple[str, ...]
    limit: float
    """Seconds for each tuning solve and each raced one."""
    train: int
    tune: int
    raced: int
    first_raced: int
    step: int = 1
    """From one instance's number to the next."""
    tune_solves: int
    """For each method that is tuned."""
    reference_seconds: float
    fixing_seconds: float
    label_seconds: float
    """For each instance. A raced one gets as much again, for a solve that owes nothing to the labels."""
    lp_seconds: float = 0
    """For the LP of each raced instance, where the other solves are too short to give a bound."""
    long_seconds: float = 0
    """For one more solve of each of the first `LONG_SOLVES` raced instances, which owes nothing to the labels."""
    on_two_threads: int = 0
    """On this many raced instances, `THREADED` run again with two threads each."""
    epochs: int = 100
    overhead: float
    """An estimate of one run's core-seconds outside solves: imports, instances, features and training."""
    heavy: bool = False
    """It takes gigabytes, so that no two of its kind run at once."""
    tiny: bool = False
    note: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "methods", tuple(self.methods))  # JSON gives a list.
        if self.numbers("train")[0] < 0:
            raise InputError(f"{self.name} has too few instances before number {self.first_raced} to train and tune.")

    def numbers(self, split: str) -> range:
        """The raced instances are the split "test", which the library keeps out of all training and tuning."""
        start, stop = {
            "train": (-self.train - self.tune, -self.tune),
            "validation": (-self.tune, 0),
            "test": (0, self.raced),
        }[split]
        return range(self.first_raced + start * self.step, self.first_raced + stop * self.step, self.step)

    @property
    def core_seconds(self) -> float:
        """An estimate for a first run, with every solve at its limit."""
        labels = (self.train + self.tune + 2 * self.raced) * self.label_seconds
        bounds = self.raced * self.lp_seconds + LONG_SOLVES * self.long_seconds
        tuning = (1 + len(TUNED.intersection(self.methods))) * self.tune_solves
        racing = len(self.methods) * self.raced + 2 * len(THREADED) * self.on_two_threads
        return self.reference_seconds + labels + bounds + (tuning + racing) * self.limit + self.overhead

    def path(self, data: Path) -> Path | None:
        if not self.data:
            return None
        if len(found := list(data.glob(self.data))) != 1:
            raise InputError(f"{self.name} needs one {data / self.data}, and there are {len(found)}. Correct DATA.")
        return found[0]

    def store(self, data: Path, folder: Path) -> InstanceSet:
        reference, instance = self._instances(data)
        splits = "train", "validation", "test"
        days = [(k, one) for one in splits for k in self.numbers(one)]
        if self.source in CHANGING_CASES:
            return store_models([instance(k) for k, _ in days], folder, lambda at: days[at][1], progress=False)[0]
        return InstanceSet.write(folder, reference, ((instance(k), one) for k, one in days))

    def _instances(self, data: Path) -> tuple[bipc.Instance, Callable[[int], bipc.Instance]]:
        """The reference, and the instance of each number."""
        first, path = self.numbers("train")[0], self.path(data)
        if self.source == SERIES:
            if len(files := model_files(path)) <= self.numbers("test")[-1]:
                raise InputError(f"{path} holds only {len(files)} models. Copy the whole series there.")
            return bipc.read(files[first]), lambda number: bipc.read(files[number])
        case = load_case(self.source, self.size, path)
        # The first day of the year may be seasons away from the days in use.
        return case.instance(first) if self.source == "uc" else case.reference(), case.instance


TINY_UC = {"reference_seconds": 30, "label_seconds": 10, "raced": 1}
"""With labels of 3 s, most days of the real grid get no plan."""


def made_tiny(problem: Problem, **changes: object) -> Problem:
    """The same problem with the least counts and limits that still take it through all of its code."""
    counts = {"train": 4, "tune": 1, "raced": 2, "tune_solves": 5, "epochs": 2}
    seconds = {"limit": 0.3, "reference_seconds": 3, "fixing_seconds": 0.1, "label_seconds": 0.8}
    rest = {name: min(getattr(problem, name), 1) for name in ("lp_seconds", "long_seconds", "on_two_threads")}
    rest |= {"overhead": 12, "tiny": True}
    return replace(problem, **counts | seconds | rest | changes)


CASES = ("mmcnp", "slap", "course", "ocp", "ofp")
HEAVY = ("ocp", "ofp")
"""They have from 0.3 to 2 million columns, and the other cases under 0.1 million."""
ROUTES = ("FC_2", "FC_3", "FC_4", "FC_5")
PUBLIC_SERIES = ("bnd_s1", "obj_s1", "rhs_obj_s2", "rhs_s1", "rhs_s2")
FIT_GUROBI = ("FC_2", "FC_3", "obj_s1", "rhs_s2")
"""Within 2,000 rows and columns."""

FEW = ("mip", "reuse", "bipc")
CONTROLS = (*FEW, "scratch", "frequency", "oracle")
EVERY = (*CONTROLS, "propel", "id-pas", "bipc-paper")

LARGE = Problem(
    name="",
    group="",
    source="",
    methods=FEW,
    limit=30,
    train=16,
    tune=4,
    raced=6,
    first_raced=1000,
    tune_solves=16,
    reference_seconds=120,
    fixing_seconds=10,
    label_seconds=20,
    on_two_threads=2,
    overhead=100,
)
SMALL = replace(
    LARGE,
    limit=10,
    train=20,
    raced=10,
    reference_seconds=30,
    fixing_seconds=2,
    label_seconds=5,
    on_two_threads=4,
    overhead=40,
)


def _case(name: str, size: str, **changes: object) -> Problem:
    heavy = name in HEAVY
    overhead = {"overhead": 450 if heavy else 200}
    return replace(LARGE, name=f"{name}-{size}", group=size, source=name, size=size, heavy=heavy, **overhead | changes)


def _routes(name: str) -> Problem:
    return replace(SMALL, name=name, group="routes", source="mmcnp", data=f"middle_mile/rts_{name}_*.csv", limit=5)


def _series(name: str) -> Problem:
    """It learns from files 1 to 40, and races 41 to 50."""
    counts = {"train": 32, "tune": 8, "first_raced": 40}
    return replace(SMALL, name=name, group="series", source=SERIES, data=f"series/{name}", **counts)


def _tiny(problem: Problem) -> Problem:
    if problem.group in ("hard", "very-hard") and problem.source != "mmcnp":
        note = f"it ran at the size `demo`, because `{problem.size}` is too large for tiny limits."
        return made_tiny(problem, size="demo", heavy=False, note=note)
    return made_tiny(problem, **_TINY_NEEDS.get(problem.name.removesuffix("-gurobi"), {}))


_TINY_NEEDS = {
    "uc-timestamps": TINY_UC | {"label_seconds": 16},
    "uc": TINY_UC,
    "rhs_obj_s2": {"reference_seconds": 6, "label_seconds": 8},
    "rhs_s1": {"label_seconds": 2},
    "rhs_s2": {"reference_seconds": 12, "label_seconds": 8},
}
_VERY_HARD = {"train": 8, "raced": 4, "tune_solves": 8, "label_seconds": 30, "on_two_threads": 0}
_DAYS = {"data": "unit_commitment", "first_raced": 340, "step": 3}
"""Every third day, so that no two horizons of 48 hours overlap. The test days are from 6 to 27 December."""

_WITH_HIGHS = (
    *(_case(name, "hard", methods=EVERY, long_seconds=900, lp_seconds=30 if name in HEAVY else 0) for name in CASES),
    *(_case(name, "very-hard", **_VERY_HARD) for name in CASES),
    replace(LARGE, name="uc", group="uc", source="uc", methods=CONTROLS, **_DAYS),
    replace(LARGE, name="uc-timestamps", group="changing", source="uc-timestamps", train=12, on_two_threads=0, **_DAYS),
    replace(_routes("FC_4"), name="FC_4-orders", group="changing", source="mmcnp-orders", first_raced=50, raced=8),
    *map(_routes, ROUTES),
    *map(_series, PUBLIC_SERIES),
)
PROBLEMS = (
    *_WITH_HIGHS,
    *(
        replace(one, name=f"{one.name}-gurobi", group="gurobi", solver="gurobi")
        for one in _WITH_HIGHS
        if one.name in FIT_GUROBI
    ),
)
TINY = tuple(map(_tiny, PROBLEMS))
