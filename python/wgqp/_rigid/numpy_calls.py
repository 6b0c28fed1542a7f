"""A prepared call on NumPy arrays, and its reverse pass."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp._core.arguments import real_array
from wgqp._core.operation import Pass
from wgqp._rigid.arguments import Prepared


def inputs_of(call: Prepared) -> dict[str, NDArray[Any]]:
    return {name: array.reshape(call.padded[name]) for name, array in call.arrays.items()}


def forward(call: Prepared) -> dict[str, NDArray[Any]]:
    return Pass(call.operation, call.rank, tuple(call.arrays)).run(list(inputs_of(call).values()))


def backward(call: Prepared, cotangents: Mapping[str, Any], prefix: str = "") -> dict[str, NDArray[Any]]:
    """The gradient of each input that has one, in its shape. Outputs are fields' names after `prefix`."""
    operation = call.operation
    if not isinstance(cotangents, Mapping):
        raise TypeError(f"`cotangents` must be a dictionary, but is a {type(cotangents).__name__}")
    saved, seeds = inputs_of(call) | forward(call), {}
    for name, value in cotangents.items():
        if f"{prefix}{name}" not in operation.OUTPUTS:
            known = ", ".join(output.removeprefix(prefix) for output in operation.OUTPUTS)
            raise ValueError(f"`{name}` is not a differentiable answer: those are {known}")
        seed, shape = real_array(name, value), saved[prefix + name].shape
        try:
            seed = seed.astype(np.result_type(seed, np.float32), copy=False)
            seeds[prefix + name] = np.broadcast_to(seed, shape)
        except ValueError:
            raise ValueError(f"`{name}` has shape {seed.shape}, but must broadcast to {shape}") from None
    wanted = {name: shape for name, shape in call.padded.items() if operation.is_differentiable(name)}
    step = Pass(operation, call.rank, tuple(call.arrays)).backward(saved, seeds, wanted)
    found = step.run([*saved.values(), *seeds.values()])
    return {name: gradient.reshape(call.arrays[name].shape) for name, gradient in found.items()}
