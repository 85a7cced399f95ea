"""Spread a search over its threads."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from bipc.solvers import Search, Solver
from bipc.solvers.worker import SearchWorker


@contextmanager
def team(search: Search, job: Callable[[Search], object], most_workers: int) -> Iterator[Search]:
    """Run `job` in half of the threads while the block runs, and give the block a search with the others.

    The workers are stopped when the block ends. An error in one of them ends the block too, and is raised here.
    """
    solver, count, over = search.solver, min(search.solver.threads // 2, most_workers), threading.Event()
    if not count:
        yield search
        return

    def work(number: int) -> None:
        try:
            with SearchWorker(search, _for_worker(solver, number), over.is_set) as worker:
                job(worker)
        except BaseException:
            over.set()
            raise

    with ThreadPoolExecutor(count, "bipc-rounds") as pool:
        try:
            with SearchWorker(search, replace(solver, threads=solver.threads - count), over.is_set) as lead:
                working = [pool.submit(work, number) for number in range(1, count + 1)]
                yield lead
        finally:
            over.set()
    for one in working:
        one.result()


def _for_worker(solver: Solver, number: int) -> Solver:
    """A Gurobi environment serves one thread, and each takes a licence. So the workers use HiGHS."""
    if solver.licensed:
        solver = replace(solver, name="highs", gap=solver.stated_gap, options={})
    options = {name: value for name, value in solver.options.items() if name not in ("threads", "random_seed")}
    return replace(solver, threads=1, seed=(solver.seed + number) % 2_000_000_000, options=options)
