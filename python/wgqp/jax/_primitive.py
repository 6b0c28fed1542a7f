"""Any `Operation` as a JAX function, under `jit`, `vmap` and both modes of differentiation.

`custom_vjp` would rule out forward mode, and `custom_jvp` cannot transpose a callback. So every pass is one
primitive, whose derivative is the `jvp` pass, whose transpose in turn is the backward pass.
"""

import atexit
import contextlib
import functools
import importlib
import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.sharding import NamedSharding, PartitionSpec
from numpy.typing import NDArray

from wgqp._backend.slices import exiting
from wgqp._core.operation import NO_SECOND_DERIVATIVES, Operation, Pass
from wgqp._core.results import Transfer
from wgqp._core.shapes import TANGENT, Shape
from wgqp._qp import card, flat

_buffer_callback: Any = None
with contextlib.suppress(ImportError, AttributeError):
    _buffer_callback = importlib.import_module("jax.experimental.buffer_callback").buffer_callback

_CUDA = "cuda"

_primitive: Any = Primitive("wgqp")
_primitive.multiple_results = True

# JAX runs callbacks on threads of its own, and waits for them at exit. This runs first.
atexit.register(exiting.set)


def apply(operation: Operation, rank: int, inputs: Mapping[str, Array]) -> dict[str, Array]:
    """The operation's outputs, for inputs that each have `rank` batch axes."""
    return _bind(Pass(operation, rank, tuple(inputs)), _varying_alike(list(inputs.values())))


def _varying_alike(arrays: list[Array]) -> list[Array]:
    """Under `shard_map`, makes each array vary over every device axis that any does.

    The transpose of that sums a shared array's gradient over the devices.
    """
    axes = [_varying_axes(getattr(array, "aval", None)) for array in arrays]
    missing = [tuple(frozenset.union(*axes) - own) for own in axes]
    if not any(missing):
        return arrays
    lax: Any = jax.lax
    cast = functools.partial(lax.pcast, to="varying") if hasattr(lax, "pcast") else lax.pvary
    return [cast(array, names) if names else array for array, names in zip(arrays, missing, strict=True)]


def _varying_axes(aval: Any) -> frozenset[Any]:
    if hasattr(aval, "manual_axis_type"):
        return frozenset(aval.manual_axis_type.varying)
    return frozenset(getattr(aval, "vma", ()))


def _bind(step: Pass, arrays: Sequence[Array]) -> dict[str, Array]:
    names = step.outputs(tuple(array.shape for array in arrays))
    return dict(zip(names, _primitive.bind(*arrays, step=step), strict=True))


@dataclass(frozen=True)
class _Callback:
    """A pass that takes and gives only the arrays that are not empty, since XLA may have no memory for the
    others. Equal ones compile once."""

    step: Pass
    types: tuple[tuple[Shape, np.dtype[Any]], ...]
    reason: str | None
    """Why it is not on a card."""

    def __call__(self, *arrays: Array) -> list[NDArray[Any]]:
        card.note(Transfer("host", self.reason))
        given = map(np.asarray, arrays)
        whole = [np.zeros(shape, dtype) if 0 in shape else next(given) for shape, dtype in self.types]
        return [found for found in self.step.run(whole).values() if found.size]

    def fill(self, context: Any, outputs: Sequence[Any], *inputs: Any) -> None:
        if self.reason is None:
            made = self.step.outputs(tuple(shape for shape, _ in self.types)).values()
            card.run(self.step, _held(inputs, self.types), _held(outputs, made), _stream(context))
            return
        for buffer, values in zip(outputs, self(*inputs), strict=True):
            np.asarray(buffer)[...] = values


def _held(buffers: Sequence[Any], types: Iterable[tuple[Shape, Any]]) -> list[card.Held]:
    addresses = map(_address, buffers)
    return [card.Held(0 if 0 in shape else next(addresses), shape, np.dtype(dtype)) for shape, dtype in types]


def _address(buffer: Any) -> int:
    return int(buffer.__cuda_array_interface__["data"][0])


def _stream(context: Any) -> int:
    return int(context.stream)


@functools.lru_cache(maxsize=256)
def _compiled(step: Pass) -> Any:
    return jax.jit(functools.partial(_primitive.bind, step=step))


def _run_directly(*arrays: Array, step: Pass) -> list[Array]:
    """A direct call compiles nothing, and lets an exception keep its type. But it cannot reach a card."""
    reason = card.why_not(step, [array.shape for array in arrays], is_on_card=True)
    if reason is None:
        with jax.disable_jit(False):
            return list(_compiled(step)(*arrays))
    card.note(Transfer("host", reason))
    found = list(step.run([np.asarray(array) for array in arrays]).values())
    place = next((array.sharding for array in arrays if getattr(array, "committed", False)), None)
    if isinstance(place, NamedSharding):
        place = NamedSharding(place.mesh, PartitionSpec())  # type: ignore[no-untyped-call]
    return list(jax.device_put(found, place))


def _call_back(*arrays: Array, step: Pass, in_place: bool, reason: str | None) -> list[Array]:
    callback = _Callback(step, tuple((array.shape, array.dtype) for array in arrays), reason)
    outputs = step.outputs(tuple(array.shape for array in arrays)).values()
    types = [jax.ShapeDtypeStruct(*output) for output in outputs if 0 not in output.shape]  # type: ignore[no-untyped-call]
    given = [array for array in arrays if array.size]
    if in_place:
        found = iter(_buffer_callback(callback.fill, types)(*given))
    else:
        found = iter(jax.pure_callback(callback, types, *given))
    return [jnp.zeros(*output) if 0 in output.shape else next(found) for output in outputs]


def _on_card(*arrays: Array, step: Pass) -> list[Array]:
    with jax.default_matmul_precision("highest"):
        return flat.run(
            jnp, step, arrays, lambda own, rows: _call_back(*rows, step=own, in_place=True, reason=None)
        )


def _lower(context: Any, *operands: Any, step: Pass) -> Any:
    """On one CPU device or one card, the callback reads XLA's own buffers, if this version of JAX lets it.

    `pure_callback` copies them twice, once on XLA's threads, which can deadlock where there is only one.
    """
    module = context.module_context
    is_single = getattr(module.axis_context, "num_devices", None) == 1 and _buffer_callback
    platforms = tuple(module.platforms) if is_single else ()
    reason = card.why_not(step, [aval.shape for aval in context.avals_in], platforms == (_CUDA,))
    run = functools.partial(_call_back, in_place=platforms == ("cpu",), reason=reason) if reason else _on_card
    return mlir.lower_fun(run, multiple_results=True)(context, *operands, step=step)


def _types(*avals: Any, step: Pass) -> list[Any]:
    """The outputs vary over the same device axes as the inputs."""
    outputs, first = step.outputs(tuple(aval.shape for aval in avals)).values(), avals[0]
    if _varying_axes(first):
        alike = functools.partial(first.update, weak_type=False, sharding=first.sharding.update(spec=()))
        return [alike(shape=shape, dtype=np.dtype(dtype)) for shape, dtype in outputs]
    return [jax.core.ShapedArray(shape, np.dtype(dtype)) for shape, dtype in outputs]


def _map(arrays: Sequence[Array], axes: Sequence[int | None], *, step: Pass) -> tuple[list[Array], list[int]]:
    pairs = zip(arrays, axes, strict=True)
    led = [
        jnp.expand_dims(array, 0) if axis is None else jnp.moveaxis(array, axis, 0) for array, axis in pairs
    ]
    outputs = _primitive.bind(*led, step=step.mapped())
    return outputs, [0] * len(outputs)


def _differentiate(arrays: Sequence[Array], tangents: Sequence[Any], *, step: Pass) -> tuple[Any, Any]:
    if step.kind != "forward":
        raise NotImplementedError(NO_SECOND_DERIVATIVES)
    outputs = _bind(step, arrays)
    saved = dict(zip(step.names, arrays, strict=True)) | outputs
    seeds = {
        name: tangent
        for name, tangent in zip(step.names, tangents, strict=True)
        if step.operation.is_differentiable(name) and not isinstance(tangent, ad.Zero)
    }
    changes = _bind(step.jvp(saved, seeds), [*saved.values(), *seeds.values()]) if seeds else {}
    zeros = {name: ad.Zero(output.aval.to_tangent_aval()) for name, output in outputs.items()}
    return list(outputs.values()), list((zeros | changes).values())


def _transpose(cotangents: Sequence[Any], *arrays: Any, step: Pass) -> list[Array | None]:
    if step.kind != "jvp":
        raise NotImplementedError(NO_SECOND_DERIVATIVES)
    named = dict(zip(step.names, arrays, strict=True))
    saved = {name: array for name, array in named.items() if not name.startswith(TANGENT)}
    wanted = {
        name.removeprefix(TANGENT): array.aval.shape
        for name, array in named.items()
        if isinstance(array, ad.UndefinedPrimal)
    }
    pairs = zip(step.operation.OUTPUTS, cotangents, strict=True)
    seeds = {name: seed for name, seed in pairs if not isinstance(seed, ad.Zero)}
    found = _bind(step.backward(saved, seeds, wanted), [*saved.values(), *seeds.values()]) if seeds else {}
    return [None if name in saved else found.get(name.removeprefix(TANGENT)) for name in step.names]


_primitive.def_impl(_run_directly)
_primitive.def_abstract_eval(_types)
# Each callback needs its own lowering on a TPU. Older versions of JAX share none, and lack the option.
_unshared: Any = (
    {"cacheable": False} if "cacheable" in inspect.signature(mlir.register_lowering).parameters else {}
)
mlir.register_lowering(_primitive, _lower, **_unshared)
batching.primitive_batchers[_primitive] = _map
ad.primitive_jvps[_primitive] = _differentiate
ad.primitive_transposes[_primitive] = _transpose
