"""Any `Operation` as a PyTorch function, under `vmap`, `compile` and both modes of differentiation.

The rules for derivatives and `vmap` belong to autograd functions, since `torch.func` takes them from nowhere
else. Beneath those, a pass that is being traced becomes the operator `wgqp::run`.
"""

import inspect
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import torch
from torch import Tensor

from wgqp._core.operation import NO_SECOND_DERIVATIVES, Operation, Output, Pass, decode


def apply(operation: Operation, rank: int, inputs: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """The operation's outputs, for inputs on the CPU that each have `rank` batch axes."""
    step = Pass(operation, rank, tuple(inputs))
    tensors = tuple(inputs.values())
    return dict(zip(_outputs(step, tensors), _Forward.run(step, *tensors), strict=True))


def _outputs(step: Pass, tensors: Sequence[Tensor]) -> Mapping[str, Output]:
    return step.outputs(tuple([tuple(tensor.shape) for tensor in tensors]))


def _run_directly(step: Pass, tensors: Sequence[Tensor]) -> list[Tensor]:
    found = step.run([tensor.numpy(force=True) for tensor in tensors])
    return [torch.from_numpy(array) for array in found.values()]


@torch.library.custom_op(
    "wgqp::run", mutates_args=(), device_types="cpu", schema="(str step, Tensor[] tensors) -> Tensor[]"
)
def _operator(step: str, tensors: Sequence[Tensor]) -> list[Tensor]:
    return _run_directly(decode(step), tensors)


@_operator.register_fake
def _(step: str, tensors: Sequence[Tensor]) -> list[Tensor]:
    outputs = _outputs(decode(step), tensors).values()
    return [tensors[0].new_empty(shape, dtype=getattr(torch, dtype)) for shape, dtype in outputs]


class _Opaque:
    """Holds a pass, which `torch.func` would otherwise take apart as a tuple."""

    def __init__(self, step: Pass) -> None:
        self.step = step


class _OnHost(torch.autograd.Function):
    """A pass on the host. Under `torch.vmap` it is one call, with one more batch axis."""

    @classmethod
    def run(cls, step: Pass, *tensors: Tensor) -> tuple[Tensor, ...]:
        return tuple(cls.apply(_Opaque(step), *tensors))

    @staticmethod
    def forward(held: _Opaque, *tensors: Tensor) -> tuple[Tensor, ...]:
        # The dispatcher's cost is worth paying only for tensors that are being traced.
        if all(type(tensor) in (Tensor, torch.nn.Parameter) for tensor in tensors):
            return tuple(_run_directly(held.step, tensors))
        return tuple(_operator(held.step.encode(), list(tensors)))

    @classmethod
    def vmap(cls, info: Any, in_dims: Sequence[Any], held: _Opaque, *tensors: Tensor) -> tuple[Any, int]:
        pairs = zip(tensors, in_dims[1:], strict=True)
        led = (tensor.unsqueeze(0) if dim is None else tensor.movedim(dim, 0) for tensor, dim in pairs)
        return cls.run(held.step.mapped(), *led), 0


# `apply` asks for this at every call, and working it out takes longer than a small solve.
vars(_OnHost.forward)["__signature__"] = inspect.signature(_OnHost.forward)


class _Forward(_OnHost):
    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, ...]) -> None:
        held, *tensors = inputs
        step = ctx.step = held.step
        outputs = dict(zip(_outputs(step, tensors), output, strict=True))
        saved = dict(zip(step.names, tensors, strict=True)) | outputs
        ctx.output_names, ctx.saved_names = tuple(outputs), tuple(saved)
        ctx.save_for_backward(*saved.values())
        ctx.save_for_forward(*saved.values())
        ctx.mark_non_differentiable(
            *(outputs[name] for name in outputs if name not in step.operation.OUTPUTS)
        )
        ctx.set_materialize_grads(False)

    @staticmethod
    def backward(ctx: Any, *cotangents: Tensor | None) -> tuple[Tensor | None, ...]:
        step: Pass = ctx.step
        saved = dict(zip(ctx.saved_names, ctx.saved_tensors, strict=True))
        seeds = _present(ctx.output_names, cotangents, step.operation.OUTPUTS)
        needed = itertools.compress(step.names, ctx.needs_input_grad[1:])
        wanted = {name: saved[name].shape for name in needed if step.operation.is_differentiable(name)}
        found = _Derivative.run(step.backward(saved, seeds, wanted), *saved.values(), *seeds.values())
        return None, *map(dict(zip(wanted, found, strict=True)).get, step.names)

    @staticmethod
    def jvp(ctx: Any, _: None, *tangents: Tensor | None) -> tuple[Tensor | None, ...]:
        step: Pass = ctx.step
        saved = dict(zip(ctx.saved_names, ctx.saved_tensors, strict=True))
        seeds = _present(step.names, tangents, [*filter(step.operation.is_differentiable, step.names)])
        found = _Derivative.run(step.jvp(saved, seeds), *saved.values(), *seeds.values())
        return tuple(map(dict(zip(step.operation.OUTPUTS, found, strict=True)).get, ctx.output_names))


class _Derivative(_OnHost):
    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, ...]) -> None:
        """It keeps nothing, since it has no derivative."""

    @staticmethod
    def backward(ctx: Any, *cotangents: Tensor) -> NoReturn:
        raise NotImplementedError(NO_SECOND_DERIVATIVES)

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor) -> NoReturn:
        raise NotImplementedError(NO_SECOND_DERIVATIVES)


def _present(names: Sequence[str], seeds: Sequence[Tensor | None], taken: Sequence[str]) -> dict[str, Tensor]:
    return {name: seed for name, seed in zip(names, seeds, strict=True) if seed is not None and name in taken}
