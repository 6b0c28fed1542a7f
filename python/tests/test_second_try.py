"""The second try in f64, from NumPy, PyTorch and JAX."""

import jax
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from numpy.typing import NDArray

import wgqp
import wgqp.jax
import wgqp.torch

# Far below the rounding error of f32.
TIGHT = 1e-11
# Only a run on the GPU rounds float64 arrays to f32. On the CPU, the caller has rounded them already.
PLACES = [("cpu", np.float32), ("gpu", np.float64)]


def lever(dtype: type) -> dict[str, NDArray[np.floating]]:
    """`x0 = b0` and `x0 + e x1 = b1`. Rounding to f32 moves the first problem's `x1` by 0.3%.

    No f32 number meets its `1.9 x2 = 1.96`. The second problem is all zeros, which f32 solves exactly.
    """
    A, b = [[1, 0, 0], [1, 0.01, 0], [0, 0, 1.9]], [[1.1, 1.100011, 1.96], [0, 0, 0]]
    problem = {"Q": np.eye(3), "q": np.zeros(3), "A": A, "b": b}
    return {name: np.array(values, dtype) for name, values in problem.items()}


def by_hand(problem: dict[str, NDArray[np.floating]]) -> tuple[float, float]:
    """The first problem's `x1`, and its derivative with respect to `e`."""
    (b0, b1, _), e = problem["b"][0].tolist(), float(problem["A"][1, 1])
    return (b1 - b0) / e, -(b1 - b0) / e**2


@pytest.mark.parametrize(("backend", "dtype"), PLACES)
def test_numpy_solves_the_callers_own_values(backend: str, dtype: type) -> None:
    problem = lever(dtype)
    solution = wgqp.solve(**problem, tolerance=TIGHT, backend=backend)
    assert solution.all_solved() and solution.x.dtype == np.float32
    assert (solution.report.backend, solution.report.second_tries) == (backend, 1)
    assert_allclose(solution.x[:, 1], [by_hand(problem)[0], 0], rtol=1e-5)


def test_a_list_among_float32_arrays_keeps_its_digits() -> None:
    solution = wgqp.solve(**lever(np.float32) | {"b": [1.1, 1.100011, 1.96]}, tolerance=TIGHT, backend="cpu")
    assert_allclose(solution.x, [1.1, 0.0011, 1.96 / 1.9], rtol=1e-5)


def test_naming_f32_rules_it_out() -> None:
    options = {"tolerance": TIGHT, "precision": "f32", "backend": "cpu"}
    solution = wgqp.solve(**lever(np.float64), **options, on_unsolved="ignore")
    assert not solution.all_solved() and solution.report.second_tries == 0
    for solve in (wgqp.torch.solve, wgqp.jax.solve):
        with pytest.raises(wgqp.UnsolvedError, match="1 of 2"):
            solve(**lever(np.float32), **options, on_unsolved="raise")


def test_naming_f32_rules_it_out_for_gradients_too() -> None:
    def gradient(precision: str | None) -> float:
        q = torch.tensor([-1e-10], requires_grad=True)
        point = wgqp.torch.solve(torch.tensor([[1e-10]]), q, kappa=0, precision=precision, backend="cpu")
        return torch.autograd.grad(point.x, q, torch.tensor([1e27]))[0].item()

    assert gradient(None) == pytest.approx(-1e37, rel=1e-4)
    with pytest.warns(wgqp.UnsolvedWarning, match="1 numerical_error"):
        assert gradient("f32") == 0


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize(("backend", "dtype"), PLACES)
def test_torch_differentiates_what_only_the_second_try_solved(
    backend: str, dtype: type, mapped: bool
) -> None:
    problem = lever(dtype)
    Q, q, A, b = map(torch.from_numpy, problem.values())

    def x1(A: torch.Tensor, b: torch.Tensor) -> torch.Tensor:
        return wgqp.torch.solve(Q, q, A=A, b=b, kappa=0, tolerance=TIGHT, backend=backend).x[..., 1].sum()

    if mapped:
        gradient, value = (each[0] for each in torch.vmap(torch.func.grad_and_value(x1), (None, 0))(A, b))
    else:
        value = x1(A.requires_grad_(), b)
        (gradient,) = torch.autograd.grad(value, A)
    assert value.dtype == gradient.dtype == A.dtype
    assert_allclose([value.item(), gradient[1, 1].item()], by_hand(problem), rtol=1e-5)


@pytest.mark.parametrize("mapped", [False, True])
@pytest.mark.parametrize(("backend", "dtype"), PLACES)
def test_jax_differentiates_what_only_the_second_try_solved(backend: str, dtype: type, mapped: bool) -> None:
    jax.config.update("jax_enable_x64", dtype is np.float64)
    problem = lever(dtype)
    Q, q, A, b = problem.values()

    def x1(A: jax.Array, b: jax.Array) -> jax.Array:
        return wgqp.jax.solve(Q, q, A=A, b=b, kappa=0, tolerance=TIGHT, backend=backend).x[..., 1].sum()

    if mapped:
        value, gradient = (each[0] for each in jax.jit(jax.vmap(jax.value_and_grad(x1), (None, 0)))(A, b))
    else:
        value, gradient = jax.value_and_grad(x1)(A, b)
    assert value.dtype == gradient.dtype == dtype
    assert_allclose([value, gradient[1, 1]], by_hand(problem), rtol=1e-5)
