"""Between broadcast NumPy arrays and the flat ones of the extension module.

Shapes have been checked by now, though `vmap` may since have put more batch axes in front.
"""

import contextlib
import functools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import COTANGENTS, DISCRETE, PROBLEM, Shape, Sizes, joint_sizes, leading, shapes_of
from ._options import Arithmetic, Backend, Layout
from ._results import Report, Solution
from ._triangle import warn_of_lone_triangle

Arrays = Mapping[str, NDArray[Any]]


class Request(NamedTuple):
    """What a backward pass computes."""

    wanted: Sequence[str]
    directions: int
    sum_shared: bool
    kappa: float
    second_try: bool


class Host:
    """A native solver, opened afresh after a fork, which it does not survive, or after its device fails."""

    def __init__(self, backend: Backend, layout: Layout, threads: int | None) -> None:
        self.place = (backend, layout, threads)
        self._solver: _native.Solver | None = _native.Solver(*self.place)

    def _open(self) -> _native.Solver:
        solver = self._solver
        if solver is None or solver.pid != os.getpid():
            solver = self._solver = _native.Solver(*self.place)
        return solver

    @contextlib.contextmanager
    def _closing_on_failure(self) -> Iterator[_native.Solver]:
        try:
            yield self._open()
        except RuntimeError:
            self._solver = None
            raise

    def solve(
        self, arrays: Arrays, arithmetic: Arithmetic, tolerance: float | None, max_iterations: int | None
    ) -> tuple[Solution, NDArray[Any]]:
        """Solves the problem in `arrays`, from the point in them if there is one.

        The array beside the solution says which answers are from a second try.
        """
        sizes = joint_sizes(shapes_of(arrays))
        flat = _flatten_all(arrays, sizes, arithmetic)
        with self._closing_on_failure() as solver:
            answers = solver.solve(sizes.counts, flat, tolerance, max_iterations, arithmetic.second_try)
        if (problem := answers.pop("first_lone_triangle")) is not None:
            index = () if _is_shared("Q", arrays["Q"]) else np.unravel_index(problem, sizes.batch)
            warn_of_lone_triangle(tuple(map(int, index)))
        report = Report(**answers.pop("report"))
        shaped = {name: values.reshape(sizes.whole[name]) for name, values in answers.items()}
        from_second_try = shaped.pop("from_second_try")
        return Solution(**shaped, report=report), from_second_try

    def backward(
        self, arrays: Arrays, arithmetic: Arithmetic, wanted: Sequence[str], kappa: float, rank: int
    ) -> tuple[dict[str, NDArray[Any]], NDArray[Any]]:
        """The wanted gradients, and their statuses, from a problem, its solution and the cotangents.

        All the arrays have equally many batch axes. The last `rank` are the caller's own, over which a
        broadcast array's gradient is summed. Those before come from `vmap`, and every gradient keeps them.
        """
        joint = joint_sizes(shapes_of(arrays))
        batch = joint.batch
        mapped = batch[: len(batch) - rank]
        problem = {name: array for name, array in arrays.items() if name not in COTANGENTS}
        sizes = joint_sizes(shapes_of(problem))
        # Axes along which only the cotangents vary, as in a Jacobian, share one factorisation.
        axes = [axis for axis, length in enumerate(batch) if length != sizes.batch[axis]]
        if not _native.takes_directions(math.prod(batch[axis] for axis in axes)):
            axes, sizes = [], joint
        directions = tuple(batch[axis] for axis in axes)
        problems = tuple(length for axis, length in enumerate(batch) if axis not in axes)
        last = range(len(problems), len(batch))

        flat = _flatten_all(problem, sizes, arithmetic)
        for name in arrays.keys() - problem.keys():
            seeds = np.broadcast_to(arrays[name], joint.whole[name])
            flat[name] = _contiguous(np.moveaxis(seeds, axes, last), arithmetic.working)
        shared = {name for name in wanted if _is_shared(name, arrays[name])}
        summed = math.prod(sizes.batch[: len(mapped)]) == 1 and all(
            math.prod(leading(name, arrays[name].shape)) == 1 for name in shared
        )
        request = Request(wanted, math.prod(directions), summed, kappa, arithmetic.second_try)
        with self._closing_on_failure() as solver:
            found = solver.backward(sizes.counts, flat, request)

        gradients = {}
        for name in wanted:
            lead = (1,) * len(problems) if summed and name in shared else problems
            gradient = np.moveaxis(found[name].reshape(lead + directions + sizes.each[name]), last, axes)
            gradients[name] = _sum_to(gradient, mapped + arrays[name].shape[len(mapped) :])
        return gradients, found["status"].reshape(sizes.batch)


@functools.lru_cache(maxsize=8)
def shared_host(backend: Backend, layout: Layout, threads: int | None) -> Host:
    """The solver behind the functions and layers, kept so that it compiles each shape once."""
    return Host(backend, layout, threads)


def _is_shared(name: str, array: NDArray[Any]) -> bool:
    """Whether every problem has the same array in memory, as after `broadcast_to` or `expand`."""
    steps = zip(leading(name, array.shape), array.strides, strict=False)
    return all(length == 1 or (length > 1 and stride == 0) for length, stride in steps)


def _flatten_all(arrays: Arrays, sizes: Sizes, arithmetic: Arithmetic) -> dict[str, NDArray[Any]]:
    """Every array in the working type and, for a second try, the float64 ones as they are too."""
    flat = {name: _flatten(name, array, sizes, arithmetic.working) for name, array in arrays.items()}
    if arithmetic.second_try:
        for name, array in arrays.items():
            if array.itemsize > 4 and array.dtype.kind == "f" and name in PROBLEM:
                flat[f"original_{name}"] = _flatten(name, array, sizes, np.dtype(np.float64))
    return flat


def _flatten(name: str, array: NDArray[Any], sizes: Sizes, dtype: np.dtype[Any]) -> NDArray[Any]:
    """One array for each problem, or one for all. It is a view wherever the memory allows."""
    shape = sizes.whole[name]
    if (array.shape != shape or not array.flags.c_contiguous) and _is_shared(name, array):
        array, shape = array[(0,) * len(leading(name, array.shape)) + (...,)], sizes.each[name]
    if array.shape != shape:
        array = np.broadcast_to(array, shape)
    return _contiguous(array, DISCRETE.get(name, dtype))


def _contiguous(array: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    if not (array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned):
        # A value that overflows becomes infinite: a bound that is off, or else an invalid input.
        with np.errstate(over="ignore"):
            array = array.astype(dtype, order="C")
    return array.reshape(-1)


def _sum_to(gradient: NDArray[Any], shape: Shape) -> NDArray[Any]:
    """Undoes a broadcast from `shape`."""
    axes = tuple(axis for axis, length in enumerate(shape) if length != gradient.shape[axis])
    return gradient.sum(axes, keepdims=True) if axes else gradient
