"""A `Q` that holds only one triangle is refused."""

import jax
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import wgqp
import wgqp.jax
import wgqp.torch

UPPER = np.array([[2, 2], [0, 2]], np.float32)
q = np.array([-3, -3], np.float32)


@pytest.mark.parametrize("solve", [wgqp.solve, wgqp.linearize, wgqp.torch.solve, wgqp.jax.solve])
@pytest.mark.parametrize("Q", [UPPER, UPPER.T])
def test_the_error_names_both_cures(solve, Q):
    with pytest.raises(ValueError, match=r"other is not\. .*Q \+ Q' - diag\(Q\).*\(Q \+ Q'\) / 2"):
        solve(Q, np.stack([q, 2 * q]))


def test_it_names_the_first_such_problem():
    Q = np.tile(np.eye(2), (2, 3, 1, 1))
    Q[1, 1:] = UPPER
    with pytest.raises(ValueError, match=r"first in problem 4\."):
        wgqp.solve(Q, q)


def test_it_is_refused_under_the_frameworks_transforms():
    Q = np.stack([np.array([[2, 1], [1, 2]], np.float32), UPPER])
    with pytest.raises(jax.errors.JaxRuntimeError, match="first in problem 1"):
        jax.jit(jax.vmap(jax.grad(lambda Q: wgqp.jax.solve(Q, q).x.sum())))(Q).block_until_ready()
    with pytest.raises(ValueError, match="first in problem 1"):
        torch.vmap(torch.func.grad(lambda Q: wgqp.torch.solve(Q, q).x.sum()))(torch.from_numpy(Q))


@pytest.mark.parametrize(("dtype", "step"), [(np.float64, 1e-6), (np.float32, 1e-3)])
def test_finite_differences_at_a_diagonal_cost_work(dtype, step):
    change = np.array([[0, step], [0, 0]], dtype)
    ahead, behind = (wgqp.solve(np.eye(2, dtype=dtype) + sign * change, q).x for sign in (1, -1))
    assert_allclose((ahead - behind) / (2 * step), -1.5, rtol=1e-3)
