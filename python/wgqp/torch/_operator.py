"""Any `Operation` as the PyTorch operator `wgqp::run`.

Every pass goes through the dispatcher, which has a rule here for each transformation. So tracing sees the
call whatever its tensors are, and a graph that has been traced or exported keeps its derivatives.
"""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch._functorch.utils import enable_single_level_autograd_function
from torch.autograd.forward_ad import _set_fwd_grad_enabled
from torch.autograd.function import _SingleLevelFunction

from wgqp._core.operation import NO_SECOND_DERIVATIVES, Operation, Output, Pass, decode, encode
from wgqp._core.results import Transfer
from wgqp._qp import card, flat

_library: Any = torch.library.Library("wgqp", "DEF")  # type: ignore[no-untyped-call]
# The host takes part in every call, so a CUDA graph cannot hold one. Older versions lack that tag.
_tags = [
    getattr(torch.Tag, tag) for tag in ("pt2_compliant_tag", "cudagraph_unsafe") if hasattr(torch.Tag, tag)
]
_library.define("run(str step, Tensor[] tensors) -> Tensor[]", tags=_tags)
_operator = torch.ops.wgqp.run.default
_internal: Any = torch._C


def apply(operation: Operation, rank: int, inputs: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """The operation's outputs, for inputs on the CPU or on one card that each have `rank` batch axes."""
    return _run(Pass(operation, rank, tuple(inputs)), list(inputs.values()))


def _run(step: Pass, tensors: list[Tensor]) -> dict[str, Tensor]:
    return dict(zip(_outputs(step, tensors), _operator(encode(step), tensors), strict=True))


def _outputs(step: Pass, tensors: Sequence[Tensor]) -> Mapping[str, Output]:
    return step.outputs(tuple([tuple(tensor.shape) for tensor in tensors]))


def _evaluate(text: str, tensors: Sequence[Tensor]) -> list[Tensor]:
    step, stream = decode(text), _stream(tensors[0])
    reason = card.why_not(step, [tuple(tensor.shape) for tensor in tensors], stream is not None)
    if reason is None and stream is not None:
        return flat.run(torch, step, tensors, functools.partial(_on_card, stream))
    card.note(Transfer("host", reason))
    found = step.run([tensor.numpy(force=True) for tensor in tensors])
    return [torch.from_numpy(array).to(tensors[0].device) for array in found.values()]


def _stream(tensor: Tensor) -> int | None:
    """The stream that the caller is using on this tensor's card, if that is CUDA's."""
    return (
        torch.cuda.current_stream(tensor.device).cuda_stream
        if tensor.is_cuda and not torch.version.hip
        else None
    )


def _on_card(stream: int, step: Pass, tensors: Sequence[Tensor]) -> list[Tensor]:
    inputs = [tensor.resolve_neg().contiguous() for tensor in tensors]
    outputs = _fake(encode(step), inputs)
    card.run(step, [*map(_held, inputs)], [*map(_held, outputs)], stream)
    return outputs


def _held(tensor: Tensor) -> card.Held:
    return card.Held(
        tensor.data_ptr(), tuple(tensor.shape), np.dtype(str(tensor.dtype).removeprefix("torch."))
    )


def _fake(step: str, tensors: Sequence[Tensor]) -> list[Tensor]:
    outputs = _outputs(decode(step), tensors).values()
    return [tensors[0].new_empty(shape, dtype=getattr(torch, dtype)) for shape, dtype in outputs]


def _map(_: Any, dims: Any, step: str, tensors: Sequence[Tensor]) -> tuple[list[Tensor], list[int]]:
    """Under `torch.vmap` a pass is one call, with one more batch axis."""
    pairs = zip(tensors, dims[1], strict=True)
    led = [tensor.unsqueeze(0) if dim is None else tensor.movedim(dim, 0) for tensor, dim in pairs]
    found = _operator(encode(decode(step).mapped()), led)
    return found, [0] * len(found)


def _map_for_autograd(step: str, tensors: Sequence[Tensor]) -> list[Tensor]:
    """The same under the older `vmap`, which `vectorize` and `is_grads_batched` still use."""
    level = _internal._vmapmode_increment_nesting() - 1
    _internal._vmapmode_decrement_nesting()
    if level != 1:
        raise NotImplementedError("wgqp takes one `vectorize` or `is_grads_batched` at a time")
    led = [torch._remove_batch_dim(tensor, level, 1, 0) for tensor in tensors]
    return [torch._add_batch_dim(found, 0, level) for found in _operator(encode(decode(step).mapped()), led)]


def _differentiable(step: str, tensors: Sequence[Tensor]) -> list[Tensor]:
    """`register_autograd` has no forward mode, and `torch.func` refuses it. This is how `torch.func` itself
    applies a function at one of its levels."""
    with enable_single_level_autograd_function():
        return list(_Function.apply(step, *tensors))  # type: ignore[attr-defined]


class _Function(_SingleLevelFunction):
    @staticmethod
    def forward(ctx: Any, text: str, *tensors: Tensor) -> tuple[Tensor, ...]:
        # The levels of `torch.func` below this one still record.
        with torch.enable_grad(), _set_fwd_grad_enabled(True), _internal._AutoDispatchBelowAutograd():
            found = tuple(_operator(text, tensors))
        step = ctx.step = decode(text)
        if step.kind == "forward":
            outputs = dict(zip(_outputs(step, tensors), found, strict=True))
            saved = dict(zip(step.names, tensors, strict=True)) | outputs
            ctx.output_names, ctx.saved_names = tuple(outputs), tuple(saved)
            ctx.save_for_backward(*saved.values())
            ctx.save_for_forward(*saved.values())
            ctx.mark_non_differentiable(*(outputs[name] for name in outputs.keys() - step.operation.OUTPUTS))
            ctx.set_materialize_grads(False)
        return found

    @staticmethod
    def backward(ctx: Any, *cotangents: Tensor | None) -> tuple[Tensor | None, ...]:
        step, saved = _restore(ctx)
        seeds = _present(ctx.output_names, cotangents, step.operation.OUTPUTS)
        needed = itertools.compress(step.names, ctx.needs_input_grad[1:])
        wanted = {name: saved[name].shape for name in needed if step.operation.is_differentiable(name)}
        found = _run(step.backward(saved, seeds, wanted), [*saved.values(), *seeds.values()])
        return None, *map(found.get, step.names)

    @staticmethod
    def jvp(ctx: Any, _: None, *tangents: Tensor | None) -> tuple[Tensor | None, ...]:
        step, saved = _restore(ctx)
        seeds = _present(step.names, tangents, [*filter(step.operation.is_differentiable, step.names)])
        found = _run(step.jvp(saved, seeds), [*saved.values(), *seeds.values()])
        return tuple(map(found.get, ctx.output_names))


def _restore(ctx: Any) -> tuple[Pass, dict[str, Tensor]]:
    if ctx.step.kind != "forward":
        raise NotImplementedError(NO_SECOND_DERIVATIVES)
    return ctx.step, dict(zip(ctx.saved_names, ctx.saved_tensors, strict=True))


def _present(names: Sequence[str], seeds: Sequence[Tensor | None], taken: Sequence[str]) -> dict[str, Tensor]:
    return {name: seed for name, seed in zip(names, seeds, strict=True) if seed is not None and name in taken}


# Where `torch.compile` has given up on a caller, it would still trace into the NumPy calls.
for _place in ("CPU", "CUDA"):
    _library.impl("run", torch.compiler.disable(_evaluate), _place)  # type: ignore[no-untyped-call]
_library.impl("run", _differentiable, "Autograd")
_library.impl("run", _map_for_autograd, "Batched")
torch.library.register_fake(_operator, _fake, lib=_library)
torch.library.register_vmap(_operator, _map, lib=_library)
