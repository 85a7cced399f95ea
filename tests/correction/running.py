"""Parts of the loop on their own."""

from dataclasses import replace

from bipc.correction.loop import correct
from bipc.correction.operators import Guide
from bipc.correction.rounds import round_operators
from bipc.correction.schedule import Schedule


def opening(search, prediction, schedule=Schedule(), priors=None, explore=None):
    """Run the loop without the kernel until its start heuristics end. Returns their names."""

    class Opened(Exception):
        pass

    def mark(stage):
        raise Opened

    search.mark, known = mark, set(search.steps)
    try:
        correct(search, Guide(prediction, replace(schedule, kernel=None), priors or {}, explore))
    except Opened:
        pass
    finally:
        del search.mark
    return [name for name in search.steps if name not in known]


def rounds(search, prediction, neighbourhood, count):
    (operator,) = round_operators(search, Guide(prediction, Schedule((neighbourhood,)), {}))
    return [operator.run(1.0) for _ in range(count)]
