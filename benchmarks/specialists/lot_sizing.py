"""Rolling-horizon capacitated lot-sizing on parallel machines, with set-up costs and times.

Day d plans periods d .. d + periods - 1, and names hold the absolute period. Forecasts are revised as a period
nears, and a machine now and then loses half of a period. Opening stock comes from a simple period-order-quantity
policy, so that the series needs no solver. Backlog and overtime are priced, so every day is feasible.
"""

from types import SimpleNamespace

import highspy
import numpy as np


def data(day, items=40, periods=24, machines=3, seed=0):
    """The numbers of one day. Arrays are by item, machine and position in the horizon."""
    plant = np.random.default_rng([seed, 0])
    mean = plant.uniform(40, 160, items)
    phase = plant.uniform(0, 2 * np.pi, items)
    hold = plant.uniform(0.5, 2.0, items).round(2)
    cycle = plant.integers(2, 7, items)
    offset = plant.integers(0, 6, items)
    setup_cost = (0.5 * (hold * mean * cycle**2)[:, None] * plant.uniform(0.85, 1.15, (items, machines))).round()
    setup_time = plant.integers(30, 120, (items, machines)).astype(float)
    unit_time = plant.uniform(0.8, 1.2, (items, machines)).round(2)
    eligible = [sorted({i % machines, (i + 1) % machines}) for i in range(items)]
    normal = round((mean.sum() + (setup_time.mean(1) / cycle).sum()) / machines / 0.97)

    def forecast(t, made_on):
        draw = np.random.default_rng([seed, 1, t])
        level = mean * (1 + 0.25 * np.sin(2 * np.pi * t / 26 + phase))
        true = level * draw.lognormal(-0.045, 0.3, items) * (draw.random(items) > 0.15) / 0.85
        steps = draw.normal(0, 0.04, (periods, items))
        return (true * np.exp(steps[: t - made_on].sum(0))).round()

    def capacity_in(t):
        return normal * np.where(np.random.default_rng([seed, 2, t]).random(machines) < 0.05, 0.5, 1)

    horizon = list(range(day, day + periods))
    demand = np.stack([forecast(t, day) for t in horizon], 1)
    covered = (offset - day) % cycle
    opening = np.array([demand[i, : covered[i]].sum() + round(0.3 * mean[i]) for i in range(items)])
    return SimpleNamespace(
        items=range(items),
        machines=range(machines),
        horizon=horizon,
        eligible=eligible,
        demand=demand,
        opening=opening,
        capacity=np.stack([capacity_in(t) for t in horizon], 1),
        hold=hold,
        late=8 * hold,
        setup_cost=setup_cost,
        setup_time=setup_time,
        unit_time=unit_time,
        overtime_cost=12.0,
        most_overtime=round(0.1 * normal),
    )


def biggest_lot(d, i, m, k):
    room = (d.capacity[m, k] + d.most_overtime - d.setup_time[i, m]) / d.unit_time[i, m]
    return float(min(np.floor(room), d.demand[i, max(0, k - 2) : k + 10].sum()))


def model(d):
    h = highspy.Highs()
    h.silent()
    make, setup = {}, {}
    for i in d.items:
        before = float(d.opening[i])
        for k, t in enumerate(d.horizon):
            for m in d.eligible[i]:
                make[i, m, k] = h.addVariable(name=f"make[{i},{m},{t}]")
                setup[i, m, k] = h.addBinary(obj=d.setup_cost[i, m], name=f"setup[{i},{m},{t}]")
                h.addConstr(make[i, m, k] <= biggest_lot(d, i, m, k) * setup[i, m, k], f"link[{i},{m},{t}]")
            stock = h.addVariable(obj=d.hold[i], name=f"stock[{i},{t}]")
            late = h.addVariable(obj=d.late[i] * (5 if t == d.horizon[-1] else 1), name=f"late[{i},{t}]")
            made = sum(make[i, m, k] for m in d.eligible[i])
            h.addConstr(before + made - stock + late == d.demand[i, k], f"balance[{i},{t}]")
            before = stock - late
    for m in d.machines:
        mine = [i for i in d.items if m in d.eligible[i]]
        for k, t in enumerate(d.horizon):
            overtime = h.addVariable(ub=d.most_overtime, obj=d.overtime_cost, name=f"overtime[{m},{t}]")
            load = sum(d.unit_time[i, m] * make[i, m, k] + d.setup_time[i, m] * setup[i, m, k] for i in mine)
            h.addConstr(load - overtime <= d.capacity[m, k], f"capacity[{m},{t}]")
    return h
