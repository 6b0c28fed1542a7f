"""Bounds, compliance and cones, from NumPy, PyTorch and JAX."""

import dataclasses
import re

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import wgqp
import wgqp.jax
import wgqp.torch
from planted import CONES, of_every_kind, plant
from wgqp import Status

SOLVES = [wgqp.solve, wgqp.Solver().solve, wgqp.torch.solve, wgqp.torch.Layer(), wgqp.jax.solve]


@pytest.fixture(autouse=True)
def x64():
    jax.config.update("jax_enable_x64", True)


@pytest.mark.parametrize("solve", SOLVES)
@pytest.mark.parametrize("batch", [(), (2, 3), (0,)])
def test_finds_planted_solutions(solve, batch):
    problem, answer = of_every_kind(batch)
    point = solve(**problem, cones=CONES)
    for name, expected in answer.items():
        assert_allclose(getattr(point, name), expected, atol=1e-6, strict=True, err_msg=name)


def test_the_gpu_finds_planted_solutions_and_the_cpus_derivatives():
    problem, answer = of_every_kind((5,))
    gpu, cpu = (wgqp.linearize(**problem, cones=CONES, backend=backend) for backend in ("gpu", "cpu"))
    assert (gpu.solution.report.backend, gpu.solution.report.second_tries) == ("gpu", 0)
    for name, expected in answer.items():
        assert_allclose(getattr(gpu.solution, name), expected, atol=5e-3, rtol=5e-3, err_msg=name)
    for name, expected in cpu.backward(x=1, z_lb=1).items():
        assert_allclose(gpu.backward(x=1, z_lb=1)[name], expected, atol=1e-2, rtol=1e-2, err_msg=name)
    assert_allclose(gpu.jvp(ub=1).x, cpu.jvp(ub=1).x, atol=1e-2)


def test_bounds_are_the_rows_that_they_stand_for():
    problem = {name: plant((20,))[0][name] for name in "Qq"}
    lb = np.array([-0.5, -np.inf, 0.1, -1, -0.2])
    found = wgqp.solve(**problem, lb=lb, ub=0.4)
    rows = wgqp.solve(**problem, G=np.vstack([-np.eye(5), np.eye(5)]), h=np.r_[-lb, [0.4] * 5])
    assert found.all_solved() and found.z.shape == (20, 0) and min(found.z_lb.max(), found.z_ub.max()) > 1
    assert_allclose(found.x, rows.x, atol=1e-6)
    assert_allclose(np.hstack([found.z_lb, found.z_ub]), rows.z, atol=1e-6)


def test_compliant_equalities_are_least_squares():
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(9, 3)), rng.normal(size=9)
    solution = wgqp.solve(np.zeros((3, 3)), 0, A=A, b=b, compliance_A=1)
    x, (squares,), *_ = np.linalg.lstsq(A, b, rcond=None)
    assert_allclose([*solution.x, solution.objective], [*x, squares / 2], atol=1e-7)


def test_a_cone_projects_onto_a_ball():
    points = np.array([[3.0, 4.0], [0.3, -0.4]])
    solution = wgqp.solve(np.eye(2), -points, G=np.eye(3, 2, -1), h=[1, 0, 0], cones=3)
    assert_allclose(solution.x, [[0.6, 0.8], [0.3, -0.4]], atol=1e-6)


@pytest.mark.parametrize("solve", SOLVES)
def test_a_missing_bound_has_no_multipliers(solve):
    point = solve(np.eye(2), np.array([[3.0, -3.0]]), ub=1)
    assert point.z_lb.shape == (1, 0)
    assert_allclose(point.z_ub, [[0, 2]], atol=1e-6)


def test_a_warm_start_carries_the_multipliers_of_bounds(calls):
    problem = {name: plant((40,))[0][name] for name in "Qq"}
    cold = wgqp.solve(**problem, lb=-0.3, ub=0.3)
    warm = wgqp.solve(**problem, lb=-0.3, ub=0.3, warm_start=cold)
    assert all(np.shares_memory(calls[-1].arrays[name], getattr(cold, name)) for name in ("z_lb", "z_ub"))
    assert warm.iterations.sum() < cold.iterations.sum() / 2
    free = wgqp.solve(**problem)
    assert_allclose(wgqp.solve(**problem, warm_start=cold).x, free.x, atol=1e-6)
    for start in (free, dataclasses.replace(cold, z_lb=None)):
        assert_allclose(wgqp.solve(**problem, lb=-0.3, ub=0.3, warm_start=start).x, cold.x, atol=1e-6)


def test_bad_values_fail_only_their_own_problem():
    lb, compliance = [[0], [1], [2], [0]], [[0], [0], [0], [-1]]
    solution = wgqp.solve(1, 0, G=[1], h=5, lb=lb, ub=1, compliance_G=compliance, on_unsolved="ignore")
    assert list(solution.status) == [Status.SOLVED, Status.SOLVED, Status.INFEASIBLE, Status.INVALID_INPUT]


@pytest.mark.parametrize("solve", SOLVES)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cones": [4, 3]}, "`cones` adds up to 7 rows, but `G` has 6"),
        ({"cones": [3, 0]}, "`cones` holds 0, but"),
        ({"cones": [-2]}, "`cones` holds -2, but"),
        ({"cones": [2.5]}, "`cones` holds 2.5, but"),
        ({"cones": [[3], [3]]}, "`cones` has shape (2, 1), but must be one list"),
        ({"lb": np.zeros((5, 1))}, "`lb` has shape (5, 1), but needs (..., 5)"),
        ({"compliance_G": np.ones(5)}, "`compliance_G` has shape (5,), but needs (..., 6)"),
        ({"A": None, "b": None, "compliance_A": 1}, "`compliance_A` is given without `A`"),
        ({"ub": 1, "warm_start": wgqp.solve(1, 0, ub=1)}, "`warm_start.x` has shape (1,)"),
    ],
)
def test_errors_name_the_cause(solve, change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        solve(**plant(())[0] | change)


def test_jax_needs_static_cones():
    problem, answer = of_every_kind()
    with pytest.raises(TypeError, match="`cones` is traced"):
        jax.jit(wgqp.jax.solve)(**problem, cones=CONES)
    point = jax.jit(wgqp.jax.solve, static_argnames="cones")(**problem, cones=tuple(CONES))
    assert_allclose(point.x, answer["x"], atol=1e-6)
