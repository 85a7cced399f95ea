"""What one method did on one instance, and what was known about the instance beforehand."""

from dataclasses import dataclass

from bipc.errors import require_number


@dataclass(frozen=True)
class Run:
    """One timed solve. All seconds are read from the clock that starts when the instance is in memory."""

    instance: str
    method: str
    maximize: bool
    time_limit: float
    trace: tuple[tuple[float, float], ...]
    """(seconds, objective) of each checked, improving plan, in order. Plans after the limit earn the run nothing."""
    stages: tuple[tuple[str, float, float | None], ...] = ()
    """(name, seconds, incumbent objective) after each round: the completion, then the corrections in order."""
    bound: float | None = None
    """A valid bound of the full model, never of a reduced one."""
    status: str = ""
    seconds: float = 0.0
    error: str | None = None
    start_accepted: bool | None = None
    """Whether the solver or the check made a plan from the method's start. None if the method gave no start."""
    setup_seconds: float | None = None
    """What the worker spent between having the instance and starting the clock: importing and starting the solver.
    A worker does that once, so it is next to nothing in its later runs."""

    def __post_init__(self) -> None:
        require_number("time_limit", self.time_limit, above=True)
        # Runs come back from JSON with lists, and must still equal the runs that were stored.
        object.__setattr__(self, "trace", tuple((float(seconds), float(value)) for seconds, value in self.trace))
        object.__setattr__(self, "stages", tuple(tuple(stage) for stage in self.stages))

    @property
    def timely(self) -> tuple[tuple[float, float], ...]:
        """The part of the trace that met the time limit."""
        return tuple(point for point in self.trace if point[0] <= self.time_limit)

    @property
    def objective(self) -> float | None:
        """The incumbent's objective at the time limit."""
        timely = self.timely
        return timely[-1][1] if timely else None


@dataclass(frozen=True)
class Known:
    """The best known objective of an instance, and the tightest valid bound of its full model."""

    objective: float | None = None
    bound: float | None = None
