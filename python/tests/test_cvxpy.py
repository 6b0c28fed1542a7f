"""wgqp behind CVXPY and cvxpylayers, against their own tests and solvers."""

import cvxpy as cp
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from cvxpy.tests import solver_test_helpers as standard
from cvxpylayers.jax import CvxpyLayer as JaxLayer
from cvxpylayers.torch import CvxpyLayer
from torch.testing import assert_close

import wgqp
from wgqp.cvxpy import WGQP, LayerSolver

# Clarabel fails `test_lp_7` too, and those with `mi` have integers.
STANDARD = [
    getattr(group, name)
    for group in (standard.StandardTestLPs, standard.StandardTestQPs, standard.StandardTestSOCPs)
    for name in vars(group)
    if name.startswith("test_") and "_mi_" not in name and name != "test_lp_7"
] + [
    getattr(standard.StandardTestInfeasibleProblems, f"test_{name}")
    for name in ("lp_ineq_constraints", "lp_eq_constraints", "soc")
]


@pytest.mark.parametrize("check", STANDARD, ids=lambda check: check.__name__)
def test_cvxpys_own_tests_of_a_solver(check):
    check(solver=WGQP())


def test_a_portfolio_has_clarabels_answer_and_duals_as_its_parameter_changes():
    rng = np.random.default_rng(0)
    x, mean, risk = cp.Variable(8), cp.Parameter(8), rng.normal(size=(8, 8)) / 4
    rows = [cp.sum(x) == 1, x >= 0, cp.norm(risk @ x) <= 0.25]
    problem = cp.Problem(cp.Maximize(mean @ x - cp.sum_squares(x) / 2 + 3), rows)
    for _ in range(3):
        mean.value = rng.normal(size=8)
        found = []
        for options in (
            {"solver": WGQP()},
            {"solver": "CLARABEL", "tol_gap_rel": 1e-10, "tol_gap_abs": 1e-10},
        ):
            value = problem.solve(**options)
            found.append(np.hstack([value, x.value, *(row.dual_value for row in rows)]))
        np.testing.assert_allclose(*found, atol=1e-4)


def test_a_sum_of_more_squares_than_there_may_be_variables_is_fitted():
    rng = np.random.default_rng(0)
    F, g, x, residual = rng.normal(size=(900, 5)), rng.normal(size=900), cp.Variable(5), cp.Variable(900)
    fit = 2 * residual == F @ x - g
    value = cp.Problem(cp.Minimize(12 * cp.sum_squares(residual)), [fit]).solve(solver=WGQP())
    expected, (least,), *_ = np.linalg.lstsq(F, g)
    np.testing.assert_allclose([value, *x.value], [3 * least, *expected], atol=1e-8)
    np.testing.assert_allclose(
        [residual.value, fit.dual_value], np.outer([0.5, -6], F @ expected - g), atol=1e-8
    )


def test_a_layer_returns_a_squared_variable_with_its_gradient():
    x, residual, target = cp.Variable(), cp.Variable(2), cp.Parameter(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(residual)), [3 * residual == x - target])
    layer = CvxpyLayer(problem, [target], [residual], solver=LayerSolver())
    jacobian = torch.autograd.functional.jacobian(lambda target: layer(target)[0], torch.tensor([1.0, 4.0]))
    assert_close(jacobian, torch.tensor([[-1.0, 1.0], [1.0, -1.0]]) / 6)


def test_statuses_and_options_pass_through():
    x = cp.Variable(3)
    assert cp.Problem(cp.Minimize(cp.sum_squares(x - 2))).solve(solver=WGQP()) == pytest.approx(0, abs=1e-12)
    assert cp.Problem(cp.Minimize(cp.sum(x)), [x <= 1]).solve(solver=WGQP()) == -np.inf
    problem = cp.Problem(cp.Minimize(cp.norm(x - [1, 2, 3])), [x <= 1.5])
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=WGQP(max_iterations=1))
    assert problem.status == cp.USER_LIMIT and problem.solver_stats.num_iters == 1
    assert problem.solver_stats.extra_stats.status == wgqp.Status.MAX_ITERATIONS


def test_what_wgqp_cannot_solve_is_refused():
    x, large, whole, p = cp.Variable(2), cp.Variable(600), cp.Variable(integer=True), cp.Parameter(2)
    exponential = cp.Problem(cp.Minimize(cp.sum(cp.exp(x)) + p @ x))
    too_large = cp.Problem(cp.Minimize(cp.sum_squares(large) + p @ large[:2]))
    p.value = np.ones(2)
    for problem, cause in (
        (exponential, "WGQP"),
        (cp.Problem(cp.Minimize(whole), [whole >= 0.5]), "WGQP"),
        (too_large, "too large.*512"),
    ):
        with pytest.raises(cp.SolverError, match=cause):
            problem.solve(solver=WGQP())
    for problem, variable, cause in ((exponential, x, "exponential cone"), (too_large, large, "too large")):
        with pytest.raises(cp.SolverError, match=cause):
            CvxpyLayer(problem, [p], [variable], solver=LayerSolver())


def layer_problem(kind):
    """A problem, its parameters, and the variables to return."""
    x, point, matrix, radius = cp.Variable(4), cp.Parameter(4), cp.Parameter((3, 4)), cp.Parameter()
    rows = {
        "free": [],
        "polytope": [matrix @ x <= radius, cp.sum(x) == 0.1],
        "cone": [cp.norm(matrix @ x) <= radius, x >= -0.4],
    }[kind]
    cost = cp.sum_squares(x - point) + (0 if rows else cp.sum_squares(matrix @ x - radius))
    outputs = [x, *(row.dual_variables[0] for row in rows if kind == "polytope")]
    return cp.Problem(cp.Minimize(cost), rows), [point, matrix, radius], outputs


def layer_inputs(count):
    generator = torch.Generator().manual_seed(0)
    shapes = ((count, 4), (3, 4))
    values = [torch.randn(shape, generator=generator, dtype=torch.float64) for shape in shapes]
    return [value.requires_grad_() for value in (*values, torch.full((count,), 0.3, dtype=torch.float64))]


@pytest.mark.parametrize("kind", ["free", "polytope", "cone"])
def test_a_layer_has_the_default_solvers_answers_and_gradients_from_one_call_each_way(kind, calls):
    found = []
    for solver in (LayerSolver(), None):
        inputs = layer_inputs(20)
        outputs = CvxpyLayer(*layer_problem(kind), solver=solver)(*inputs)
        loss = sum(
            (output * torch.arange(output.numel()).reshape(output.shape).cos()).sum() for output in outputs
        )
        found.append([*outputs, *torch.autograd.grad(loss, inputs)])
    assert [(call.method, call.count) for call in calls] == [("solve", 20), ("backward", 20)]
    assert_close(*found, atol=2e-3, rtol=2e-3)


def test_a_layers_gradients_match_finite_differences_with_a_matrix_in_the_cost():
    x, P, q = cp.Variable(3), cp.Parameter((3, 3), PSD=True), cp.Parameter(3)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, P) + q @ x), [x <= 0.1])
    layer = CvxpyLayer(problem, [P, q], [x], solver=LayerSolver())
    point, root, _ = layer_inputs(2)
    assert torch.autograd.gradcheck(lambda root, point: layer(root @ root.T, point[0, :3]), (root, point))


@pytest.mark.parametrize("points", [[3.0, 4.0], [[3.0, 4.0], [0.0, 2.0]]])
def test_a_jax_layer_projects_onto_a_disc_with_its_gradient(points):
    x, point, points = cp.Variable(2), cp.Parameter(2), jnp.array(points)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - point)), [cp.norm(x) <= 1])
    layer = JaxLayer(problem, [point], [x], solver=LayerSolver())

    def exact(points):
        return [points / jnp.linalg.norm(points, axis=-1, keepdims=True)]

    np.testing.assert_allclose(layer(points), exact(points), atol=1e-4)
    found, expected = (jax.grad(lambda own, f=f: f(own)[0].sum())(points) for f in (layer, exact))
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_layer_raises_for_an_unsolved_problem_unless_told_otherwise():
    x, floor = cp.Variable(), cp.Parameter()
    problem, solver = cp.Problem(cp.Minimize(x**2), [x >= floor, x <= 1]), LayerSolver()
    layer, floors = CvxpyLayer(problem, [floor], [x], solver=solver), torch.tensor([0.5, 2.0])
    with pytest.raises(wgqp.UnsolvedError, match="1 infeasible"):
        layer(floors)
    assert layer(floors, solver_args={"on_unsolved": "ignore"})[0][0] == pytest.approx(0.5)
    with pytest.raises(ValueError, match="its own"):
        CvxpyLayer(problem, [floor], [x], solver=solver)
