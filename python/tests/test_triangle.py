"""The warning about a `Q` that holds only one triangle."""

import warnings
from collections.abc import Callable
from typing import Any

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


@pytest.mark.parametrize("solve", [wgqp.solve, wgqp.torch.solve, wgqp.jax.solve])
@pytest.mark.parametrize("Q", [UPPER, UPPER.T])
def test_it_warns_the_caller_once_and_keeps_the_meaning(solve: Callable[..., Any], Q: Any) -> None:
    with pytest.warns(wgqp.LoneTriangleWarning, match=r"other is not\. .*Q \+ Q' - diag\(Q\)") as caught:
        x = solve(Q, np.stack([q, 2 * q])).x
    assert [warning.filename for warning in caught] == [__file__]
    assert_allclose(x, [[1, 1], [2, 2]], atol=1e-3)


def test_it_names_the_first_such_problem() -> None:
    Q = np.tile(np.eye(2), (2, 3, 1, 1))
    Q[1, 1:] = UPPER
    with pytest.warns(wgqp.LoneTriangleWarning, match=r"first in problem \[1, 1\]"):
        wgqp.solve(Q, q)


@pytest.mark.parametrize("Q", [np.eye(2), np.zeros((2, 2)), [[2, 1], [0.5, 2]], np.zeros((0, 2, 2))])
def test_other_costs_do_not_warn(Q: Any) -> None:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        wgqp.solve(Q, q)
    assert not caught


def test_it_warns_once_under_the_frameworks_transforms() -> None:
    Q = np.stack([np.array([[2, 1], [1, 2]], np.float32), UPPER])
    in_jax = jax.jit(jax.vmap(jax.grad(lambda Q: wgqp.jax.solve(Q, q).x.sum())))
    in_torch = torch.vmap(torch.func.grad(lambda Q: wgqp.torch.solve(Q, q).x.sum()))
    for gradient, convert in ((in_jax, jax.numpy.asarray), (in_torch, torch.from_numpy)):
        with pytest.warns(wgqp.LoneTriangleWarning, match=r"first in problem \[1\]") as caught:
            found = np.asarray(gradient(convert(Q)))
        assert [warning.category for warning in caught].count(wgqp.LoneTriangleWarning) == 1
        assert_allclose(found, np.full((2, 2, 2), -1 / 3), atol=1e-3)
