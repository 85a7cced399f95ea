"""Models with special constraints, and Gurobi's own account of them."""

import gurobipy
import numpy as np
from scipy.sparse import csr_array

from bipc.mip.instance import Instance
from bipc.mip.reformulate import reformulate
from bipc.mip.special.constraints import (
    SOS,
    Abs,
    And,
    Indicator,
    Max,
    Min,
    Or,
    Piecewise,
    PiecewiseCost,
    SemiContinuous,
)

INF = np.inf


class Draft:
    """A model that is written down column by column."""

    def __init__(self, name="model", maximize=False):
        self.name, self.maximize = name, maximize
        self.columns, self.rows, self.special = [], [], []

    def column(self, name, lower=0.0, upper=INF, cost=0.0, integer=False):
        self.columns.append((name, float(lower), float(upper), float(cost), bool(integer)))
        return len(self.columns) - 1

    def binary(self, name, cost=0.0):
        return self.column(name, 0, 1, cost, integer=True)

    def row(self, terms, lower=-INF, upper=INF, name=None):
        self.rows.append((name or f"row[{len(self.rows)}]", terms, float(lower), float(upper)))

    def add(self, *constraints):
        self.special += constraints
        return self

    def linear(self):
        names, lower, upper, cost, integer = zip(*self.columns, strict=True)
        matrix = np.zeros((len(self.rows), len(names)))
        for at, (_, terms, _, _) in enumerate(self.rows):
            matrix[at, list(terms)] = list(terms.values())
        sides = (np.array([row[part] for row in self.rows]) for part in (2, 3))
        vectors = map(np.array, (lower, upper, integer))
        rows = tuple(row[0] for row in self.rows)
        return Instance(np.array(cost), csr_array(matrix), *sides, *vectors, names, rows, self.maximize, 0.0, self.name)

    def build(self):
        return reformulate(self.linear(), self.special)

    def native(self, env):
        """The same model in Gurobi's own constraints. It uses none of the reformulation."""
        model = gurobipy.Model(self.name, env=env)
        semi = {one.column for one in self.special if isinstance(one, SemiContinuous)}
        x = [
            model.addVar(lower, upper, cost, ("SN" if at in semi else "CI")[integer], name)
            for at, (name, lower, upper, cost, integer) in enumerate(self.columns)
        ]
        model.ModelSense = -1 if self.maximize else 1

        def sides(terms, lower, upper):
            total = gurobipy.quicksum(weight * x[at] for at, weight in terms)
            if lower == upper:
                return [total == lower]
            return ([total >= lower] if lower > -INF else []) + ([total <= upper] if upper < INF else [])

        for name, terms, lower, upper in self.rows:
            for side in sides(terms.items(), lower, upper):
                model.addConstr(side, name)
        for one in self.special:
            operands = [x[at] for at in getattr(one, "columns", ())]
            match one:
                case Indicator():
                    for side in sides(zip(one.columns, one.coefficients, strict=True), one.lower, one.upper):
                        model.addGenConstrIndicator(x[one.switch], one.value, side, name=one.name)
                case SOS():
                    model.addSOS(one.kind, operands, one.weights)
                case Piecewise():
                    model.addGenConstrPWL(x[one.column], x[one.result], one.x, one.y)
                case PiecewiseCost():
                    slope = self.columns[one.column][3]
                    model.setPWLObj(x[one.column], one.x, np.add(one.y, np.multiply(slope, one.x)).tolist())
                case Max():
                    model.addGenConstrMax(x[one.result], operands, one.constant)
                case Min():
                    model.addGenConstrMin(x[one.result], operands, one.constant)
                case Abs():
                    model.addGenConstrAbs(x[one.result], x[one.column])
                case And():
                    model.addGenConstrAnd(x[one.result], operands)
                case Or():
                    model.addGenConstrOr(x[one.result], operands)
        return model


def gurobi_optimum(model):
    """The objective and the plan, or None twice if there is no plan."""
    model.Params.MIPGap, model.Params.DualReductions, model.Params.Threads = 0, 0, 1
    model.optimize()
    if model.Status == gurobipy.GRB.INFEASIBLE:
        return None, None
    assert model.Status == gurobipy.GRB.OPTIMAL
    return model.ObjVal, np.array(model.getAttr("X", model.getVars()))


def random_draft(seed):
    """Every column is bounded, but many only through rows or through the special constraints that define them."""
    rng = np.random.default_rng(seed)
    draft = Draft(f"random_{seed}", maximize=bool(rng.integers(2)))

    def whole(low, high, size=None):
        return rng.integers(low, high + 1, size).astype(float).tolist()

    def some(pool, least, most):
        return tuple(rng.choice(pool, min(rng.integers(least, most + 1), len(pool)), replace=False).tolist())

    def result():
        numbers.append(draft.column(f"r[{len(numbers)}]", -INF, INF, whole(-3, 3)))
        return numbers[-1]

    def points():
        steps = whole(1, 3, rng.integers(1, 5))
        if rng.random() < 0.3:
            slopes = np.sort(whole(-3, 3, len(steps))) * rng.choice([-1, 1])
            return np.cumsum([whole(-5, 2), *steps]), np.cumsum([whole(-3, 3), *slopes * steps])
        if len(steps) > 1 and rng.random() < 0.7:
            at = rng.integers(1, len(steps))
            steps[at:at] = [0.0] * rng.integers(1, 3)
        return np.cumsum([whole(-5, 2), *steps]), np.array(whole(-6, 6, len(steps) + 1))

    numbers = []
    for at in range(5):
        lower, upper, kind = whole(-6, 0) * (rng.random() < 0.6), whole(1, 9), rng.random()
        hidden = kind < 0.3
        bounds = (-INF, INF) if hidden else (whole(1, 3), upper + 2) if kind > 0.75 else (lower, upper)
        numbers.append(draft.column(f"x[{at}]", *bounds, whole(-4, 4), rng.random() < 0.3))
        if hidden:
            draft.row({numbers[-1]: 2.0}, 2 * lower, 2 * upper)
        if kind > 0.75:
            draft.add(SemiContinuous(numbers[-1]))
    binaries = [draft.binary(f"b[{at}]", whole(-5, 5)) for at in range(4)]
    # Gurobi prices a semi-continuous column's zero by extending the first piece within its range, and not by f(0).
    priced = [at for at in numbers if SemiContinuous(at) not in draft.special]
    for kind in rng.integers(0, 10, rng.integers(2, 7)):
        (column,) = some(numbers, 1, 1)
        if kind <= 1:
            columns, side = some(numbers + binaries, 1, 3), whole(-4, 6)
            sides = [(-INF, side), (side, INF), (side, side), (side, side + 2)][rng.integers(4)]
            weights = tuple(rng.choice([-2.0, -1.0, 0.5, 1.0, 3.0], len(columns)).tolist())
            draft.add(Indicator(*some(binaries, 1, 1), int(rng.integers(2)), columns, weights, *sides))
        elif kind <= 3:
            columns = some(numbers, 2, 5)
            draft.add(SOS(int(kind) - 1, columns, tuple(rng.permutation(len(columns)).astype(float).tolist())))
        elif kind == 4:
            draft.add(Piecewise(result(), column, *(tuple(part.tolist()) for part in points())))
        elif kind == 5 and priced:
            draft.add(PiecewiseCost(priced.pop(), *(tuple(part.tolist()) for part in points())))
        elif kind in (6, 7):
            columns, constant = some(numbers, 1, 3), whole(-3, 5) if rng.random() < 0.5 else None
            draft.add((Max if kind == 6 else Min)(result(), columns, constant))
        elif kind == 8:
            draft.add(Abs(result(), column))
        else:
            columns = some(binaries, 1, 3)
            binaries.append(draft.binary(f"b[{len(binaries)}]", whole(-5, 5)))
            draft.add((And if rng.random() < 0.5 else Or)(binaries[-1], columns))
    for _ in range(rng.integers(1, 4)):
        terms, side = {at: whole(1, 3) * rng.choice([-1, 1]) for at in some(numbers + binaries, 2, 4)}, whole(-9, 9)
        draft.row(terms, *[(-INF, side), (side, INF), (side, side)][rng.integers(3)])
    return draft


def plants(day, absent=()):
    """Plants that ship nothing when shut and a least amount when open, to customers with a tariff on what is short."""
    fixed, rng = np.random.default_rng(0), np.random.default_rng(day + 1)
    draft = Draft(f"day_{day:02}")
    price, rent = fixed.uniform(1, 6, (4, 6)).round(1), fixed.uniform(20, 50, 4).round()
    demand = (fixed.uniform(8, 20, 6) * rng.uniform(0.8, 1.2, 6)).round()
    customers = [j for j in range(6) if j not in absent]
    is_open = [draft.binary(f"open[{i}]", rent[i]) for i in range(4)]
    ship = {(i, j): draft.column(f"ship[{i},{j}]", cost=price[i, j]) for i in range(4) for j in customers}
    for j in customers:
        short = draft.column(f"short[{j}]")
        draft.row({short: 1.0} | {ship[i, j]: 1.0 for i in range(4)}, demand[j], demand[j], f"demand[{j}]")
        draft.add(PiecewiseCost(short, (0.0, 2.0, 6.0), (0.0, 30.0, 62.0)))
    for i in range(4):
        own = tuple(ship[i, j] for j in customers)
        ones = (1.0,) * len(own)
        draft.add(Indicator(is_open[i], 0, own, ones, -INF, 0.0), Indicator(is_open[i], 1, own, ones, 15.0, INF))
        draft.add(Indicator(is_open[i], 1, own, ones, -INF, 40.0))
    return draft
