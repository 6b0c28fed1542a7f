"""The solver for `problem.solve`."""

import time
from typing import Any, ClassVar

import cvxpy.settings as keys
import numpy as np
import scipy.sparse
from cvxpy.constraints import SOC
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

import wgqp
from wgqp import Status
from wgqp.cvxpy._form import Form, symmetric

# CVXPY hands out the values of an inaccurate answer, with a warning.
_STATUSES = {
    Status.SOLVED: keys.OPTIMAL,
    Status.INACCURATE: keys.OPTIMAL_INACCURATE,
    Status.MAX_ITERATIONS: keys.USER_LIMIT,
    Status.INFEASIBLE: keys.INFEASIBLE,
    Status.UNBOUNDED: keys.UNBOUNDED,
}


class WGQP(ConicSolver):
    """Solves LPs, QPs and SOCPs: `problem.solve(solver=WGQP())`.

    The `options`, and further arguments of `problem.solve`, are those of `wgqp.solve`.
    `problem.solver_stats.extra_stats` is wgqp's own `Solution`.
    """

    SUPPORTED_CONSTRAINTS: ClassVar[list[Any]] = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC]
    BOUNDED_VARIABLES = True

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = {"on_unsolved": "ignore"} | options

    def name(self) -> str:
        return "WGQP"

    def import_solver(self) -> None:
        """It is imported already."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return (
            "@misc{tracy2024differentiability, author = {Kevin Tracy and Zachary Manchester},\n"
            "  title = {On the Differentiability of the Primal-Dual Interior-Point Method}, year = {2024}}"
        )

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Adds the counts of rows, as CVXPY's solvers of QPs give them."""
        data, inverse = super().apply(problem)
        equalities = data[self.DIMS].zero
        return data | {"n_eq": equalities, "n_ineq": len(data[keys.B]) - equalities}, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[wgqp.Solution, Form, float]:
        q, cache = data[keys.C], {} if solver_cache is None else solver_cache
        P = data.get(keys.P, scipy.sparse.csc_array((len(q), len(q))))
        given = {"lb": data.get(keys.LOWER_BOUNDS), "ub": data.get(keys.UPPER_BOUNDS)}
        bounds = {name: bound for name, bound in given.items() if bound is not None}
        is_plain = np.logical_and.reduce([q == 0, *map(np.isinf, bounds.values())])
        form = Form(P, data[keys.A], is_plain, data[self.DIMS])
        arrays: dict[str, Any] = form.arrays(P, q, data[keys.A], data[keys.B])
        arrays |= {"Q": symmetric(arrays["Q"]), "compliance_A": form.compliance}
        arrays |= {name: bound[form.kept] for name, bound in bounds.items()}
        options: dict[str, Any] = self._options | dict(solver_opts, cones=form.cones)
        options.pop("use_quad_obj", None)
        # New values of the parameters can change which variables are kept.
        kept, last = cache.get(self.name(), (None, None))
        start = time.perf_counter()
        found = wgqp.solve(
            **arrays | options, warm_start=last if warm_start and np.array_equal(kept, form.kept) else None
        )
        seconds, status = time.perf_counter() - start, Status(int(found.status))
        if verbose:
            print(f"wgqp: {status!s} after {found.iterations} iterations")
        if status not in _STATUSES:
            raise SolverError(f"wgqp ended with the status {status!s}")
        cache[self.name()] = form.kept, found
        return found, form, seconds

    def invert(self, solution: tuple[wgqp.Solution, Form, float], inverse_data: Any) -> Any:
        found, form, seconds = solution
        status = _STATUSES[Status(int(found.status))]
        stats = {keys.SOLVE_TIME: seconds, keys.NUM_ITERS: int(found.iterations), keys.EXTRA_STATS: found}
        duals: dict[int, Any] = {}
        if status != keys.UNBOUNDED:
            for values, kind in ((found.y, self.EQ_CONSTR), (found.z, self.NEQ_CONSTR)):
                duals |= utilities.get_dual_values(values, utilities.extract_dual_value, inverse_data[kind])
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, stats, duals)
        value = float(found.objective) + inverse_data[keys.OFFSET]
        return Solution(
            status, value, {inverse_data[self.VAR_ID]: form.primal(found.x, found.y)}, duals, stats
        )
