"""The JAX layer."""

import functools
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import qpax
from numpy.testing import assert_allclose

import wgqp
from planted import broadcast_problem, finite_differences, plant, with_failures
from wgqp.jax import solve


@pytest.fixture(autouse=True)
def x64():
    jax.config.update("jax_enable_x64", True)


def loss(problem, **options):
    point = solve(**problem, **options)
    return jnp.sin(point.x).sum() + (point.y**2).sum() + jnp.cos(point.z).sum()


def assert_trees_close(found, expected, atol=1e-7):
    def compare(found, expected):
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        assert_allclose(found, expected, atol=atol, rtol=0, equal_nan=False)

    jax.tree.map(compare, found, expected)


@pytest.mark.parametrize("transform", [lambda function: function, jax.jit, jax.vmap])
def test_finds_planted_solutions(transform):
    problem, answer = plant((3,), elastic=True)
    point = transform(solve)(**problem)
    assert (point.status == wgqp.Status.SOLVED).all()
    assert_trees_close([point.x, point.y, point.z], [answer[name] for name in "xyz"], 1e-6)


@pytest.mark.parametrize("kappa", [1e-4, 1e-3, 1e-1])
def test_gradients_match_the_implicit_backend_of_qpax(kappa):
    arrays = list(plant((16,))[0].values())

    def gradients(answer):
        return jax.jit(jax.grad(lambda arrays: jnp.sin(jax.vmap(answer)(*arrays)).sum()))(arrays)

    theirs = functools.partial(qpax.solve_qp_primal, backend="i", solver_tol=1e-10, target_kappa=kappa)
    ours = gradients(lambda Q, q, A, b, G, h: solve(Q, q, A=A, b=b, G=G, h=h, kappa=kappa).x)
    assert_trees_close(ours, gradients(theirs), 1e-4)


@pytest.mark.parametrize("rho", [{}, {"rho": np.array(0.9)}])
def test_gradients_of_broadcast_arrays_match_finite_differences(rho):
    problem = broadcast_problem() | rho
    exact = jax.jit(functools.partial(loss, kappa=0, tolerance=1e-12))
    expected = finite_differences(exact, problem)
    assert_trees_close(jax.grad(exact)(problem), expected, 1e-5)
    assert_trees_close(jax.grad(loss)(problem, kappa=0), expected, 1e-5)


def test_vmap_is_one_call_that_shares_what_is_not_mapped(calls):
    problem, _ = plant(())
    q = problem["q"] + np.random.default_rng(0).normal(size=(2, 3, 5))
    x = jax.jit(jax.vmap(jax.vmap(lambda q: solve(**problem | {"q": q}).x)))(q).block_until_ready()
    assert [(call.count, call.arrays["G"].size) for call in calls] == [(6, 30)]
    assert_trees_close(x, wgqp.solve(**problem | {"q": q}).x)


@pytest.mark.parametrize("inner", [(), (2, 3)])
@pytest.mark.parametrize("examples", [1, 4])
def test_vmap_of_grad_gives_each_example_its_own_gradient(inner, examples):
    shared = broadcast_problem() if inner else plant((), elastic=True)[0]
    q = shared.pop("q") + 0.1 * np.random.default_rng(0).normal(size=(examples, *inner, 5))

    def example_loss(shared, q):
        return loss(shared | {"q": q})

    each = [jax.grad(example_loss)(shared, one) for one in q]
    expected = jax.tree.map(lambda *parts: np.stack(parts), *each)
    assert_trees_close(jax.vmap(jax.grad(example_loss), (None, 0))(shared, q), expected)
    total = jax.grad(lambda shared: jax.vmap(example_loss, (None, 0))(shared, q).sum())(shared)
    assert_trees_close(total, jax.tree.map(lambda parts: parts.sum(0), expected))


def test_nested_vmap_over_different_arrays():
    problem, _ = plant(())
    rng = np.random.default_rng(0)
    q, h = problem["q"] + rng.normal(size=(2, 5)), problem["h"] + rng.uniform(size=(3, 6))

    def gradients(q, h):
        return jax.grad(loss)(problem | {"q": q, "h": h})

    found = jax.vmap(jax.vmap(gradients, (None, 1)), (0, None))(q, h.T)
    for i, j in np.ndindex(2, 3):
        assert_trees_close({name: array[i, j] for name, array in found.items()}, gradients(q[i], h[j]))


def test_a_jacobian_factorises_each_problem_once(calls):
    problem = broadcast_problem()

    def answer(problem):
        return solve(**problem).x[0]

    found = jax.block_until_ready(jax.jacrev(answer)(problem))
    assert (calls[-1].count, calls[-1].rest[0].directions) == (6, 15)
    for index in np.ndindex(3, 5):
        expected = jax.grad(lambda problem, index=index: answer(problem)[index])(problem)
        assert_trees_close({name: array[index] for name, array in found.items()}, expected)


def test_more_cotangents_than_one_pass_takes():
    seeds = np.random.default_rng(0).normal(size=(5000, 2))
    _, pull = jax.vjp(lambda q: solve(2 * np.eye(2), q).x, np.ones(2))
    assert_trees_close(jax.vmap(pull)(seeds)[0], -seeds / 2)


def test_only_wanted_gradients_are_computed(calls):
    problem, _ = plant((3,))
    jax.jit(jax.grad(lambda h: solve(**problem | {"h": h}).x.sum()))(problem["h"]).block_until_ready()
    assert calls[-1].rest[0].wanted == ("h",)
    assert "grad_z" not in calls[-1].arrays


def test_scan_carries_a_warm_start():
    problem, _ = plant((3,))

    def rollout(q, warm):
        def step(point, _):
            start = point if warm else None
            return solve(**problem | {"q": q + 0.01 * point.x}, warm_start=start), None

        return jax.lax.scan(step, solve(**problem), length=3)[0].x.sum()

    assert_trees_close(*(jax.grad(rollout)(problem["q"], warm) for warm in (True, False)), 1e-6)


@pytest.mark.parametrize("enabled", [False, True])
@pytest.mark.parametrize("precision", [None, "f64"])
@pytest.mark.parametrize("dtype", [jnp.bfloat16, jnp.float32])
def test_answers_and_gradients_keep_the_dtype(dtype, precision, enabled):
    jax.config.update("jax_enable_x64", enabled)

    def answer(q):
        return solve(jnp.eye(2, dtype=int), q, G=[[1.0, 0.0]], h=[1], rho=5.0, precision=precision).x[1]

    x, gradient = jax.jit(jax.value_and_grad(answer))(jnp.array([-3, -2], dtype))
    assert x.dtype == gradient.dtype == dtype
    assert_allclose(np.array([x, *gradient], float), [2, 0, -1], atol=1e-4)


def test_an_empty_batch_gives_shared_arrays_zero_gradients():
    problem = plant((0,))[0] | {"Q": np.eye(5)}
    assert_trees_close(jax.jit(jax.grad(loss))(problem), jax.tree.map(np.zeros_like, problem))


def test_unsolved_problems_warn_once_under_jit_and_vmap():
    problem = with_failures()
    answer = jax.vmap(lambda h: solve(**problem | {"h": h}, kappa=0).x)
    with pytest.warns(wgqp.UnsolvedWarning, match="3 of 4 .*: 2 infeasible, 1 invalid_input") as caught:
        gradient = np.asarray(jax.jit(jax.grad(lambda h: answer(h).sum()))(problem["h"]))
    assert len(caught) == 1
    assert_allclose(gradient, [[1, 0], [0, 0], [0, 0], [0, 0]], atol=1e-7)


def test_the_caller_can_choose_an_error_or_the_statuses():
    problem = with_failures()
    with pytest.raises(wgqp.UnsolvedError, match="2 infeasible"):
        solve(**problem, on_unsolved="raise")
    with pytest.raises(jax.errors.JaxRuntimeError, match="2 infeasible"):
        jax.block_until_ready(jax.jit(functools.partial(solve, on_unsolved="raise"))(**problem))
    point = jax.jit(functools.partial(solve, on_unsolved="ignore"))(**problem)
    assert (point.status == wgqp.Status.SOLVED).tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("change", [{"kappa": -1}, {"tolerance": 2}, {"layout": "warp"}, {"h": np.ones(2)}])
def test_bad_arguments_fail_while_tracing(change):
    with pytest.raises(ValueError, match=f"`{next(iter(change))}`"):
        jax.eval_shape(lambda problem: solve(**problem | change), plant(())[0])


TWO_DEVICES = """
import jax, numpy as np, wgqp.jax
gradient = jax.grad(lambda q: (wgqp.jax.solve(2 * np.eye(2), q).x ** 2).sum())
q = np.arange(4.0).reshape(2, 2)
np.testing.assert_allclose(jax.pmap(gradient)(q), q / 2, atol=1e-4)
"""


def test_it_runs_across_devices():
    environment = os.environ | {
        "JAX_PLATFORMS": "cpu",
        "XLA_FLAGS": "--xla_force_host_platform_device_count=2",
    }
    assert subprocess.run([sys.executable, "-c", TWO_DEVICES], env=environment).returncode == 0
