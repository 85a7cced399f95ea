"""The unit commitment model of Morales-España, Latorre and Ramos, as pglib-uc states it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bipc.cases.builder import Index, ModelBuilder
from bipc.cases.grid import Forecast, Grid, ThermalUnit
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance


def formulate(grid: Grid) -> Callable[[Forecast], Instance]:
    """The model for any forecast. The hour is the last subscript of every row and column."""
    units, hours = grid.thermal, grid.hours
    names = [unit.name for unit in units]
    each_unit = _hourly(hours, names)
    model = ModelBuilder()

    def columns(
        family: str,
        index: Index,
        *,
        cost: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
    ) -> Indices:
        return model.columns(family, index, cost=cost, lower=lower, upper=upper, integer=integer).reshape(-1, hours)

    def rows(name: str, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Indices:
        """One for each unit and hour."""
        lower, upper = (np.broadcast_to(side, (len(units), hours)).ravel() for side in (lower, upper))
        return model.rows(name, each_unit, lower=lower, upper=upper).reshape(-1, hours)

    def by_unit(value: Callable[[ThermalUnit], float]) -> Floats:
        return np.array([[value(unit)] for unit in units], dtype=float)

    hour = np.arange(hours)
    first_hour = hour == 0
    was_on = by_unit(lambda unit: unit.initially_on)
    least, most = by_unit(lambda unit: unit.least), by_unit(lambda unit: unit.most)
    was_above_least = was_on * (by_unit(lambda unit: unit.initial_output) - least)
    held = hour < by_unit(lambda unit: (unit.min_up if unit.initially_on else unit.min_down) - unit.initial_hours)
    too_high_to_stop = by_unit(lambda unit: unit.initially_on and unit.initial_output > unit.shutdown_limit)

    u = columns(
        "u",
        each_unit,
        cost=np.repeat([unit.curve[0][1] for unit in units], hours),
        lower=np.maximum(held * was_on, by_unit(lambda unit: unit.must_run)).ravel(),
        upper=(1 - held * (1 - was_on)).ravel(),
        integer=True,
    )
    v = columns("v", each_unit, upper=1, integer=True)
    w = columns("w", each_unit, upper=(1 - first_hour * too_high_to_stop).ravel(), integer=True)
    start_unit, category = np.array([(g, s) for g, unit in enumerate(units) for s in range(len(unit.starts))]).T
    delta = columns(
        "delta",
        _hourly(hours, np.take(names, start_unit), category),
        cost=np.repeat([cost for unit in units for _, cost in unit.starts], hours),
        upper=np.concatenate([_still_warm(unit, hours) for unit in units]).ravel(),
        integer=True,
    )
    p, r = columns("p", each_unit), columns("r", each_unit)
    c = columns("c", each_unit, cost=1, lower=-np.inf)
    point_unit, point = np.array([(g, at) for g, unit in enumerate(units) for at in range(len(unit.curve))]).T
    weight = columns("weight", _hourly(hours, np.take(names, point_unit), point), upper=1)
    renewable = columns("renewable", _hourly(hours, grid.renewable))

    demand, reserve = model.rows("demand", hours), model.rows("reserve", hours)
    model.terms(demand, u, least)
    model.terms(demand, p)
    model.terms(demand, renewable)
    model.terms(reserve, r)

    switch = rows("switch", lower=first_hour * was_on, upper=first_hour * was_on)
    model.terms(switch, u)
    model.terms(switch[:, 1:], u[:, :-1], -1)
    model.terms(switch, v, -1)
    model.terms(switch, w)

    up = [(g, range(min(unit.min_up, hours))) for g, unit in enumerate(units)]
    down = [(g, range(min(unit.min_down, hours))) for g, unit in enumerate(units)]
    _look_back(model, "min_up", [[name] for name in names], up, now=(u, -1), past=(v, 1), upper=0)
    _look_back(model, "min_down", [[name] for name in names], down, now=(u, 1), past=(w, 1), upper=1)

    # Any category but the coldest needs a shutdown within its range of lags.
    warm = np.flatnonzero(start_unit[:-1] == start_unit[1:])
    lags = [lag for unit in units for lag, _ in unit.starts]
    labels = [[names[start_unit[at]], str(category[at])] for at in warm]
    ranges = [(start_unit[at], range(lags[at], lags[at + 1])) for at in warm]
    _look_back(model, "warm", labels, ranges, now=(delta[warm], 1), past=(w, -1), upper=0)
    one_category = rows("category", lower=0, upper=0)
    model.terms(one_category[start_unit], delta)
    model.terms(one_category, v, -1)

    starting = rows("starting", upper=0)
    stopping = model.rows("stopping", _hourly(hours - 1, names), upper=0).reshape(len(units), hours - 1)
    for capacity, now in ((starting, np.s_[:, :]), (stopping, np.s_[:, :-1])):
        model.terms(capacity, p[now])
        model.terms(capacity, r[now])
        model.terms(capacity, u[now], least - most)
    model.terms(starting, v, by_unit(lambda unit: max(unit.most - unit.startup_limit, 0)))
    model.terms(stopping, w[:, 1:], by_unit(lambda unit: max(unit.most - unit.shutdown_limit, 0)))

    ramp_up = rows("ramp_up", upper=by_unit(lambda unit: unit.ramp_up) + first_hour * was_above_least)
    ramp_down = rows("ramp_down", upper=by_unit(lambda unit: unit.ramp_down) - first_hour * was_above_least)
    model.terms(ramp_up, r)
    for ramp, sign in ((ramp_up, 1), (ramp_down, -1)):
        model.terms(ramp, p, sign)
        model.terms(ramp[:, 1:], p[:, :-1], -sign)

    above_first = np.concatenate([np.subtract(unit.curve, unit.curve[0]) for unit in units])
    for name, total, amounts in (("output", p, above_first[:, :1]), ("cost", c, above_first[:, 1:]), ("mix", u, 1)):
        on_curve = rows(name, lower=0, upper=0)
        model.terms(on_curve[point_unit], weight, amounts)
        model.terms(on_curve, total, -1)

    base = model.build()

    def with_forecast(forecast: Forecast) -> Instance:
        row_lower, row_upper = base.row_lower.copy(), base.row_upper.copy()
        row_lower[demand] = row_upper[demand] = forecast.demand
        row_lower[reserve] = forecast.reserve
        lower, upper = base.lower.copy(), base.upper.copy()
        lower[renewable], upper[renewable] = forecast.renewable_least, forecast.renewable_most
        features = _features(forecast)
        return replace(base, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper, features=features)

    return with_forecast


def _hourly(hours: int, *labels: ArrayLike) -> Index:
    """An index with every hour for each entry of the labels."""
    return [*(np.repeat(part, hours) for part in labels), np.tile(np.arange(hours), np.size(labels[0]))]


def _still_warm(unit: ThermalUnit, hours: int) -> Floats:
    """By category and hour, 0 where the time off before the horizon rules the category out.

    The `warm` rows take over from the hour at which a category's lags lie inside the horizon.
    """
    hour = np.arange(hours)
    was_off = 0 if unit.initially_on else unit.initial_hours
    cooled = [(was_off + hour >= next_lag) & (hour < next_lag - 1) for next_lag, _ in unit.starts[1:]]
    return 1.0 - np.array([*cooled, np.zeros(hours)])


def _look_back(
    model: ModelBuilder,
    name: str,
    labels: list[list[str]],
    windows: list[tuple[int, range]],
    *,
    now: tuple[Indices, float],
    past: tuple[Indices, float],
    upper: float,
) -> None:
    """Add `a * x[i, t] + b * sum(y[g, t - lag] for lag in lags) <= upper` for every t whose lags are in the horizon.

    `now` is (x, a), `past` is (y, b), and `windows[i]` is (g, lags).
    """
    (x, a), (y, b) = now, past
    places = [(i, t) for i, (_, lags) in enumerate(windows) for t in range(lags[-1], x.shape[1])]
    if not places:
        return
    index: list[ArrayLike] = list(zip(*([*labels[i], t] for i, t in places), strict=True))
    rows = model.rows(name, index, upper=upper)
    owner, hour = np.array(places).T
    model.terms(rows, x[owner, hour], a)
    for i in np.unique(owner):
        g, lags = windows[i]
        model.terms(rows[owner == i, None], y[g, hour[owner == i, None] - np.array(lags)], b)


def _features(forecast: Forecast) -> dict[str, float]:
    renewable = forecast.renewable_most.sum(axis=0)
    net = forecast.demand - renewable
    return {
        "mean_demand": float(forecast.demand.mean()),
        "peak_demand": float(forecast.demand.max()),
        "mean_renewable": float(renewable.mean()),
        "peak_net_demand": float(net.max()),
        "least_net_demand": float(net.min()),
        "steepest_net_rise": float(np.diff(net).max(initial=0)),
    }
