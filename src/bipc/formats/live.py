"""The arrays of a model that Gurobi or HiGHS holds in memory."""

from __future__ import annotations

import re
from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array

from bipc.errors import InputError, some_of
from bipc.formats.finish import finished
from bipc.formats.live_special import gurobi_special
from bipc.mip.instance import Instance
from bipc.mip.names import distinct, repeated
from bipc.mip.reformulate import reformulate
from bipc.mip.special.constraints import SemiContinuous

# A model is accepted only if everything else that its solver counts or flags is zero, so a new feature is refused.
_GUROBI_KNOWN = {
    *("NumVars", "NumIntVars", "NumBinVars", "NumConstrs", "NumNZs", "NumObj", "IsMIP"),
    *("NumStart", "NumTagged", "NumObjPasses", "IsConvex"),
    *("NumSOS", "NumGenConstrs", "NumPWLObjVars"),
}
_GUROBI_FEATURES = {
    "NumQConstrs": "quadratic constraints",
    "NumNLConstrs": "nonlinear constraints",
    "IsMultiObj": "multiple objectives",
    "NumQNZs": "a quadratic objective",
    "IsNLP": "a nonlinear objective",
    "NumScenarios": "multiple scenarios",
}
_HIGHS_KNOWN = {
    *("getNumCol", "getNumRow", "getNumNz", "lp_", "hessian_"),
    *("num_col_", "num_row_", "a_matrix_", "col_cost_", "col_lower_", "col_upper_", "row_lower_", "row_upper_"),
    *("integrality_", "sense_", "offset_", "col_names_", "row_names_", "model_name_", "mods_", "scale_"),
}
# Default names, and those of the columns that addRange and feasRelax add.
_GUROBI_MADE = r"C\d+|Rg.*|Art[LUPN]_.*"
_HIGHS_MADE = r"c(_ekk)?\d+"


def unsupported(source: object, feature: str, names: Sequence[str] = ()) -> InputError:
    """The refusal of a model that is more than a mixed-integer linear program."""
    return InputError(
        f"{source} has {feature}{f' ({some_of(names)})' if names else ''}, which bipc does not support. "
        "Reformulate with one linear objective, linear rows, and continuous or integer columns."
    )


def from_gurobi(model: Any) -> Instance:
    import gurobipy

    try:
        model.update()  # Gurobi shows pending changes in no other way, not even in a copy.
        special, others = gurobi_special(model, gurobipy.GRB)
        if others:
            raise unsupported("The Gurobi model", "general constraints with a norm or a nonlinear function", others)
        _require_linear(model, gurobipy.GRB)
        if model.Params.LazyConstraints:
            raise _rows_from_callback("The Gurobi model", "Params.LazyConstraints = 1", "set the parameter to 0")
        columns, rows = model.getVars(), model.getConstrs()
        names = gurobi_names(model)
        kinds = np.array(model.getAttr("VType", columns), dtype=str)
        _refuse_other_kinds("The Gurobi model", names, np.isin(kinds, ("C", "B", "I", "S", "N")))
        special += map(SemiContinuous, np.flatnonzero(np.isin(kinds, ("S", "N"))).tolist())
        cost, lower, upper = (np.array(model.getAttr(part, columns), dtype=float) for part in ("Obj", "LB", "UB"))
        side, sense = np.array(model.getAttr("RHS", rows), dtype=float), np.array(model.getAttr("Sense", rows), str)
        linear = Instance(
            cost=cost,
            matrix=csr_array(model.getA() if rows and columns else (len(rows), len(columns)), dtype=float),
            row_lower=np.where(sense == "<", -np.inf, side),
            row_upper=np.where(sense == ">", np.inf, side),
            lower=np.where(kinds == "B", np.maximum(lower, 0), lower),
            upper=np.where(kinds == "B", np.minimum(upper, 1), upper),
            integer=np.isin(kinds, ("B", "I", "N")),
            column_names=names,
            row_names=named(model.getAttr("ConstrName", rows), len(rows), "R"),
            maximize=model.ModelSense < 0,
            offset=model.ObjCon + 0.0,
            name=model.ModelName or "model",
        )
    except gurobipy.GurobiError as error:
        raise InputError(f"The Gurobi model cannot be read ({error}). Pass one that is still open.") from None
    return reformulate(finished(linear, "The Gurobi model"), special)


def gurobi_names(model: Any) -> tuple[str, ...]:
    return named(model.getAttr("VarName", model.getVars()), model.NumVars, "C", _GUROBI_MADE)


def _require_linear(model: Any, grb: Any) -> None:
    listed = sorted({name for name in (*dir(grb.Attr), *dir(model)) if re.match("(Num|Is)[A-Z]", name)})
    for name in (*_GUROBI_FEATURES, *listed):
        if name not in _GUROBI_KNOWN and getattr(model, name, False):
            raise unsupported("The Gurobi model", _GUROBI_FEATURES.get(name, f"a part that Gurobi reports as {name}"))


def _require_plain_highs(highs: Any, model: Any, source: str) -> None:
    if highs.getHessianNumNz():
        raise unsupported(source, "a quadratic objective")
    if highs.getNumLinearObjectives():
        raise unsupported(source, "multiple objectives")
    if highs.cbMipDefineLazyConstraints.callbacks:
        raise _rows_from_callback(source, "a cbMipDefineLazyConstraints callback", "unsubscribe it")
    for holder, pattern in ((highs, r"getNum[A-Z]\w*"), (model, r"[a-z]\w*_"), (model.lp_, r"[a-z]\w*_")):
        for name in dir(holder):
            if re.fullmatch(pattern, name) and name not in _HIGHS_KNOWN and _is_in_use(getattr(holder, name)):
                raise unsupported(source, f"a part that HiGHS reports as {name}")


def _is_in_use(part: Any) -> bool:
    value = part() if callable(part) else part
    return bool(len(value) if isinstance(value, Sized) else value)


def _rows_from_callback(source: str, sign: str, remedy: str) -> InputError:
    return InputError(
        f"{source} has {sign}, so a callback adds lazy constraints that bipc cannot see, and a plan could break them. "
        f"Add all of those rows to the model, and {remedy}."
    )


def from_highs(highs: Any, source: str) -> Instance:
    import highspy

    model = highs.getModel()
    _require_plain_highs(highs, model, source)
    lp, kind = model.lp_, highspy.HighsVarType
    shape = (lp.num_row_, lp.num_col_)
    names = named(lp.col_names_, lp.num_col_, "c", _HIGHS_MADE)
    kinds = np.array(list(map(int, lp.integrality_)) or np.zeros(lp.num_col_), dtype=int)
    integer = np.isin(kinds, [int(getattr(kind, name)) for name in ("kInteger", "kImplicitInteger", "kSemiInteger")])
    semi = np.isin(kinds, [int(kind.kSemiContinuous), int(kind.kSemiInteger)])
    _refuse_other_kinds(source, names, integer | semi | (kinds == int(kind.kContinuous)))
    stored = lp.a_matrix_
    layout = csc_array if stored.format_ == highspy.MatrixFormat.kColwise else csr_array
    parts = (np.array(stored.value_, float), np.array(stored.index_, np.int32), np.array(stored.start_, np.int32))
    linear = Instance(
        cost=np.array(lp.col_cost_, dtype=float),
        matrix=csr_array(layout(parts, shape=shape) if len(parts[0]) else shape, dtype=float),
        row_lower=np.array(lp.row_lower_, dtype=float),
        row_upper=np.array(lp.row_upper_, dtype=float),
        lower=np.array(lp.col_lower_, dtype=float),
        upper=np.array(lp.col_upper_, dtype=float),
        integer=integer,
        column_names=names,
        row_names=named(lp.row_names_, lp.num_row_, "r"),
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        offset=lp.offset_ + 0.0,
        name=lp.model_name_ or "model",
    )
    return reformulate(finished(linear, source), [SemiContinuous(at) for at in np.flatnonzero(semi).tolist()])


def highs_names(highs: Any) -> tuple[str, ...]:
    return named(highs.getLp().col_names_, highs.getNumCol(), "c", _HIGHS_MADE)


def _refuse_other_kinds(source: str, names: Sequence[str], known: Any) -> None:
    if not known.all():
        raise unsupported(source, "columns of an unknown type", [names[at] for at in np.flatnonzero(~known)[:4]])


def named(names: list[str], count: int, prefix: str, made: str = "") -> tuple[str, ...]:
    """Fill in the names that the solver itself would write to a file.

    The user cannot help it if those repeat another name, or if names that match `made` do, so they are numbered.
    """
    given = names + [""] * (count - len(names))
    filled = given if all(given) else [name or f"{prefix}{at}" for at, name in enumerate(given)]
    if not repeated(filled):
        return tuple(filled)
    order = sorted(range(count), key=lambda at: not given[at])  # A name that was given comes first, and so stays.
    for at, numbered in zip(order, distinct(tuple(filled[at] for at in order)), strict=True):
        if not given[at] or re.fullmatch(made, given[at]):
            filled[at] = numbered
    return tuple(filled)
