"""A differentiable QP for JAX. Arrays pass through host memory, whatever their device."""

from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ._arguments import Collected, real_array
from ._flat import DISCRETE
from ._jax_passes import apply
from ._leaves import FIELDS, leaves_of
from ._options import choose_arithmetic
from ._qp import Qp, check_scalar_kappa, fixed_kappa
from ._results import Point
from ._shapes import ANSWERS, Shape
from ._signatures import LayerCall, takes

__all__ = ["solve"]


@takes(LayerCall)
def solve(call: LayerCall) -> Point[Array]:
    """Solves a batch of QPs as `wgqp.solve` does, with answers that are differentiable in every array.

    It works in both modes, under `jit`, and under `vmap`, which becomes one batched call. A shared array's
    gradient is the sum over the batch, to which a problem that is not solved adds zero. The arrays,
    `warm_start` and `kappa` may be traced; `cones` and the other options are static. Under `jit`, JAX wraps
    an `UnsolvedError` in an error of its own.
    """
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree_util.tree_leaves(call.cones)):
        raise TypeError("`cones` is traced, but must be static: close over it, or use `static_argnames`")
    given = Collected(call, _array)
    rank = len(given.sizes.batch)
    dtype = jnp.result_type(float, *given.typed)
    # JAX holds float32 even for f64 arithmetic, unless x64 is enabled.
    exact = choose_arithmetic(call.precision, call.backend, dtype.itemsize).inputs
    carrier = np.dtype(jax.dtypes.canonicalize_dtype(exact))
    inputs = {
        name: _cast(array, DISCRETE.get(name, carrier)).reshape(given.padded[name])
        for name, array in given.arrays.items()
    }
    if isinstance(call.kappa, jax.core.Tracer):
        check_scalar_kappa(call.kappa.shape)
        inputs["kappa"] = jnp.asarray(call.kappa, carrier).reshape((1,) * rank)
    kappa = None if "kappa" in inputs else fixed_kappa(call.kappa)
    found = apply(Qp.of(call, given.cones, carrier.name, kappa), rank, inputs)
    if dtype.itemsize < carrier.itemsize:
        # The slack of a row that is off stays finite.
        found["s"] = jnp.minimum(found["s"], float(jnp.finfo(dtype).max))  # type: ignore[no-untyped-call]
    return Point(**{name: _cast(found[name], dtype) for name in ANSWERS}, status=found["status"])


def _array(name: str, value: Any) -> Array:
    if not isinstance(value, Array):
        held = any(isinstance(leaf, Array) for leaf in jax.tree_util.tree_leaves(value))
        value = jnp.asarray(value if held else real_array(name, value))
    array: Array = value
    if array.dtype.kind == "c":
        raise TypeError(f"`{name}` must be an array of real numbers, but its dtype is {array.dtype}")
    return array


def _cast(array: Array, dtype: np.dtype[Any]) -> Array:
    return array if array.dtype == dtype else array.astype(dtype)


def _zeros_like(array: Any, shape: Shape) -> Any:
    make: Any = jax.ShapeDtypeStruct if isinstance(array, jax.ShapeDtypeStruct) else np.zeros
    return make(shape, array.dtype)


def _flatten(point: Point[Any]) -> tuple[list[tuple[Any, Any]], None]:
    leaves = leaves_of(point, _zeros_like)
    return [(jax.tree_util.GetAttrKey(name), leaf) for name, leaf in leaves.items()], None


def _unflatten(_: None, leaves: Iterable[Any]) -> Point[Any]:
    return Point(**dict(zip(FIELDS, leaves, strict=True)))


jax.tree_util.register_pytree_with_keys(Point, _flatten, _unflatten)
