"""Differentiable QPs, collision, contact and simulation for JAX.

Arrays pass through host memory, whatever their device, unless `on_card` keeps them on a CUDA card.
"""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wgqp._backend.flatten import DISCRETE
from wgqp._backend.operation import check_scalar_kappa, fixed_kappa
from wgqp._core.arguments import Collected, real_array
from wgqp._core.options import choose_arithmetic
from wgqp._core.pytree import FIELDS, leaves_of
from wgqp._core.results import Point
from wgqp._core.shapes import ANSWERS, Shape
from wgqp._core.signatures import LayerCall, takes
from wgqp._qp.operation import Qp
from wgqp._rigid.arguments import INDICES, Prepared
from wgqp._rigid.collision import prepare_collision
from wgqp._rigid.compound import Compound
from wgqp._rigid.contact import prepare_contact
from wgqp._rigid.convex_shape import ConvexShape
from wgqp._rigid.results import Manifold, Motion, State
from wgqp._rigid.signatures import CollisionCall, ContactCall, SimulationCall
from wgqp._rigid.simulation import fields_of, prepare_simulation
from wgqp.jax._primitive import apply

__all__ = ["contact_step", "manifolds", "simulation_step", "solve"]


@takes(LayerCall)
def solve(call: LayerCall) -> Point[Array]:
    """Solves a batch of QPs as `wgqp.solve` does, with answers that are differentiable in every array.

    It works in both modes, under `jit` and `shard_map`, and under `vmap`, which becomes one batched call. A
    shared array's gradient is the sum over the batch, to which a problem that is not solved adds zero. The
    arrays, `warm_start` and `kappa` may be traced; `cones` and the other options are static. Under `jit`,
    JAX wraps an `UnsolvedError` in an error of its own.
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
    kappa = _static_kappa(call.kappa)
    if isinstance(call.kappa, jax.core.Tracer):
        inputs["kappa"] = jnp.asarray(call.kappa, carrier).reshape((1,) * rank)
    found = apply(Qp.of(call, given.cones, carrier.name, kappa), rank, inputs)
    if dtype.itemsize < carrier.itemsize:
        # The slack of a row that is off stays finite.
        found["s"] = jnp.minimum(found["s"], float(jnp.finfo(dtype).max))  # type: ignore[no-untyped-call]
    return Point(**{name: _cast(found[name], dtype) for name in ANSWERS}, status=found["status"])


@takes(CollisionCall)
def manifolds(call: CollisionCall) -> Manifold[Array]:
    """As `wgqp.collision.manifolds`, and differentiable in the positions, the quaternions and the sizes.

    It works in both modes, and under `jit` and `vmap`. The arrays, the sizes and `kappa` may be traced. The
    arithmetic is float32, and the answers have the inputs' dtype.
    """
    return Manifold(**_run(prepare_collision, call))


@takes(ContactCall)
def contact_step(call: ContactCall) -> Motion[Array]:
    """As `wgqp.contact.step`, and differentiable in every array of real numbers but `tangent`.

    It works in both modes, and under `jit` and `vmap`. `kappa`, `warm_start` and every array but `kinematic`
    may be traced. The arithmetic is float32, and the answers have the inputs' dtype.
    """
    return Motion(**_run(prepare_contact, call))


@takes(SimulationCall)
def simulation_step(call: SimulationCall) -> State[Array]:
    """As `wgqp.simulation.step`, and differentiable in every array of real numbers and in the shapes' sizes.

    It works in both modes, and under `jit`, `vmap` and `scan`. The arrays, the sizes and `kappa` may be
    traced. The arithmetic is float32, and the answers have the inputs' dtype.
    """
    return State(**fields_of(_run(prepare_simulation, call)))


def _run(
    prepare: Callable[..., Prepared], call: CollisionCall | ContactCall | SimulationCall
) -> dict[str, Array]:
    kappa = _static_kappa(call.kappa)
    operation, rank, arrays, padded, typed = prepare(call, _array, kappa)
    inputs = {
        name: _cast(array, np.dtype("int32" if name in INDICES else operation.dtype)).reshape(padded[name])
        for name, array in arrays.items()
    }
    if isinstance(call.kappa, jax.core.Tracer):
        inputs["kappa"] = jnp.asarray(call.kappa, float).reshape((1,) * rank)
    found, dtype = apply(operation, rank, inputs), jnp.result_type(float, *typed)
    return found | {name: _cast(found[name], dtype) for name in operation.OUTPUTS}


def _static_kappa(kappa: Any) -> float | None:
    """`None` if it is relative, or traced."""
    if not isinstance(kappa, jax.core.Tracer):
        return fixed_kappa(kappa)
    check_scalar_kappa(kappa.shape)
    return None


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
for _result in (Manifold, Motion, State):
    jax.tree_util.register_dataclass(_result, [field.name for field in dataclasses.fields(_result)], [])
# A shape's leaves are its sizes.
jax.tree_util.register_dataclass(ConvexShape, ["sizes"], ["_kind", "_geometry"])
jax.tree_util.register_static(Compound)
