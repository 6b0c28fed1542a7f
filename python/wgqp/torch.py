"""A differentiable QP for PyTorch. Tensors pass through host memory, whatever their device."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from ._arguments import COTANGENTS, POINT, PROBLEM, SOLVED, collect, padded, real_array, typed
from ._options import DEFAULT_KAPPA, Backend, Layout, OnUnsolved, Precision, choose_arithmetic
from ._passes import Passes
from ._results import Point

__all__ = ["Layer", "solve"]

_TensorLike = Tensor | ArrayLike

# Lets a `Point` pass in and out of `torch.func`'s transforms.
torch.export.register_dataclass(Point, serialized_type_name="wgqp.Point")


def solve(
    Q: _TensorLike,
    q: _TensorLike,
    A: _TensorLike | None = None,
    b: _TensorLike | None = None,
    G: _TensorLike | None = None,
    h: _TensorLike | None = None,
    rho: _TensorLike | None = None,
    *,
    kappa: float = DEFAULT_KAPPA,
    on_unsolved: OnUnsolved = "warn",
    warm_start: Point[_TensorLike] | _TensorLike | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    precision: Precision | None = None,
    backend: Backend = "auto",
    layout: Layout = "auto",
    threads: int | None = None,
) -> Point[Tensor]:
    """Solves a batch of QPs, with `x`, `y` and `z` differentiable with respect to all seven arrays.

    The answers have the inputs' device and dtype. A shared array's gradient is the sum over the batch,
    to which a problem that is not solved adds zero. Other arguments are those of `wgqp.solve`.

    Args:
        kappa: How much gradients are smoothed, in the units of the cost; 0 for not at all. The answers
            do not depend on it.
        on_unsolved: "warn" gives one `UnsolvedWarning` a call and "raise" an `UnsolvedError`, with
            counts by status. "ignore" leaves the caller to read `status`.
    """
    problem = (Q, q, A, b, G, h, rho)
    tensors, sizes = collect(problem, warm_start, _tensor)
    floats = [tensor.dtype for tensor in typed(problem, tensors) if tensor.is_floating_point()]
    dtype = functools.reduce(torch.promote_types, floats or [torch.get_default_dtype()])
    device = next((tensor.device for tensor in tensors.values() if not tensor.is_cpu), torch.device("cpu"))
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
    carrier = torch.float64 if passes.arithmetic.inputs == np.float64 else torch.float32
    inputs = [
        (tensor.detach() if name in POINT else tensor)
        .cpu()
        .to(torch.int32 if name == "status" else carrier)
        .reshape(padded(name, tensor, passes.rank))
        for name, tensor in tensors.items()
    ]
    *answers, status, _ = _Solve.run(passes, tuple(tensors), *inputs)
    x, y, z = (answer.to(dtype).to(device) for answer in answers)
    return Point(x=x, y=y, z=z, status=status.to(device))


# `torch.compile` would trace into the NumPy calls. This makes it break its graph instead.
if not TYPE_CHECKING:
    solve = torch.compiler.disable(solve)


class Layer(torch.nn.Module):
    """`solve` as a module. Its options are plain attributes, so `layer.kappa` can follow a schedule.

    It has no parameters of its own: pass the ones to learn as arguments.
    """

    def __init__(
        self,
        *,
        kappa: float = DEFAULT_KAPPA,
        on_unsolved: OnUnsolved = "warn",
        tolerance: float | None = None,
        max_iterations: int | None = None,
        precision: Precision | None = None,
        backend: Backend = "auto",
        layout: Layout = "auto",
        threads: int | None = None,
    ) -> None:
        super().__init__()
        self.kappa = kappa
        self.on_unsolved = on_unsolved
        self.tolerance = tolerance
        self.max_iterations = max_iterations
        self.precision = precision
        self.backend = backend
        self.layout = layout
        self.threads = threads

    def forward(
        self,
        Q: _TensorLike,
        q: _TensorLike,
        A: _TensorLike | None = None,
        b: _TensorLike | None = None,
        G: _TensorLike | None = None,
        h: _TensorLike | None = None,
        rho: _TensorLike | None = None,
        *,
        warm_start: Point[_TensorLike] | _TensorLike | None = None,
    ) -> Point[Tensor]:
        """As `solve`, with this layer's options."""
        return solve(Q, q, A, b, G, h, rho, warm_start=warm_start, **self._options())

    def extra_repr(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self._options().items() if value is not None)

    def _options(self) -> dict[str, Any]:
        settings = ("kappa", "on_unsolved", "tolerance", "max_iterations", "precision")
        return {name: getattr(self, name) for name in (*settings, "backend", "layout", "threads")}


def _tensor(name: str, value: Any) -> Tensor:
    if not isinstance(value, Tensor):
        array = real_array(name, value)
        # PyTorch takes no read-only memory, negative stride or foreign byte order.
        return torch.from_numpy(array.astype(array.dtype.newbyteorder("="), order="C"))
    if value.is_complex() or value.layout != torch.strided:
        raise TypeError(f"`{name}` must be a dense tensor of real numbers: got {value.dtype}, {value.layout}")
    return value


def _arrays(names: Sequence[str], tensors: Sequence[Tensor]) -> dict[str, NDArray[Any]]:
    return {name: tensor.numpy(force=True) for name, tensor in zip(names, tensors, strict=True)}


class _Pass(torch.autograd.Function):
    """A pass on the host. Under `torch.vmap` it is one call, with one more batch axis."""

    @classmethod
    def run(cls, *inputs: Any) -> tuple[Tensor, ...]:
        return tuple(cls.apply(*inputs))

    @classmethod
    def vmap(cls, info: Any, in_dims: Sequence[Any], *inputs: Any) -> tuple[tuple[Tensor, ...], int]:
        def lead(value: Tensor, dim: int | None) -> Tensor:
            return value.unsqueeze(0) if dim is None else value.movedim(dim, 0)

        pairs = zip(inputs, in_dims, strict=True)
        return cls.run(*(lead(value, dim) if isinstance(value, Tensor) else value for value, dim in pairs)), 0


class _Solve(_Pass):
    @staticmethod
    def forward(passes: Passes, names: tuple[str, ...], *tensors: Tensor) -> tuple[Tensor, ...]:
        return tuple(map(torch.from_numpy, passes.forward(_arrays(names, tensors)).values()))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, ...]) -> None:
        ctx.passes, ctx.names, *tensors = inputs
        problem = {name: tensor for name, tensor in zip(ctx.names, tensors, strict=True) if name in PROBLEM}
        ctx.saved_names = (*problem, *SOLVED)
        ctx.save_for_backward(*problem.values(), *output)
        ctx.mark_non_differentiable(*output[-2:])
        ctx.set_materialize_grads(False)

    @staticmethod
    def backward(ctx: Any, *cotangents: Tensor | None) -> tuple[Tensor | None, ...]:
        tensors = dict(zip(ctx.saved_names, ctx.saved_tensors, strict=True))
        seeds = zip(COTANGENTS, cotangents, strict=False)
        tensors.update({name: seed for name, seed in seeds if seed is not None})
        needs = zip(ctx.names, ctx.needs_input_grad[2:], strict=True)
        wanted = tuple(name for name, needed in needs if needed)
        found = _Backward.run(ctx.passes, wanted, tuple(tensors), *tensors.values())
        return None, None, *map(dict(zip(wanted, found, strict=True)).get, ctx.names)


class _Backward(_Pass):
    @staticmethod
    def forward(
        passes: Passes, wanted: tuple[str, ...], names: tuple[str, ...], *tensors: Tensor
    ) -> tuple[Tensor, ...]:
        return tuple(map(torch.from_numpy, passes.backward(_arrays(names, tensors), wanted).values()))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, ...]) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, *cotangents: Tensor) -> NoReturn:
        raise NotImplementedError("wgqp has no second derivatives")
