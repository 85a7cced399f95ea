"""From a file or a live model to an instance."""

from __future__ import annotations

import os
import sys
from dataclasses import replace
from pathlib import Path

from bipc.errors import InputError
from bipc.formats.finish import finished
from bipc.formats.live import from_gurobi, from_highs
from bipc.formats.model_file import read_file
from bipc.formats.modelling.tools import modelled
from bipc.mip.arrays import canonical, numbered
from bipc.mip.instance import Instance
from bipc.mip.reformulate import reformulate


def read(source: object) -> Instance:
    """Read a model's data.

    Args:
        source: The path of an MPS or LP file, or a live model of Pyomo, PuLP, linopy, PyPSA, gurobipy or highspy.
            An instance passes through.

    Returns:
        The instance.

    Raises:
        InputError: The source is anything but a well-formed mixed-integer linear program.
    """
    if isinstance(source, Instance):
        return reformulate(_usable(source))  # A result's instance states its special constraints without helpers.
    if isinstance(source, str | os.PathLike):
        return reformulate(finished(read_file(Path(source)), str(source)))
    # Whoever holds a live model has imported its solver, so we need not.
    if (gurobipy := sys.modules.get("gurobipy")) and isinstance(source, gurobipy.Model):
        return from_gurobi(source)
    if (highspy := sys.modules.get("highspy")) and isinstance(source, highspy.Highs):
        return from_highs(source, "The HiGHS model")
    if (tool := modelled(source)) is not None:
        return tool.instance()
    raise InputError(
        f"A {type(source).__name__} is not a model that bipc reads. "
        "Pass the path of an MPS or LP file, a Pyomo ConcreteModel, a pulp.LpProblem, a linopy.Model, "
        "a pypsa.Network, a gurobipy.Model or a highspy.Highs."
    )


def _usable(instance: Instance) -> Instance:
    """One that was built by hand gets the names and the checks of any other model. One that was read stays as it is."""
    matrix = instance.matrix
    if instance.column_names and matrix.has_canonical_format and matrix.data.all():
        return instance
    names = instance.column_names or numbered("C", instance.num_columns)
    return finished(replace(instance, matrix=canonical(matrix), column_names=names), instance.name)
