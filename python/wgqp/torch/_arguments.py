"""From a layer's arguments to tensors on the host, and to what a compiled graph can hold."""

import functools
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from wgqp._core.arguments import real_array

# Older compilers fail on `torch.func`'s tensors, so their graph breaks at the solve.
_CAN_COMPILE = torch.__version__ >= "2.6"


def is_compiling() -> bool:
    return _CAN_COMPILE and torch.compiler.is_compiling()


def is_literal(value: Any) -> bool:
    if type(value) in (list, tuple):
        return all(is_literal(entry) for entry in value)
    return value is None or type(value) in (bool, int, float, str)


def kappa_in_graph(kappa: Any) -> Any:
    """As a tensor, it can change without a graph for each value."""
    return torch.ones((), dtype=torch.float64) * kappa if isinstance(kappa, float) else kappa


def as_tensor(name: str, value: Any) -> Tensor:
    if not isinstance(value, Tensor):
        try:
            array = real_array(name, value)
        except RuntimeError as error:
            raise RuntimeError(f"`{name}` holds tensors: make one of them, with `torch.stack`") from error
        # PyTorch takes no read-only memory, negative stride or foreign byte order.
        return torch.from_numpy(array.astype(array.dtype.newbyteorder("="), order="C"))
    if value.is_complex() or value.layout != torch.strided:
        raise TypeError(f"`{name}` must be a dense tensor of real numbers: got {value.dtype}, {value.layout}")
    return value


def moved(tensor: Tensor, dtype: torch.dtype, device: torch.device | None = None) -> Tensor:
    """`tensor` in `dtype`, on `device` or else on the CPU."""
    if device is not None:
        return tensor.to(device, dtype)
    return tensor if tensor.is_cpu and tensor.dtype == dtype else tensor.cpu().to(dtype)


def answers_type(typed: Iterable[Tensor]) -> torch.dtype:
    floats = {tensor.dtype for tensor in typed if tensor.is_floating_point()}
    return functools.reduce(torch.promote_types, floats or {torch.get_default_dtype()})


def answers_device(tensors: Iterable[Tensor]) -> torch.device | None:
    """`None` for the CPU."""
    return next((tensor.device for tensor in tensors if not tensor.is_cpu), None)
