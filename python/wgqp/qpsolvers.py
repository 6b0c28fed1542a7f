"""wgqp as a solver of the package qpsolvers, and so of those that use it, such as mink and pink."""

from typing import Any

import qpsolvers
from numpy.typing import NDArray

import wgqp

__all__ = ["register", "solve_problem"]

_STATUSES = tuple(wgqp.Status)


def register() -> None:
    """Makes `solver="wgqp"` work in this process. Calling it again does nothing."""
    qpsolvers.solvers.solve_function["wgqp"] = solve_problem
    for names in (qpsolvers.available_solvers, qpsolvers.dense_solvers):
        if "wgqp" not in names:
            names.append("wgqp")


def solve_problem(
    problem: qpsolvers.Problem, initvals: NDArray[Any] | None = None, verbose: bool = False, **options: Any
) -> qpsolvers.Solution:
    """Solves a problem with `wgqp.solve`, whose `options` these are. `extras["status"]` is wgqp's `Status`.

    Raises:
        qpsolvers.ProblemError: The problem is not convex, is too large, or is not valid.
    """
    P, q, G, h, A, b, lb, ub = problem.unpack()
    options.setdefault("on_unsolved", "ignore")
    try:
        found = wgqp.solve(P, q, G=G, h=h, A=A, b=b, lb=lb, ub=ub, warm_start=initvals, **options)
    except ValueError as error:
        raise qpsolvers.ProblemError(str(error)) from error
    status = _STATUSES[found.status]
    if verbose:
        print(f"wgqp: {status!s} after {found.iterations} iterations")
    if status == wgqp.Status.NON_CONVEX:
        raise qpsolvers.ProblemError("`P` is not positive semidefinite")
    if status == wgqp.Status.INVALID_INPUT:
        raise qpsolvers.ProblemError("the problem holds a NaN or a misplaced infinity")
    solution = qpsolvers.Solution(problem, {"status": status}, status == wgqp.Status.SOLVED)
    if solution.found:
        solution.x, solution.y, solution.z, solution.obj = found.x, found.y, found.z, float(found.objective)
        solution.z_box = _signed(found.z_lb, found.z_ub)
    return solution


def _signed(lower: NDArray[Any], upper: NDArray[Any]) -> NDArray[Any]:
    """One multiplier a variable, negative where its lower bound pushes. An absent bound's are empty."""
    if not lower.size:
        return upper
    return upper - lower if upper.size else -lower
