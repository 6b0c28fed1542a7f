"""What happens to someone who passes no options."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import wgqp
import wgqp.jax
import wgqp.torch


@pytest.mark.parametrize("cost", [1e-4, 1.0, 1e6])
def test_far_from_every_row_the_gradient_is_nearly_exact(cost):
    found = wgqp.linearize(cost, -cost / 2, lb=0, ub=1).backward(x=1)["q"]
    assert_allclose(found, -1 / cost, rtol=0.02)


def test_a_portfolios_gradient_has_its_true_size():
    rng = np.random.default_rng(0)
    n, factors = 30, rng.normal(size=(30, 3))
    Q = 1e-4 * (factors @ factors.T + np.diag(1 + rng.random(n)))
    weights = (1 + rng.random(n)) / n
    rows = {"A": np.ones(n), "b": weights.sum(), "lb": 0, "ub": 1}
    found = wgqp.linearize(Q, -Q @ weights - 1e-3, **rows).backward(x=np.eye(n), wanted="q")["q"]
    exact = -np.linalg.inv(np.block([[Q, np.ones((n, 1))], [np.ones((1, n)), 0]]))[:n, :n]
    assert np.linalg.norm(found - exact) < 0.02 * np.linalg.norm(exact)


def test_the_units_of_the_cost_change_nothing_else():
    rng = np.random.default_rng(1)
    root, q, G = rng.normal(size=(200, 5, 5)), rng.normal(size=(200, 5)), rng.normal(size=(200, 8, 5))
    Q, h = root @ root.mT + 0.1 * np.eye(5), rng.random((200, 8))
    plain, scaled, exact = (
        wgqp.linearize(cost * Q, cost * q, G=G, h=h, lb=-1, kappa=kappa).backward(x=1)["h"]
        for cost, kappa in [(1, None), (1e6, None), (1, 0)]
    )
    assert_allclose(scaled, plain, atol=1e-5)
    assert np.abs(plain - exact).max() > 0.01


def test_a_light_cubes_gradient_for_friction_is_true():
    corners = [[x, y, 0] for x in (-0.05, 0.05) for y in (-0.05, 0.05)]
    cube = {"mass": [0.1], "inertia": [np.eye(3) * 0.1 * 0.01 / 6], "position": [[0, 0, 0.05]]}
    cube |= {"velocity": [[1.0, 0, 0, 0, 0, 0]], "force": [[0, 0, -0.981, 0, 0, 0]]}
    cube |= {"body": [0] * 4, "point": corners, "normal": [[0, 0, 1]] * 4, "friction": 0.5}
    options = {"round_cones": True, "sliding_passes": 8, "cotangents": {"velocities": np.eye(6)[0]}}
    assert_allclose(wgqp.contact.backward(0.002, **cube, **options)["friction"], -9.81 * 0.002, rtol=0.02)


@pytest.mark.parametrize(
    "solve",
    [wgqp.solve, wgqp.Solver().solve, wgqp.linearize, wgqp.torch.solve, wgqp.jax.solve, wgqp.torch.Layer()],
)
def test_rows_are_taken_by_name_only(solve):
    with pytest.raises(TypeError, match=r"only `Q` and `q` by position.*G=G, h=h"):
        solve(np.eye(2), np.ones(2), np.eye(2), np.ones(2))


@pytest.mark.parametrize("solve", [wgqp.solve, wgqp.Solver().solve])
def test_numpy_tells_of_what_it_has_not_solved(solve):
    problem = {"Q": 1, "q": [[1], [1]], "lb": [[0], [2]], "ub": 1}
    with pytest.warns(wgqp.UnsolvedWarning, match="1 of 2 problems are not solved: 1 infeasible") as caught:
        solve(**problem)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(wgqp.UnsolvedError):
        solve(**problem, on_unsolved="raise")
    assert solve(**problem, on_unsolved="ignore").status.tolist() == [1, 4]


def test_a_column_of_penalties_is_refused_beside_one_problem():
    rows = {"G": np.eye(3), "h": 0, "rho": [[1], [2], [3]]}
    with pytest.raises(ValueError, match=r"`rho` has shape \(3, 1\).*flatten the column"):
        wgqp.solve(np.eye(3), np.full(3, -5), **rows)
    assert_allclose(wgqp.solve(np.eye(3), np.full((3, 3), -5), **rows).x[:, 0], [4, 3, 2])


def test_a_broadcast_too_large_for_memory_is_refused():
    with pytest.raises(MemoryError, match=r"batch of shape \(200000, 200000\)"):
        wgqp.solve(np.ones((200_000, 1, 1, 1)), np.ones((200_000, 1)))


def test_a_two_sided_row_needs_no_upper_limit():
    linear = wgqp.linearize(1, [[3], [-3]], G=2, l=1, kappa=0)
    assert_allclose(linear.solution.x, [[0.5], [3]])
    assert_allclose(linear.solution.z, [[-1.75], [0]], atol=1e-9)
    gradients = linear.backward(x=1)
    assert set(gradients) == {"Q", "q", "G", "l"} and np.isclose(gradients["l"], 0.5)


def test_every_answer_of_two_sided_rows_has_its_derivative():
    # The rows push up, push down, are violated on each side, stick as an equality, and are idle.
    arrays = {
        "q": [-2, 2, -9, 9, 0.3, 0.1],
        "G": np.eye(6) + 0.02,
        "l": [-1, -1, -1, -1, -1e-3, -1],
        "h": [1, 1, 1, 1, 1e-3, 1],
        "rho": [3.0] * 6,
        "compliance_G": [0.1] * 6,
    }

    def answers(*tensors):
        found = wgqp.torch.solve(torch.eye(6), **dict(zip(arrays, tensors, strict=True)), kappa=0)
        return found.x, found.z, found.s, found.t, found.objective

    tensors = [torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in arrays.values()]
    assert answers(*tensors)[3].round(decimals=6).sign().tolist() == [0, 0, 1, -1, 0, 0]
    assert torch.autograd.gradcheck(answers, tensors, check_forward_ad=True, check_batched_grad=True)
