"""Between broadcast NumPy arrays and the flat ones of the extension module.

A flat array has a row for each problem, or one row that all share.
"""

import math
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._core.options import Arithmetic
from wgqp._core.shapes import ANSWERS, PROBLEM, Arrays, Shape, Shapes, Sizes, cached, joint_sizes, leading

# Unix grants memory that it does not have, and kills the process later. Windows refuses at once.
_MEMORY = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if os.name == "posix" else math.inf

# The arrays that do not hold real numbers.
DISCRETE = {"status": np.dtype(np.int32), "from_second_try": np.dtype(np.bool_)}


class Directions:
    """Sorts a derivative's batch axes into problems and directions.

    Along a direction only the seeds vary, as in a Jacobian, so one factorisation serves for all of it.
    """

    def __init__(self, solved: Shapes, seeds: Shapes) -> None:
        self.joint, self.sizes = joint_sizes(solved + seeds), joint_sizes(solved)
        batch = self.joint.batch
        self.axes = [axis for axis, length in enumerate(batch) if length != self.sizes.batch[axis]]
        if not _native.takes_directions(math.prod(batch[axis] for axis in self.axes)):
            self.axes, self.sizes = [], self.joint
        self.lengths = tuple(batch[axis] for axis in self.axes)
        self.count = math.prod(self.lengths)
        self.problems = tuple(length for axis, length in enumerate(batch) if axis not in self.axes)
        self._last = range(len(self.problems), len(batch))

    def flatten(self, name: str, seeds: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
        """Seeds as the solver takes them: each problem's directions, one after another."""
        if seeds.shape != self.joint.whole[name]:
            seeds = np.broadcast_to(seeds, self.joint.whole[name])
        if self.axes:
            seeds = np.moveaxis(seeds, self.axes, self._last)
        return rows_of(seeds, len(self.problems), dtype)

    def unflatten(self, name: str, values: NDArray[Any], is_summed: bool = False) -> NDArray[Any]:
        """The solver's derivatives, with the batch's axes back in their order."""
        lead = (1,) * len(self.problems) if is_summed else self.problems
        shaped = values.reshape(lead + self.lengths + self.sizes.each[name])
        return np.moveaxis(shaped, self._last, self.axes) if self.axes else shaped


directions_of = cached(Directions)


def flatten_all(arrays: Arrays, sizes: Sizes, arithmetic: Arithmetic) -> dict[str, NDArray[Any]]:
    """Every array in the working type and, for a second try, the float64 ones as they are too."""
    _check_memory(arrays, sizes, arithmetic.working.itemsize)
    flat = {}
    for name, array in arrays.items():
        whole = array if array.shape == sizes.whole[name] else _stretched(name, array, sizes)
        rank = whole.ndim - len(sizes.each[name])
        flat[name] = rows_of(whole, rank, DISCRETE.get(name, arithmetic.working))
        if arithmetic.second_try and array.itemsize > 4 and array.dtype.kind == "f" and name in PROBLEM:
            flat[f"original_{name}"] = rows_of(whole, rank, np.dtype(np.float64))
    return flat


def _check_memory(arrays: Arrays, sizes: Sizes, itemsize: int) -> None:
    """Refuses a batch whose answers, and arrays once they are written out for each problem, cannot fit."""
    count = sizes.counts[0]
    if count > 1:
        repeated = [name for name, array in arrays.items() if _is_repeated(name, array, count)]
        needed = count * itemsize * sum(math.prod(sizes.each[name]) for name in (*ANSWERS, *repeated))
        if needed > _MEMORY:
            raise MemoryError(
                f"the arrays broadcast to a batch of shape {sizes.batch}, which needs {needed / 2**30:,.0f} "
                f"GiB, and this machine has {_MEMORY / 2**30:,.0f}"
            )


def _is_repeated(name: str, array: NDArray[Any], count: int) -> bool:
    """Whether it differs along only some of the batch's axes."""
    steps = zip(leading(name, array.shape), array.strides, strict=False)
    return 1 < math.prod(length for length, stride in steps if stride) < count


def _stretched(name: str, array: NDArray[Any], sizes: Sizes) -> NDArray[Any]:
    """`array` for the whole batch, or for one problem if it has no more than that."""
    lead = leading(name, array.shape)
    if math.prod(lead) != 1:
        return np.broadcast_to(array, sizes.whole[name])
    one = array.reshape(array.shape[len(lead) :])
    return one if one.shape == sizes.each[name] else np.broadcast_to(one, sizes.each[name])


def rows_of(array: NDArray[Any], rank: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Flattens an array that has `rank` batch axes. It is a view wherever the memory allows."""
    count, each = math.prod(array.shape[:rank]), math.prod(array.shape[rank:])
    if not array.flags.c_contiguous and _is_shared(array.shape[:rank], array.strides):
        array, count = array[(0,) * rank + (...,)], 1
    if not (array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned):
        # A value that overflows becomes infinite: a bound that is off, or else an invalid input.
        with np.errstate(over="ignore"):
            array = array.astype(dtype, order="C")
    return array.reshape(count, each)


def _is_shared(batch: Shape, strides: Shape) -> bool:
    """Whether every problem has the same array in memory, as after `broadcast_to` or `expand`."""
    steps = zip(batch, strides, strict=False)
    return all(length == 1 or (length > 1 and stride == 0) for length, stride in steps)
