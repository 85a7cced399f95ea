"""Phase III as the paper runs it."""

from __future__ import annotations

from bipc.correction.restriction import highest, restriction
from bipc.mip.graph import ConstraintGraph
from bipc.mip.propagate import propagate
from bipc.prediction.prediction import Prediction
from bipc.solvers import Effort, Search, Status

GAP = 0.005
CORRECTIONS = 4


def correct_as_in_paper(search: Search, prediction: Prediction) -> None:
    """Fix the argmax, solve to 0.5% with the focus on plans, and correct at most four times.

    The paper leaves open which columns a correction frees. Here it is those of violated rows and a doubling number
    of the least confident, while the intervals grow by one bucket. The full model is never solved for its own sake.
    """
    instance, columns = search.instance, prediction.columns
    freed = ~prediction.domains.backdoor
    doubt = (1 - prediction.confidence) * ~freed
    for step in range(CORRECTIONS + 1):
        bounds = restriction(instance, columns, *prediction.widened(step), freed)
        status = search.solve(*bounds, gap=GAP, effort=Effort.FOCUS)
        search.mark("completion" if step == 0 else "correction")
        if search.done:
            return
        if status is Status.INFEASIBLE and len(violated := propagate(instance, search.by_column, *bounds).violated):
            freed |= ConstraintGraph(instance, search.by_column).around_rows(violated, 0)[columns] > 0
        freed |= highest(doubt, 2 ** (step + 1) * int(doubt.sum() + 1))
