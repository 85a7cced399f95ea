"""Staff rostering after the Curtois and Qu benchmarks: cover with penalties, under hard contract rules.

Each week a roster of `days` days is made, from Monday, with days numbered from 0. Staff and contracts stay. Demand,
absences and wishes belong to calendar weeks, so three quarters of them return one week earlier in the next roster.
Hard: one shift a day, forward rotation, shifts per contract, most and fewest days in a row, two days off in a row,
nights, weekends and absences. Soft: too few or too many on a shift, no senior on a shift, and wishes.
"""

from types import SimpleNamespace

import highspy
import numpy as np

SHIFTS = "ELN"
NOT_AFTER = {"L": "E", "N": "EL"}
UNDER, OVER, NO_SENIOR = 100, 1, 30


def data(week, staff=30, days=28, seed=0):
    """The numbers of one roster."""
    ward = np.random.default_rng([seed, 0])
    full_time = ward.random(staff) < 0.7
    most_in_row = np.where(full_time, 5, 4)
    most_nights = ward.choice([0, 4, 6, 8], staff, p=[0.15, 0.25, 0.35, 0.25]) * days // 28
    dislike = ward.integers(0, 2, (staff, 3))
    usual = np.array([[7, 6, 3]] * 5 + [[5, 5, 3]] * 2) * staff / 30
    need, absent, wish = [], [], []
    for w in range(week, week + days // 7):
        draw = np.random.default_rng([seed, 1, w])
        need.append(np.maximum(1, usual * draw.normal(1.12, 0.05) + draw.normal(0, 0.8, (7, 3))).round())
        absent.append((draw.random((staff, 1)) < 0.05) | (draw.random((staff, 7)) < 0.04))
        wish.append(draw.choice([-3, -2, -1, 0, 1, 2, 3], (staff, 7, 3), p=[0.02] * 3 + [0.88] + [0.02] * 3))
    absent = np.hstack(absent)
    most = np.ceil(np.where(full_time, 19, 13) / 28 * (days - absent.sum(1)))
    return SimpleNamespace(
        staff=range(staff),
        days=range(days),
        seniors=range(0, staff, 3),
        need=np.vstack(need),
        absent=absent,
        cost=np.hstack(wish) + dislike[:, None, :],
        most=most,
        fewest=np.maximum(0, most - 4),
        most_in_row=most_in_row,
        most_nights=most_nights,
        most_weekends=days // 14,
    )


def state(d, binary, slack, add):
    """State the model through three functions, so that any modelling tool can take it."""
    x = {
        (e, t, s): binary(f"work_{e}_{t}_{s}", float(d.cost[e, t, k]), 0 if d.absent[e, t] else 1)
        for e in d.staff
        for t in d.days
        for k, s in enumerate(SHIFTS)
    }
    n = len(d.days)
    for e in d.staff:
        on = [sum(x[e, t, s] for s in SHIFTS) for t in d.days]
        for t in d.days:
            add(on[t] <= 1, f"one_{e}_{t}")
        for t in range(n - 1):
            for s, later in NOT_AFTER.items():
                add(x[e, t, s] + sum(x[e, t + 1, z] for z in later) <= 1, f"rest_{e}_{t}_{s}")
        run = int(d.most_in_row[e])
        for t in range(n - run):
            add(sum(on[t : t + run + 1]) <= run, f"run_{e}_{t}")
        for t in range(1, n - 1):
            add(on[t] - on[t - 1] - on[t + 1] <= 0, f"twoon_{e}_{t}")
            add(on[t - 1] - on[t] + on[t + 1] <= 1, f"twooff_{e}_{t}")
        add(sum(on) <= float(d.most[e]), f"most_{e}")
        add(sum(on) >= float(d.fewest[e]), f"fewest_{e}")
        add(sum(x[e, t, "N"] for t in d.days) <= float(d.most_nights[e]), f"nights_{e}")
        weekends = [binary(f"weekend_{e}_{w}", 0.0, 1) for w in range(n // 7)]
        for w, weekend in enumerate(weekends):
            for t in (7 * w + 5, 7 * w + 6):
                add(on[t] - weekend <= 0, f"wkd_{e}_{t}")
        add(sum(weekends) <= d.most_weekends, f"weekends_{e}")
    for t in d.days:
        for k, s in enumerate(SHIFTS):
            under, over = slack(f"under_{t}_{s}", UNDER), slack(f"over_{t}_{s}", OVER)
            add(sum(x[e, t, s] for e in d.staff) + under - over == float(d.need[t, k]), f"cover_{t}_{s}")
            add(sum(x[e, t, s] for e in d.seniors) + slack(f"nosenior_{t}_{s}", NO_SENIOR) >= 1, f"senior_{t}_{s}")
    return x


def model(d):
    h = highspy.Highs()
    h.silent()
    state(
        d,
        lambda name, cost, most: h.addIntegral(ub=most, obj=cost, name=name),
        lambda name, cost: h.addVariable(obj=cost, name=name),
        h.addConstr,
    )
    return h
