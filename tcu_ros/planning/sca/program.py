"""A convex program that is written once in cvxpy, and solved at many iterates by Clarabel.

A model asks for each number that depends on the iterate through `given(formula)`. `Compiled`
answers with a parameter, and `Rebuilt` with a constant.
"""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import clarabel
import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy import sparse

from tcu_ros.model.arrays import Array, Values

At = TypeVar("At")
Given: TypeAlias = Callable[[Callable[[At], Values]], cp.Expression]
Group: TypeAlias = list[cp.Constraint]
Solution: TypeAlias = dict[str, Array]
Settings: TypeAlias = Mapping[str, Any]

# The models are scaled by hand, so the solver keeps nothing from one solve to the next.
_SETTINGS = {
    "verbose": False,
    "max_iter": 60,
    "max_threads": 1,
    "direct_solve_method": "qdldl",
    "equilibrate_enable": False,
    "presolve_enable": False,
    "chordal_decomposition_enable": False,
}
_SOLVED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
_FINAL = (clarabel.SolverStatus.PrimalInfeasible, clarabel.SolverStatus.MaxTime)

# cvxpy says this when the deadline stops a solve. The status tells us as much.
warnings.filterwarnings("ignore", "Solution may be inaccurate", module=__name__)


class Model(NamedTuple):
    reward: cp.Expression
    """Affine, and to be maximised."""
    groups: dict[str, Group]
    outputs: dict[str, cp.Variable]

    def problem(self) -> cp.Problem:
        constraints = [each for group in self.groups.values() for each in group]
        return cp.Problem(cp.Maximize(self.reward), constraints)


class Compiled(Generic[At]):
    """cvxpy runs once, and leaves a sparse linear map from the parameters to the solver's data.

    A solve is then one product with that map, and an update of Clarabel's data in place. Iterative
    refinement costs a third of the time, so it is kept for a second try.
    """

    def __init__(self, build: Callable[[Given[At]], Model], example: At, settings: Settings):
        formulas: dict[int, Callable[[At], Values]] = {}

        def given(formula: Callable[[At], Values]) -> cp.Expression:
            value = formula(example)
            parameter = cp.Parameter(np.shape(value), value=value)
            formulas[parameter.id] = formula
            return parameter

        model = build(given)
        data = model.problem().get_problem_data(cp.CLARABEL, enforce_dpp=True)[0]
        form = data[cp.settings.PARAM_PROB]
        self._formulas = [formulas[i] for i in sorted(formulas, key=form.param_id_to_col.get)]
        self._outputs = {
            name: form.var_id_to_col[x.id] + np.arange(x.size).reshape(x.shape, order="F")
            for name, x in model.outputs.items()
        }
        self._cones = dims_to_solver_cones(form.cone_dims)
        self._settings = clarabel.DefaultSettings()
        for key, value in {**_SETTINGS, **settings}.items():
            setattr(self._settings, key, value)
        self._map, self._pattern = _data_map(form.q, form.A, form.x.size)
        self._solver: Any = None

    def solve(self, at: At, deadline: float = math.inf) -> Solution | None:
        """The outputs at the optimum, or None if the solver finds none by the deadline."""
        values = [np.asarray(formula(at)).ravel("F") for formula in self._formulas]
        data = self._map @ np.concatenate([*values, [1.0]])
        if not np.isfinite(data).all():
            return None
        for careful in (False, True):
            self._settings.iterative_refinement_enable = careful
            self._settings.time_limit = max(deadline - time.monotonic(), 0.0)
            self._load(data)
            result = self._solver.solve()
            if result.status in _SOLVED:
                x = np.array(result.x)
                return {name: x[index] for name, index in self._outputs.items()}
            self._solver = None  # Its work space may hold NaN.
            if result.status in _FINAL:
                break
        return None

    def _load(self, data: Array) -> None:
        rows, columns = self._pattern.shape
        cost, entries, bound = data[:columns], data[columns:-rows], data[-rows:]
        if self._solver is None:
            no_quadratic = sparse.csc_matrix((columns, columns))
            self._solver = clarabel.DefaultSolver(
                no_quadratic, cost, self._pattern, bound, self._cones, self._settings
            )
        self._solver.update(
            q=cost.tolist(), A=entries.tolist(), b=bound.tolist(), settings=self._settings
        )


def _data_map(cost: Any, constraints: Any, columns: int) -> tuple[Any, Any]:
    """The map to Clarabel's q, A's entries and b, one after the other; and A's pattern.

    A row of cvxpy's tensor is one entry of [−A | b], counted down the columns.
    """
    tensor = sparse.coo_matrix(constraints)
    rows = tensor.shape[0] // (columns + 1)
    in_matrix = np.unique(tensor.row[tensor.row < rows * columns])
    kept = np.concatenate([in_matrix, rows * columns + np.arange(rows)])
    signed = np.where(tensor.row < rows * columns, -tensor.data, tensor.data)
    compact = sparse.csr_matrix(
        (signed, (np.searchsorted(kept, tensor.row), tensor.col)), (len(kept), tensor.shape[1])
    )
    pattern = sparse.csc_matrix(
        (np.ones(len(in_matrix)), (in_matrix % rows, in_matrix // rows)), (rows, columns)
    )
    return sparse.vstack([sparse.csr_matrix(cost)[:columns], compact], format="csr"), pattern


class Rebuilt(Generic[At]):
    """The same model, with constants: cvxpy builds and compiles it anew for every solve."""

    def __init__(self, build: Callable[[Given[At]], Model], example: At, settings: Settings):
        self._build, self._settings = build, {**_SETTINGS, **settings}

    def solve(self, at: At, deadline: float = math.inf) -> Solution | None:
        model = self._build(lambda formula: cp.Constant(formula(at)))
        problem = model.problem()
        try:
            left_s = max(deadline - time.monotonic(), 0.0)
            problem.solve(cp.CLARABEL, time_limit=left_s, **self._settings)
        except cp.SolverError:
            return None
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        return {name: np.asarray(x.value) for name, x in model.outputs.items()}
