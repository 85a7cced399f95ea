"""A lower bound for `lot_sizing.py`'s models: the LP of the facility-location reformulation, with no caps on lots."""

import highspy
import numpy as np


def reformulated(d):
    """(the LP, its set-up columns by item, machine and period). Each demand is split among the lots that serve it."""
    lp, periods, setups = highspy.Highs(), range(len(d.horizon)), {}
    lp.silent()
    load = {(m, k): [-1 * lp.addVariable(ub=d.most_overtime, obj=d.overtime_cost)] for m in d.machines for k in periods}
    held = 0.0
    for i in d.items:
        left = np.maximum(d.opening[i] - d.demand[i].cumsum(), 0)
        net = d.demand[i] + np.diff(left, prepend=d.opening[i])
        held += d.hold[i] * left.sum()
        lots = [(m, k) for m in d.eligible[i] for k in periods]
        for m, k in lots:
            setups[i, m, k] = lp.addVariable(ub=1, obj=d.setup_cost[i, m])
            load[m, k].append(d.setup_time[i, m] * setups[i, m, k])
        for due in np.flatnonzero(net > 0):
            shares = [lp.addVariable(obj=net[due] * d.late[i] * (len(periods) - due + 4))]  # Never served.
            for m, k in lots:
                shares.append(lp.addVariable(obj=net[due] * max(d.hold[i] * (due - k), d.late[i] * (k - due))))
                load[m, k].append(d.unit_time[i, m] * net[due] * shares[-1])
                lp.addConstr(shares[-1] <= setups[i, m, k])
            lp.addConstr(lp.qsum(shares) == 1)
    for (m, k), terms in load.items():
        lp.addConstr(lp.qsum(terms) <= d.capacity[m, k])
    lp.changeObjectiveOffset(held)
    return lp, setups


def bound(d):
    lp, _ = reformulated(d)
    lp.run()
    return lp.getObjectiveValue()
