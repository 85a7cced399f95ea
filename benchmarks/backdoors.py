"""Phase I on every case study at one size.

python benchmarks/backdoors.py SIZE REFERENCE_SECONDS FIXING_SECONDS [CASE]...
"""

import sys
from concurrent.futures import ThreadPoolExecutor

from bipc.backdoor.identify import BackdoorParams, identify
from bipc.backdoor.reference import ReferenceParams, solve_reference
from bipc.cases import CASES, load_case
from bipc.errors import NoPlanError
from bipc.mip.families import integer_families
from bipc.solvers import Solver
from bipc.tasks import Resources, Runner, usable_cores


def phase_one(case: str, size: str, reference_seconds: float, fixing_seconds: float) -> str:
    reference = load_case(case, size).reference()
    families, (solver, _) = integer_families(reference), Solver().resolve(reference)
    with Runner(Resources(jobs=1), progress=False) as runner:
        try:
            plan = solve_reference(reference, solver, ReferenceParams(reference_seconds), runner)
        except NoPlanError as error:
            return f"{case}: {error}"
        backdoor = identify(reference, plan.plan(), families, solver, BackdoorParams(fixing_seconds, 3), runner)
    times = ", ".join(f"{row['family']} {row['seconds']:.3f} s ({row['status']})" for row in backdoor.table)
    return f"{case}, {solver.name}: {backdoor.name}. Reference {plan.objective:.8g}, bound {plan.bound}. {times}"


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    size, *seconds = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
    with ThreadPoolExecutor(usable_cores()) as pool:
        for line in pool.map(lambda case: phase_one(case, size, *seconds), sys.argv[4:] or CASES):
            print(line, flush=True)
