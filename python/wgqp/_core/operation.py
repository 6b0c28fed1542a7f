"""What a differentiable function must provide, and the passes that NumPy, PyTorch and JAX make of it.

Nothing here knows about QPs. An operation works on NumPy arrays by name. They all have equally many batch
axes, which broadcast, so `vmap` only has to put one more in front.
"""

import abc
import ast
import dataclasses
import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wgqp._core.results import Status
from wgqp._core.shapes import COTANGENT, TANGENT, Arrays, Shape, broadcast, cached

NO_SECOND_DERIVATIVES = "wgqp has no second derivatives"

# Derivatives by name, and each problem's status.
Derivatives = tuple[dict[str, NDArray[Any]], NDArray[Any]]

# Every operation by its name, for `decode`.
_OPERATIONS: dict[str, Any] = {}


class Output(NamedTuple):
    shape: Shape
    dtype: str


@dataclass(frozen=True, kw_only=True)
class Operation(abc.ABC):
    """A function with its options. Those are Python literals, so that compiled code can hold them."""

    OUTPUTS: ClassVar[tuple[str, ...]]
    """The outputs that are differentiable."""

    dtype: str
    """The type in which the framework holds every array of real numbers."""

    def __init_subclass__(cls) -> None:
        _OPERATIONS[cls.__name__] = cls

    @abc.abstractmethod
    def is_differentiable(self, name: str) -> bool:
        """Whether the input of this name has a derivative."""

    @property
    @abc.abstractmethod
    def largest_seed(self) -> float:
        """The largest tangent or cotangent that the arithmetic can take."""

    @abc.abstractmethod
    def outputs(self, shapes: Mapping[str, Shape]) -> dict[str, Output]:
        """What `forward` returns for inputs of these shapes, whose lengths may be symbolic."""

    @abc.abstractmethod
    def forward(self, inputs: Arrays) -> Arrays:
        """The outputs. One that has an input's name takes its place in what the derivatives get."""

    @abc.abstractmethod
    def backward(self, saved: Arrays, cotangents: Arrays, wanted: Mapping[str, Shape]) -> Derivatives:
        """The gradients of inputs, each summed to the shape that is `wanted`."""

    @abc.abstractmethod
    def jvp(self, saved: Arrays, tangents: Arrays) -> Derivatives:
        """The change in each of `OUTPUTS`."""

    @abc.abstractmethod
    def announce_doubts(self, saved: Arrays, status: NDArray[Any]) -> None:
        """Tells the caller of the derivatives that cannot be trusted."""


class Pass(NamedTuple):
    """One call to the host, less its arrays. It is hashable, so that JAX can reuse what it has compiled."""

    operation: Operation
    rank: int
    """How many batch axes every array has."""
    names: tuple[str, ...]
    """The arrays that it takes. A derivative takes the inputs and outputs, and then its seeds."""
    kind: Literal["forward", "backward", "jvp"] = "forward"
    wanted: tuple[tuple[str, tuple[bool, ...]], ...] = ()
    """The gradients of a backward pass, each with whether it is summed over each batch axis."""

    def mapped(self) -> "Pass":
        """This pass under `vmap`: with one more batch axis in front, which every output keeps."""
        wanted = tuple((name, (False, *summed)) for name, summed in self.wanted)
        return self._replace(rank=self.rank + 1, wanted=wanted)

    def jvp(self, saved: Iterable[str], seeded: Iterable[str]) -> "Pass":
        """The pass that takes the `saved` arrays, and then the tangents of the `seeded` inputs."""
        return Pass(self.operation, self.rank, (*saved, *(TANGENT + name for name in seeded)), "jvp")

    def backward(self, saved: Iterable[str], seeded: Iterable[str], wanted: Mapping[str, Shape]) -> "Pass":
        """The pass that takes the `saved` arrays, and then the cotangents of the `seeded` outputs."""
        names = (*saved, *(COTANGENT + name for name in seeded))
        sums = tuple(
            (name, tuple(bool(n == 1) for n in shape[: self.rank])) for name, shape in wanted.items()
        )
        return Pass(self.operation, self.rank, names, "backward", sums)

    @cached
    def outputs(self, shapes: tuple[Shape, ...]) -> Mapping[str, Output]:
        """What it returns, in order, for arrays of these shapes."""
        named, dtype = dict(zip(self.names, shapes, strict=True)), self.operation.dtype
        if self.kind == "forward":
            return self.operation.outputs(named)
        batch = broadcast(shape[: self.rank] for shape in shapes)
        if self.kind == "jvp":
            return {name: Output(batch + named[name][self.rank :], dtype) for name in self.operation.OUTPUTS}
        outputs = {}
        for name, summed in self.wanted:
            lead = tuple(1 if is_summed else length for is_summed, length in zip(summed, batch, strict=True))
            outputs[name] = Output(lead + named[name][self.rank :], dtype)
        return outputs

    def run(self, arrays: Sequence[NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """C-contiguous arrays, as `outputs` describes them."""
        named = dict(zip(self.names, arrays, strict=True))
        outputs = self.outputs(tuple([array.shape for array in arrays]))
        found = self.operation.forward(named) if self.kind == "forward" else self.derive(named, outputs)[0]
        return {name: np.asarray(found[name], dtype, order="C") for name, (_, dtype) in outputs.items()}

    def derive(self, saved: dict[str, NDArray[Any]], outputs: Mapping[str, Output]) -> Derivatives:
        """A derivative, which is NaN wherever a seed that is not finite has a share in it.

        The solver would give that problem zeros in every direction, and so hide an overflow.
        """
        operation = self.operation
        seeds = {name: saved.pop(name) for name in self.names if name.startswith((COTANGENT, TANGENT))}
        spoilt = _set_aside_overflows(seeds, self.rank, operation.largest_seed)
        if self.kind == "jvp":
            found, status = operation.jvp(saved, seeds)
        else:
            found, status = operation.backward(
                saved, seeds, {name: out.shape for name, out in outputs.items()}
            )
        if spoilt is not None:
            status = np.where(_reach(spoilt, status.shape), Status.INVALID_INPUT, status)
            found = {name: np.where(_reach(spoilt, each.shape), np.nan, each) for name, each in found.items()}
        operation.announce_doubts(saved, status)
        return found, status


@cached
def encode(step: Pass) -> str:
    """Text from which `decode` makes a pass again, for an operator that takes no Python objects."""
    return repr((type(step.operation).__name__, dataclasses.asdict(step.operation), *step[1:]))


@functools.lru_cache(maxsize=256)
def decode(text: str) -> Pass:
    name, options, *rest = ast.literal_eval(text)
    return Pass(_OPERATIONS[name](**options), *rest)


def _set_aside_overflows(seeds: dict[str, NDArray[Any]], rank: int, largest: float) -> NDArray[Any] | None:
    """Zeroes the entries that are not finite. Returns where in the batch they were, if there were any."""
    spoilt = None
    for name, values in seeds.items():
        if values.size > 0 and not -largest <= float(values.min()) <= float(values.max()) <= largest:
            is_finite = np.isfinite(values) & (np.abs(values) <= np.float64(largest))
            seeds[name] = np.where(is_finite, values, 0)
            here = ~is_finite.all(axis=tuple(range(rank, values.ndim)))
            spoilt = here if spoilt is None else spoilt | here
    return spoilt


def _reach(spoilt: NDArray[Any], shape: Shape) -> NDArray[Any]:
    """Which entries of a result of this shape the `spoilt` places of the batch have a share in."""
    summed = tuple(axis for axis in range(spoilt.ndim) if shape[axis] == 1)
    reached = np.asarray(spoilt.any(axis=summed, keepdims=True))
    return reached.reshape(reached.shape + (1,) * (len(shape) - spoilt.ndim))
