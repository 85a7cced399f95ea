"""The benchmark for tuning: eight unlike problems, raced on validation instances.

    python benchmarks/quick.py DATA WORK [PROBLEM]...

The raced instances take no part in training or tuning, and none is a test instance of full.py. The same command
resumes. After a change to the code, it redoes only the solves that run that code. To label a problem anew, delete its
folder in WORK/quick and its file in WORK/quick/results.
"""

from command import main
from problems import SERIES, TINY_UC, Problem, made_tiny

METHODS = ("mip", "reuse", "scratch", "bipc", "frequency", "oracle")


def problem(name: str, source: str, limit: float, **changes: object) -> Problem:
    counts = {"train": 16, "tune": 4, "raced": 6, "first_raced": 100, "tune_solves": 16}
    seconds = {"reference_seconds": 4 * limit, "fixing_seconds": limit / 5, "label_seconds": limit}
    settings = counts | seconds | {"overhead": 25} | changes
    return Problem(name=name, group="quick", source=source, methods=METHODS, limit=limit, **settings)


PROBLEMS = (
    problem("mmcnp-hard", "mmcnp", 5, size="hard"),
    # Every third day from 20 May to 3 August, so that no two horizons of 48 hours overlap.
    problem("uc", "uc", 10, data="unit_commitment", first_raced=200, step=3, overhead=40),
    problem("FC_3-gurobi", "mmcnp", 3, data="middle_mile/rts_FC_3_*.csv", solver="gurobi"),
    problem("bnd_s1", SERIES, 4, data="series/bnd_s1", first_raced=34),  # It races files 35 to 40.
    problem("cover", "cover", 3),
    problem("crew", "crew", 5, reference_seconds=40, label_seconds=7, lp_seconds=15, overhead=40),
    problem("roster", "roster", 3),
    problem("slap-demo", "slap", 3),
)

_TINY_NEEDS = {"uc": TINY_UC, "crew": {"reference_seconds": 10, "label_seconds": 2, "limit": 1}}
TINY = tuple(made_tiny(one, **_TINY_NEEDS.get(one.name, {})) for one in PROBLEMS)

if __name__ == "__main__":
    main("quick", __doc__, PROBLEMS, TINY)
