"""A call to collision or contact, checked and ready for NumPy, PyTorch or JAX to run."""

import dataclasses
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from wgqp._core.operation import Operation
from wgqp._core.shapes import Shape, broadcast

# An array's own axes, after those of the batch. A number is a length. A letter is a length that the arrays
# agree on, where one of 1, or one that is left out, stands for all.
Axes = tuple[str | int, ...]
Convert = Callable[[str, Any], Any]

# The arrays that hold indices. They are int32, and the others have the operation's type.
INDICES = ("pairs", "body", "other", "groups", "past_groups")
_INT32 = (-(2**31), 2**31 - 1)


class Prepared(NamedTuple):
    operation: Operation
    rank: int
    """How many batch axes there are."""
    arrays: dict[str, Any]
    """The inputs, in the caller's shapes."""
    padded: dict[str, Shape]
    """The shape that gives each every axis of its own and of the batch, by adding axes of length 1."""
    typed: list[Any]
    """Those that have a say in the answers' type. Python's numbers and lists have none."""


def prepare(
    operation: Operation,
    given: Mapping[str, Any],
    axes: Mapping[str, Axes],
    lengths: Mapping[str, int],
    convert: Convert,
) -> Prepared:
    """Converts the `given` arrays, and checks their shapes. `lengths` are the letters that are known."""
    arrays = {name: convert(name, value) for name, value in given.items()}
    for name in INDICES:
        if name in arrays:
            arrays[name] = _indices(name, arrays[name])
    shapes = {name: tuple(array.shape) for name, array in arrays.items()}
    rank = _check(shapes, axes, lengths)
    padded = {name: (1,) * (rank + len(axes[name]) - len(shape)) + shape for name, shape in shapes.items()}
    real = (name for name in given if operation.is_differentiable(name))
    typed = [arrays[name] for name in real if hasattr(given[name], "dtype")]
    if any(str(arrays[name].dtype).endswith("64") for name in ("position", "point") if name in arrays):
        operation = dataclasses.replace(operation, dtype="float64")
    return Prepared(operation, rank, arrays, padded, typed)


def static(name: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        need = "a whole number" if kind is numbers.Integral else "a number"
        raise TypeError(f"`{name}` must be {need}, neither an array nor traced: got {type(value).__name__}")
    return value


def _indices(name: str, array: Any) -> Any:
    kind = str(array.dtype).removeprefix("torch.")
    if "int" not in kind and 0 not in array.shape:
        raise TypeError(f"`{name}` must be an array of integers, but its dtype is {kind}")
    # An index that is out of range must stay so as an int32. Groups are bits.
    return array.clip(*_INT32) if kind == "int64" and name != "groups" else array


def _check(shapes: Mapping[str, Shape], axes: Mapping[str, Axes], known: Mapping[str, int]) -> int:
    """Checks that the shapes agree, and returns the number of batch axes."""
    lengths = dict(known)
    batch: Shape = ()
    for name, shape in shapes.items():
        own = axes[name]
        fault = None
        lead = shape[: max(0, len(shape) - len(own))]
        for axis, length in zip(own, ((1,) * len(own) + shape)[len(shape) :], strict=True):
            if isinstance(axis, str):
                if length != 1 and lengths.setdefault(axis, length) != length:
                    fault = f"needs (..., {', '.join(map(str, own))}), where {axis} is {lengths[axis]}"
            elif length != axis:
                fault = f"needs (..., {', '.join(map(str, own))})"
        try:
            batch = broadcast((batch, lead))
        except ValueError:
            fault = fault or f"its leading dimensions {lead} do not fit the batch's {batch}"
        if fault:
            raise ValueError(f"`{name}` has shape {shape}, but {fault}")
    return len(batch)
