"""A differentiable QP for JAX. Arrays pass through host memory, whatever their device."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from numpy.typing import ArrayLike, NDArray

from ._arguments import (
    COTANGENTS,
    DISCRETE,
    POINT,
    PROBLEM,
    SOLVED,
    collect,
    joint_sizes,
    padded,
    real_array,
    shapes_of,
    typed,
)
from ._options import DEFAULT_KAPPA, Backend, Layout, OnUnsolved, Precision, choose_arithmetic
from ._passes import Passes
from ._results import Point

__all__ = ["solve"]

_ArrayLike = Array | ArrayLike
_Arrays = dict[str, Array]
# The problem with its solution, and the arrays whose gradients are wanted, as keys.
_Residuals = tuple[_Arrays, dict[str, None]]

jax.tree_util.register_dataclass(Point, data_fields=list(POINT), meta_fields=[])


def solve(
    Q: _ArrayLike,
    q: _ArrayLike,
    A: _ArrayLike | None = None,
    b: _ArrayLike | None = None,
    G: _ArrayLike | None = None,
    h: _ArrayLike | None = None,
    rho: _ArrayLike | None = None,
    *,
    kappa: float = DEFAULT_KAPPA,
    on_unsolved: OnUnsolved = "warn",
    warm_start: Point[_ArrayLike] | _ArrayLike | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    precision: Precision | None = None,
    backend: Backend = "auto",
    layout: Layout = "auto",
    threads: int | None = None,
) -> Point[Array]:
    """Solves a batch of QPs, with `x`, `y` and `z` differentiable with respect to all seven arrays.

    It works under `jit`, `grad` and `vmap`, which becomes one batched call. A shared array's gradient is
    the sum over the batch, to which a problem that is not solved adds zero. Other arguments are those of
    `wgqp.solve`. The arrays and `warm_start` may be traced; the other options are static.

    Args:
        kappa: How much gradients are smoothed, in the units of the cost; 0 for not at all. The answers
            do not depend on it.
        on_unsolved: "warn" gives one `UnsolvedWarning` a call and "raise" an `UnsolvedError`, with
            counts by status; under `jit` or `vmap`, JAX wraps the error in one of its own. "ignore"
            leaves the caller to read `status`.
    """
    problem = (Q, q, A, b, G, h, rho)
    arrays, sizes = collect(problem, warm_start, _array)
    dtype = jnp.result_type(float, *typed(problem, arrays))
    passes = Passes(
        rank=len(sizes.batch),
        arithmetic=choose_arithmetic(precision, backend, dtype.itemsize),
        kappa=float(kappa),
        on_unsolved=on_unsolved,
        tolerance=tolerance,
        max_iterations=max_iterations,
        backend=backend,
        layout=layout,
        threads=threads,
    )
    inputs = {
        name: array.astype(_carrier(name, passes)).reshape(padded(name, array, passes.rank))
        for name, array in arrays.items()
    }
    start = jax.lax.stop_gradient({name: inputs.pop(name) for name in POINT if name in inputs})
    point = _solve(passes, inputs, start)
    x, y, z = (point[name].astype(dtype) for name in "xyz")
    return Point(x=x, y=y, z=z, status=point["status"])


def _array(name: str, value: Any) -> Array:
    held = any(isinstance(leaf, Array) for leaf in jax.tree_util.tree_leaves(value))
    array = jnp.asarray(value if held else real_array(name, value))
    if jnp.iscomplexobj(array):
        raise TypeError(f"`{name}` must be a dense array of real numbers, but its dtype is {array.dtype}")
    return array


def _carrier(name: str, passes: Passes) -> np.dtype[Any]:
    """The type in which JAX holds an array: float32 even for f64 arithmetic, unless x64 is enabled."""
    return np.dtype(DISCRETE.get(name, jax.dtypes.canonicalize_dtype(passes.arithmetic.inputs)))


@dataclass(frozen=True)
class _Callback:
    """The forward pass, or the backward one if gradients are wanted. Equal ones compile once."""

    passes: Passes
    wanted: tuple[str, ...] = ()

    def __call__(self, arrays: _Arrays) -> dict[str, NDArray[Any]]:
        host = {name: np.asarray(array) for name, array in arrays.items()}
        found = self.passes.backward(host, self.wanted) if self.wanted else self.passes.forward(host)
        return {
            name: values if name in DISCRETE else values.astype(host["q"].dtype, copy=False)
            for name, values in found.items()
        }

    def run(self, arrays: _Arrays, shapes: dict[str, tuple[int, ...]]) -> _Arrays:
        if not any(isinstance(array, jax.core.Tracer) for array in arrays.values()):
            # A direct call compiles nothing, and lets an exception keep its type.
            return {name: jnp.asarray(values) for name, values in self(arrays).items()}
        types = {
            name: jax.ShapeDtypeStruct(shape, _carrier(name, self.passes))  # type: ignore[no-untyped-call]
            for name, shape in shapes.items()
        }
        return dict(jax.pure_callback(self, types, arrays, vmap_method="expand_dims"))


def _forward(passes: Passes, problem: _Arrays, start: _Arrays) -> _Arrays:
    sizes = joint_sizes(shapes_of(problem))
    return _Callback(passes).run(problem | start, {name: sizes.whole[name] for name in SOLVED})


def _forward_saving(
    passes: Passes, problem: dict[str, Any], start: dict[str, Any]
) -> tuple[_Arrays, _Residuals]:
    wanted = {name: None for name, primal in problem.items() if primal.perturbed}
    problem, start = ({name: primal.value for name, primal in part.items()} for part in (problem, start))
    point = _forward(passes, problem, start)
    return point, (problem | point, wanted)


def _backward(passes: Passes, residuals: _Residuals, cotangents: _Arrays) -> tuple[dict[str, Any], None]:
    arrays, wanted = residuals
    seeds = {
        seed: cotangents[name]
        for seed, name in zip(COTANGENTS, "xyz", strict=True)
        if not isinstance(cotangents[name], SymbolicZero)
    }
    shapes = {name: arrays[name].shape for name in wanted}
    gradients = _Callback(passes, tuple(wanted)).run(arrays | seeds, shapes) if wanted else {}
    return {name: gradients.get(name) for name in arrays if name in PROBLEM}, None


_solve = jax.custom_vjp(_forward, nondiff_argnums=(0,))
_solve.defvjp(_forward_saving, _backward, symbolic_zeros=True)
