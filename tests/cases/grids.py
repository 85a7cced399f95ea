"""A tiny power system of our own as files, and an operator's check of a plan."""

import itertools
import json
import os
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

PUBLIC = Path(os.environ.get("BIPC_DATA", ""), "unit_commitment")
needs_data = pytest.mark.skipif("BIPC_DATA" not in os.environ, reason="needs the public data")

FIRST_DAY, DAYS, HOURS = date(2024, 2, 27), 4, 30
HOUR = np.arange(24 * DAYS)
TABLES = {
    "regional_Load": {"1": 60.25 + 45 * (HOUR % 12 > 6), "2": 30.5 + HOUR // 24, "3": 10.0 + HOUR % 5},
    "wind": {"hill": 7.5 * (HOUR % 7)},
    "pv": {"field": 20.0 * (abs(HOUR % 24 - 12) < 4)},
    "rtpv": {"roofs": 4.5 * (abs(HOUR % 24 - 12) < 5)},
    "hydro": {"weir": 3.0 + HOUR // 24},
}


def unit(curve, starts, *, up=1, down=1, ramp=100, output=0, since=10, must_run=0, edge=None):
    return {
        "must_run": must_run,
        "power_output_minimum": curve[0][0],
        "power_output_maximum": curve[-1][0],
        "ramp_up_limit": ramp,
        "ramp_down_limit": ramp + 2,
        "ramp_startup_limit": edge or curve[0][0],
        "ramp_shutdown_limit": (edge or curve[0][0]) + 1,
        "time_up_minimum": up,
        "time_down_minimum": down,
        "power_output_t0": output,
        "unit_on_t0": int(output > 0),
        "time_up_t0": since if output else 0,
        "time_down_t0": 0 if output else since,
        "startup": [{"lag": lag, "cost": cost} for lag, cost in starts],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in curve],
    }


def day(k=0):
    """Day k in the format of pglib-uc."""
    hours = slice(24 * k, 24 * k + HOURS)
    demand = sum(TABLES["regional_Load"].values())[hours]
    renewable = {"mirror": (np.zeros(HOURS), np.zeros(HOURS))}
    for table in ("wind", "pv", "rtpv", "hydro"):
        ((name, output),) = TABLES[table].items()
        renewable[name] = (output[hours] * (table in ("rtpv", "hydro")), output[hours])
    return {
        "time_periods": HOURS,
        "demand": demand.tolist(),
        "reserves": (0.03 * demand).tolist(),
        "thermal_generators": {
            "steam": unit([(20, 300), (45, 600), (70, 1000)], [(4, 900)], up=6, down=4, ramp=9, output=55),
            "gas": unit([(15, 500), (50, 1300)], [(2, 40), (5, 90), (9, 200)], up=3, down=2, ramp=20, since=1),
            "jet": unit([(5, 400), (60, 3700)], [(1, 30)], edge=55),
            "mill": unit([(4, 350), (8, 700)], [(1, 10)], output=4, must_run=1),
        },
        "renewable_generators": {
            name: {"power_output_minimum": least.tolist(), "power_output_maximum": most.tolist()}
            for name, (least, most) in renewable.items()
        },
    }


def write_grid(folder):
    (folder / "days").mkdir(parents=True)
    (folder / "days" / "first.json").write_text(json.dumps(day()))
    (folder / "year").mkdir()
    for table, columns in TABLES.items():
        lines = [",".join(["Year", "Month", "Day", "Period", *columns])]
        for hour in HOUR.tolist():
            today = FIRST_DAY + timedelta(hour // 24)
            cells = [today.year, today.month, today.day, hour % 24 + 1, *(one[hour] for one in columns.values())]
            lines.append(",".join(map(str, cells)))
        (folder / "year" / f"DAY_AHEAD_{table}.csv").write_text("\n".join(lines) + "\n")
    return folder


def spells(unit, on):
    """(on, hours) for each spell that has ended, counting the time before the horizon."""
    before = [unit["unit_on_t0"]] * (unit["time_up_t0"] + unit["time_down_t0"])
    return [(state, len(list(run))) for state, run in itertools.groupby([*before, *on])][:-1]


def keeps_minimum_times(unit, on):
    return all(hours >= unit["time_up_minimum" if state else "time_down_minimum"] for state, hours in spells(unit, on))


def startup_cost(unit, on):
    times_off = [hours for state, hours in spells(unit, on) if not state]
    return sum([start["cost"] for start in unit["startup"] if start["lag"] <= hours][-1] for hours in times_off)


def audited_cost(day, instance, plan, tolerance=1e-4):
    """Check a plan against a day's JSON, using only commitments, outputs and reserves, and work out its cost."""
    value = dict(zip(instance.column_names, plan, strict=True))

    def hourly(family, name):
        return np.array([value[f"{family}[{name},{hour}]"] for hour in range(day["time_periods"])])

    def at_most(amount, limit, rule):
        assert np.all(amount <= np.add(limit, tolerance)), f"{name} breaks its {rule}"

    supply = reserves = cost = 0
    for name, limits in day["renewable_generators"].items():
        output = hourly("renewable", name)
        at_most(limits["power_output_minimum"], output, "least output")
        at_most(output, limits["power_output_maximum"], "forecast")
        supply += output
    for name, unit in day["thermal_generators"].items():
        on, reserve, least = np.rint(hourly("u", name)), hourly("r", name), unit["power_output_minimum"]
        output = least * on + hourly("p", name)
        was_on, previous = np.r_[unit["unit_on_t0"], on[:-1]], np.r_[unit["power_output_t0"], output[:-1]]
        assert keeps_minimum_times(unit, on), f"{name} breaks its minimum times"
        at_most(unit["must_run"], on, "duty to run")
        at_most(least * on, output, "least output")
        at_most(0, reserve, "least reserve")
        at_most(output + reserve, unit["power_output_maximum"] * on, "capacity")
        at_most((output + reserve)[on > was_on], unit["ramp_startup_limit"], "start-up limit")
        at_most((previous + np.r_[0, reserve[:-1]])[on < was_on], unit["ramp_shutdown_limit"], "shutdown limit")
        at_most((output + reserve - previous)[on * was_on > 0], unit["ramp_up_limit"], "ramp up")
        at_most((previous - output)[on * was_on > 0], unit["ramp_down_limit"], "ramp down")
        curve = np.array([(point["mw"], point["cost"]) for point in unit["piecewise_production"]])
        cost += on @ np.interp(output, *curve.T) + startup_cost(unit, on)
        supply, reserves = supply + output, reserves + reserve
    assert supply == pytest.approx(day["demand"], abs=tolerance), "demand is not met"
    assert np.all(reserves + tolerance >= day["reserves"]), "the reserve is short"
    return cost
