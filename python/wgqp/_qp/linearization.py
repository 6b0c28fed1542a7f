"""Derivatives, from NumPy."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wgqp._backend.operation import fixed_kappa
from wgqp._core.arguments import Collected, real_array
from wgqp._core.operation import Pass
from wgqp._core.results import Point, Solution
from wgqp._core.shapes import ANSWERS, PROBLEM, Shape
from wgqp._core.signatures import LinearCall, Matrix, takes
from wgqp._qp.operation import Qp
from wgqp._qp.solver import arithmetic_for, padded_arrays


class Linearization:
    """A solved batch, with its derivatives in both modes. `linearize` makes one.

    A seed has the shape of the array that it belongs to, or broadcasts to it. Axes in front of that shape
    are directions, as in a Jacobian. They share one factorisation, and lead every result.
    """

    solution: Solution
    """The answers, as from `solve`."""

    def __init__(self, call: LinearCall) -> None:
        given = Collected(call, real_array)
        dtype = arithmetic_for(given, call, call.backend).inputs.name
        operation = Qp.of(call, given.cones, dtype, fixed_kappa(call.kappa))
        inputs = padded_arrays(given)
        self.solution, outputs = operation.solve(inputs)
        self._saved = {**inputs, **outputs}
        self._forward = Pass(operation, len(given.sizes.batch), tuple(inputs))
        self._shapes = {name: array.shape for name, array in given.arrays.items() if name in PROBLEM}
        # The caller's name for each of the problem's arrays, and ours.
        self._names = {"P" if name == "Q" and call.Q is None else name: name for name in self._shapes}
        if call.h is None:
            self._names.pop("h", None)

    def backward(
        self, wanted: Iterable[str] | None = None, **cotangents: ArrayLike
    ) -> dict[str, NDArray[Any]]:
        """Reverse mode: the gradient of a loss with respect to each of the problem's arrays, by name.

        Each has its array's shape, so a shared array or a scalar gets a sum.

        Args:
            wanted: The names of the arrays whose gradients to compute. Default: all that were given.
            cotangents: The loss's gradient with respect to `x`, `objective` or any other field of `Point`
                but `status`. One left out is zero.
        """
        keys = list(self._names if wanted is None else [wanted] if isinstance(wanted, str) else wanted)
        _check_names(keys, self._names, "an array of this problem")
        _check_names(cotangents, ANSWERS, "a differentiable answer")
        shapes = {name: self._saved[name].shape for name in cotangents}
        directions, seeds = self._seeds(cotangents, shapes, shapes)
        targets = {self._names[key]: self._saved[self._names[key]].shape for key in keys}
        found = self._run(self._forward.backward(self._saved, cotangents, targets), directions, seeds)
        return {
            key: found[self._names[key]].reshape(directions + self._shapes[self._names[key]]) for key in keys
        }

    def jvp(self, **tangents: Matrix) -> Point[NDArray[Any]]:
        """Forward mode: the change in every answer. Its `status` is the solution's.

        Args:
            tangents: The change in any of the problem's arrays, by name. One left out is zero.
        """
        _check_names(tangents, self._names, "an array of this problem")
        names = {key: self._names[key] for key in tangents}
        shapes = {key: self._shapes[name] for key, name in names.items()}
        padded = {key: self._saved[name].shape for key, name in names.items()}
        directions, seeds = self._seeds(tangents, shapes, padded)
        found = self._run(self._forward.jvp(self._saved, names.values()), directions, seeds)
        return Point(**found, status=self.solution.status)

    def _seeds(
        self, given: Mapping[str, Any], shapes: Mapping[str, Shape], padded: Mapping[str, Shape]
    ) -> tuple[Shape, list[NDArray[Any]]]:
        """The directions, and each seed with those axes and then its `padded` shape."""
        seeds = {name: real_array(name, value) for name, value in given.items()}
        directions: Shape = ()
        for name, seed in seeds.items():
            own = seed.shape[: max(0, seed.ndim - len(shapes[name]))]
            try:
                np.broadcast_to(seed, own + shapes[name])
                directions = np.broadcast_shapes(directions, own)
            except ValueError:
                need = f"{shapes[name]}, after any directions {directions}"
                raise ValueError(f"`{name}` has shape {seed.shape}, but must broadcast to {need}") from None
        floats = {
            name: seed.astype(np.result_type(seed, np.float32), copy=False) for name, seed in seeds.items()
        }
        whole = {name: np.broadcast_to(seed, directions + shapes[name]) for name, seed in floats.items()}
        return directions, [seed.reshape(directions + padded[name]) for name, seed in whole.items()]

    def _run(self, step: Pass, directions: Shape, seeds: list[NDArray[Any]]) -> dict[str, NDArray[Any]]:
        for _ in directions:
            step = step.mapped()
        saved = [array.reshape((1,) * len(directions) + array.shape) for array in self._saved.values()]
        found = step.run(saved + seeds)
        return {name: values.astype(self.solution.x.dtype, copy=False) for name, values in found.items()}


@takes(LinearCall)
def linearize(call: LinearCall) -> Linearization:
    """Solves a batch of QPs as `solve` does, and keeps what its derivatives need.

    The result refers to the arrays and does not copy them, so leave them alone while it is in use. A problem
    that is not solved has zero derivatives.
    """
    return Linearization(call)


def _check_names(names: Iterable[str], known: Mapping[str, Any], what: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"`{name}` is not {what}: those are {', '.join(known)}")
