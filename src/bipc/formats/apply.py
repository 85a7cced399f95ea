"""Writing a plan back into a live model."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bipc.errors import InputError, some_of
from bipc.formats.live import gurobi_names, highs_names
from bipc.formats.modelling.base import Modelled
from bipc.formats.modelling.tools import modelled
from bipc.formats.same_model import same_model
from bipc.mip.arrays import Floats
from bipc.mip.check import violation
from bipc.mip.instance import Instance
from bipc.mip.names import one_word, repeated
from bipc.mip.reformulate import as_stated


def apply_plan(model: object, values: Mapping[str, float], optimal_for: Instance | None = None) -> None:
    """Write the values, by column name, into a live model. On an `InputError` nothing has been written.

    A modelling tool's model gets them as its solution. gurobipy and highspy let no one else set a solution, so their
    models get them as a start. The solution is marked as optimal only if the model is still `optimal_for`.
    """
    if (tool := modelled(model)) is not None:
        _apply_modelled(tool, values, optimal_for)
    elif (gurobipy := sys.modules.get("gurobipy")) and isinstance(model, gurobipy.Model):
        _apply_gurobi(model, values, gurobipy)
    elif (highspy := sys.modules.get("highspy")) and isinstance(model, highspy.Highs):
        solution = highspy.HighsSolution()
        solution.col_value = _in_order(values, highs_names(model), "The HiGHS model").tolist()
        solution.value_valid = True
        if model.setSolution(solution) == highspy.HighsStatus.kError:
            raise InputError("The HiGHS model refused the plan. Turn on its log to see why.")
    else:
        raise InputError(
            f"A plan cannot be written into a {type(model).__name__}. Pass a model of Pyomo, PuLP, linopy, PyPSA, "
            "gurobipy or highspy, or write the plan to a file."
        )


def _in_order(
    values: Mapping[str, float], names: Sequence[str], title: str, placeholders: Mapping[str, float] = {}
) -> Floats:
    """The values of exactly these columns. A plan from a file has underscores where the model has blanks."""
    keys = [name if name in values else word for name, word in zip(names, one_word(tuple(names)), strict=True)]
    if twice := repeated(keys):
        raise InputError(f"{title} has several columns of one name ({some_of(twice)}). Give each column its own.")
    faults, known = [], {*keys, *placeholders}
    if missing := [
        name for name, key in zip(names, keys, strict=True) if key not in values and key not in placeholders
    ]:
        faults.append(f"the plan lacks {len(missing):,} of its columns ({some_of(missing)})")
    if extra := [name for name in values if name not in known]:
        faults.append(f"it lacks {len(extra):,} of the plan's columns ({some_of(extra)})")
    if faults:
        raise InputError(
            f"{title} does not fit this plan: {', and '.join(faults)}. "
            "Apply a result to the model that was solved, or to one whose file was written with symbolic names."
        )
    return np.array([values[key] if key in values else placeholders[key] for key in keys], dtype=float)


def _apply_modelled(tool: Modelled, values: Mapping[str, float], optimal_for: Instance | None) -> None:
    """The model is about to say that it is solved, so the plan must suit its data as they are today."""
    today, placeholders = as_stated(tool.instance()), dict(tool.placeholders)
    plan = _in_order(values, tool.linear.column_names, tool.title, placeholders)
    if (fault := violation(today, plan)) is not None:
        raise InputError(
            f"{tool.title} has other data than the model that was solved, and the plan does not suit them: {fault}. "
            "Solve it, with this result as `start` if you like."
        )
    tool.write(plan, optimal_for is not None and same_model(optimal_for, today, placeholders))


def _apply_gurobi(model: Any, values: Mapping[str, float], gurobipy: Any) -> None:
    try:
        model.update()
        model.setAttr("Start", model.getVars(), _in_order(values, gurobi_names(model), "The Gurobi model").tolist())
        model.update()
    except gurobipy.GurobiError as error:
        raise InputError(f"The Gurobi model cannot take a plan ({error}). Pass one that is still open.") from None
