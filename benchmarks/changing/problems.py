"""The series, and how many days and seconds each gets."""

from dataclasses import dataclass, replace
from pathlib import Path

from bipc.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Instances are numbered from 0. Those that train and then those that tune come just before the raced ones."""

    name: str
    source: str
    """A case."""
    size: str = "demo"
    data: str = ""
    """A pattern for the file or folder under DATA."""
    solver: str = "highs"
    methods: tuple[str, ...]
    """The steps after labelling."""
    limit: float
    """Seconds for each tuning solve and each raced one."""
    train: int
    tune: int
    raced: int
    first_raced: int
    step: int = 1
    """From one instance's number to the next."""
    tune_solves: int
    reference_seconds: float
    fixing_seconds: float
    label_seconds: float
    """For each instance. A raced one gets as much again, for a solve that owes nothing to the labels."""
    overhead: float
    """An estimate of one run's core-seconds outside solves: imports, instances, features and training."""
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
        solves = self.tune_solves + len(self.methods) * self.raced
        return self.reference_seconds + labels + solves * self.limit + self.overhead

    def path(self, data: Path) -> Path | None:
        if not self.data:
            return None
        if len(found := list(data.glob(self.data))) != 1:
            raise InputError(f"{self.name} needs one {data / self.data}, and there are {len(found)}. Correct DATA.")
        return found[0]


FIXED, OWN, ANONYMOUS = "fixed names", "own names", "anonymous"
MIP, SHARED, REPLAY = "mip", "shared network", "replay"
FREQUENCY, FROZEN, UPDATED = "frequency", "frozen", "updated"
SHIFT_FACTORS = (1.6, 0.6)
"""From the middle of the replay on, for the weights of the orders to every other destination and to the rest."""

ORDERS = Problem(
    name="orders",
    source="mmcnp-orders",
    data="middle_mile/rts_FC_4_*.csv",
    methods=(FIXED, OWN, ANONYMOUS, MIP),
    limit=3,
    train=16,
    tune=4,
    raced=10,
    first_raced=30,
    tune_solves=8,
    reference_seconds=12,
    fixing_seconds=1,
    label_seconds=3,
    overhead=60,
    note="FC_4's routes, with 10% of the orders absent each day and 30% joining at an even pace until the last day.",
)
PARTS = (
    replace(
        ORDERS,
        name="uc",
        source="uc",
        data="unit_commitment",
        limit=8,
        train=8,
        tune=2,
        raced=5,
        first_raced=240,
        step=2,
        tune_solves=4,
        reference_seconds=40,
        fixing_seconds=2,
        label_seconds=10,
        overhead=120,
        note="Every second day of the real year, so that no two horizons overlap. Its own names have timestamps.",
    ),
    ORDERS,
    replace(
        ORDERS,
        name="new-orders",
        source="mmcnp-new-orders",
        size="hard",
        data="",
        methods=(SHARED, MIP),
        overhead=70,
        note="A generated network on which half of the orders are new each day.",
    ),
    replace(
        ORDERS,
        name=REPLAY,
        methods=(REPLAY,),
        limit=1.2,
        raced=60,
        label_seconds=1.5,
        note="Orders that come and go on FC_4's routes. Halfway, the weights to half of the destinations rise by 60% "
        "and the others fall by 40%. The updated bundle gets each day's own result.",
    ),
)
_SMALL = {"size": "demo", "data": "", "train": 4, "tune": 1, "raced": 2, "first_raced": 10, "tune_solves": 2}
_SHORT = {"limit": 0.4, "reference_seconds": 2, "fixing_seconds": 0.2, "label_seconds": 0.6, "overhead": 8}
TINY = tuple(replace(one, **_SMALL, **_SHORT, note="A trial of the code on small models.") for one in PARTS)
