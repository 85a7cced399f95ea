"""A linopy model, under the names of `explicit_coordinate_names`, such as `status(2026-01-05,coal)#17`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import linopy
import numpy as np
from linopy.constants import SOS_BIG_M_ATTR
from scipy.sparse import csr_array

from bipc.formats.live import unsupported
from bipc.formats.modelling.base import Modelled
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.mip.special.constraints import SOS, Indicator, SemiContinuous, Special

_IN_NAMES = str.maketrans("-+*^[] ", "_______")
_IN_COORDINATES = str.maketrans("[]", "()", " ")
_INDEX_ALONE = linopy.__version__.startswith("0.9.")
"""That release names an entry by its index, whatever other coordinates it has."""
_SOS_BY_COORDINATE = linopy.__version__ == "0.9.0"
"""Later releases order the members of an SOS by their position."""


class LinopyModel(Modelled):
    """Masked variables and constraints are left out. Values and the objective are in the model's own units."""

    title = "The linopy model"

    def __init__(self, model: Any) -> None:
        if not model.is_linear:
            raise unsupported(self.title, "a quadratic objective")
        self._model, arrays = model, model.matrices
        self._labels = np.asarray(arrays.vlabels, dtype=np.int64)
        # The spare last entry is for the label -1, which marks a masked variable.
        self._place = np.full(self._labels.max(initial=-1) + 2, -1)
        self._place[self._labels] = np.arange(len(self._labels))
        # The arrays are over the columns `scale * x`. linopy 0.9 has no scaling.
        scale, binary = getattr(arrays, "var_scaling", np.ones(len(self._labels))), arrays.vtypes == "B"
        lower, upper = arrays.lb / scale, arrays.ub / scale
        upper = np.minimum(upper, self._big_ms())
        row_lower, row_upper = _sides(arrays.b, arrays.sense)
        linear = Instance(
            cost=arrays.c * scale / getattr(model.objective, "scaling", 1),
            matrix=_unscaled(arrays.A, scale),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=np.where(binary, np.maximum(lower, 0), lower),
            upper=np.where(binary, np.minimum(upper, 1), upper),
            integer=binary | (arrays.vtypes == "I"),
            column_names=_names(model.variables, self._labels),
            row_names=_names(model.constraints, arrays.clabels),
            maximize=model.objective.sense == "max",
        )
        semi = [SemiContinuous(at) for at in np.flatnonzero(arrays.vtypes == "S").tolist()]
        super().__init__(linear, [*_indicators(model, arrays, scale), *self._sets(), *semi])

    def _big_ms(self) -> Floats:
        """As in linopy's own reformulation, the `big_m` of an SOS is an upper bound on its members."""
        limits = np.full(len(self._labels) + 1, np.inf)
        for _, variable in self._model.variables.items():
            if SOS_BIG_M_ATTR in variable.attrs:
                limits[self._place[variable.labels.values]] = variable.attrs[SOS_BIG_M_ATTR]
        return limits[:-1]

    def _sets(self) -> Iterator[Special]:
        for _, variable in self._model.variables.items():
            if "sos_type" not in variable.attrs:
                continue
            kind, along = int(variable.attrs["sos_type"]), variable.attrs["sos_dim"]
            labels = variable.labels.transpose(..., along).values
            weights = np.asarray(variable.coords[along] if _SOS_BY_COORDINATE else range(labels.shape[-1]), float)
            for members in self._place[labels.reshape(-1, labels.shape[-1])]:
                if len(order := np.flatnonzero(members >= 0)):
                    yield SOS(kind, tuple(members[order].tolist()), tuple(weights[order].tolist()))

    def write(self, plan: Floats, optimal: bool) -> None:
        model, values = self._model, np.append(plan, np.nan)
        # An earlier solve's duals do not belong to this plan, and nor do the bound and the gap that its solver holds.
        model.reset_solution()
        model.solver = None
        for _, variable in model.variables.items():
            solution = variable.labels.copy(data=values[self._place[variable.labels.values]])
            solution.attrs = {}
            variable.solution = solution
        model.objective.set_value(self.linear.objective(plan))
        model.status, model.termination_condition = "ok", "optimal" if optimal else "suboptimal"


def _unscaled(matrix: Any, scale: Floats) -> csr_array:
    if matrix is None:
        return csr_array((0, len(scale)))
    matrix = csr_array(matrix)
    return csr_array((matrix.data * scale[matrix.indices], matrix.indices, matrix.indptr), matrix.shape, copy=True)


def _sides(side: Floats, sense: Any) -> tuple[Floats, Floats]:
    return np.where(sense == "<", -np.inf, side), np.where(sense == ">", np.inf, side)


def _indicators(model: Any, arrays: Any, scale: Floats) -> Iterator[Indicator]:
    if arrays.indicator_A is None:
        return
    constraints = model.constraints.indicator
    names = _names(constraints, np.concatenate([one.active_labels() for _, one in constraints.items()]))
    matrix = _unscaled(arrays.indicator_A, scale)
    lower, upper = _sides(arrays.indicator_b, arrays.indicator_sense)
    for at, name in enumerate(names):
        span = slice(*matrix.indptr[at : at + 2])
        terms = tuple(matrix.indices[span].tolist()), tuple(matrix.data[span].tolist())
        switch, value = int(arrays.indicator_binvar[at]), int(arrays.indicator_binval[at])
        yield Indicator(switch, value, *terms, float(lower[at]), float(upper[at]), name)


def _names(container: Any, wanted: Indices) -> tuple[str, ...]:
    """The names of these labels. linopy's own printer looks up each label alone, which takes minutes for a grid."""
    names = np.empty(wanted.max(initial=-1) + 1, dtype=object)
    for name, item in container.items():
        labels = item.labels
        flat = labels.values.ravel()
        present = np.flatnonzero((flat >= 0) & (flat < len(names)))
        text = np.full(len(present), str(name).translate(_IN_NAMES), dtype=object)
        if labels.ndim:
            places = np.unravel_index(present, labels.shape)
            for at, (dimension, place) in enumerate(zip(labels.dims, places, strict=True)):
                text += (("," if at else "(") + _coordinates(labels, dimension))[place]
            text += ")"
        names[flat[present]] = text + "#" + flat[present].astype(str).astype(object)
    return tuple(names[wanted].tolist())


def _coordinates(labels: Any, dimension: str) -> Any:
    """A dimension's values as text. Where other coordinates run along it, as a MultiIndex's levels do, those count."""
    levels = [one.values for name, one in labels.coords.items() if name != dimension and one.dims == (dimension,)]
    levels = [] if _INDEX_ALONE else levels
    values = zip(*levels, strict=True) if len(levels) > 1 else levels[0] if levels else labels.get_index(dimension)
    words = (f"({','.join(map(str, one))})" if isinstance(one, list | tuple) else str(one) for one in values)
    return np.array([word.translate(_IN_COORDINATES) for word in words], dtype=object)
