"""How the kernel grows with the model."""

import time
from dataclasses import replace

import numpy as np

import bipc
from benchmarks.specialists import rostering
from bipc.cases import mmcnp
from bipc.correction.kernel.annealing import Annealer
from bipc.correction.kernel.compiler import kernel
from bipc.correction.params import KernelParams
from bipc.mip.roles.roles import Roles
from bipc.solvers import Search


def growth() -> list[list[str]]:
    """Each model beside one of ten times its size: entries, bytes of the kernel's arrays, and time per move."""
    small = mmcnp.SIZES["very-hard"]
    large = replace(small, vendors=10 * small.vendors, commodities=10 * small.commodities)
    pairs = {
        "routes": [mmcnp.generate(size).instance(0) for size in (small, large)],
        "rosters": [bipc.read(rostering.model(rostering.data(0, staff))) for staff in (30, 300)],
    }
    rows = []
    for name, models in pairs.items():
        first, second = (np.array(_measured(model)) for model in models)
        rows.append([name, f"{1 / first[2]:,.0f}", *(f"{ratio:.1f}" for ratio in second / first)])
    return rows


def _measured(model: bipc.Instance) -> tuple[float, float, float]:
    search = Search(model, bipc.Solver("highs"), 60)
    annealer = Annealer(search, kernel(wait=True), Roles.of(model), KernelParams(), {})
    annealer.first_plan(model.idle_plan(), 5)
    control, began = annealer.machine.control, time.perf_counter()
    before = control["tried"].sum()
    annealer.cycle(search.incumbent.values, np.zeros(model.num_columns), 2)
    each = (time.perf_counter() - began) / (control["tried"].sum() - before)
    return model.matrix.nnz, sum(one.nbytes for one in annealer.machine.arrays), each
