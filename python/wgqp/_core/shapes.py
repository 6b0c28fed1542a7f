"""The names of a problem's arrays, and their shapes."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec, Protocol, TypeVar

from numpy.typing import NDArray

Shape = tuple[int, ...]
Shapes = tuple[tuple[str, Shape], ...]
Arrays = Mapping[str, NDArray[Any]]
Given = ParamSpec("Given")
Result = TypeVar("Result")


class Shaped(Protocol):
    @property
    def shape(self) -> Shape: ...


# The axes that each array has for one problem. Any axes before them are the batch's. The axes "l" and "u"
# are as long as "n" if the problem has that bound, and otherwise empty.
PROBLEM = {
    "Q": "nn",
    "q": "n",
    "A": "mn",
    "b": "m",
    "G": "pn",
    "h": "p",
    "rho": "p",
    "lb": "n",
    "ub": "n",
    "compliance_A": "m",
    "compliance_G": "p",
    "l": "p",
}
# What the solver itself differentiates, and what follows from that.
PARTS = {"x": "n", "y": "m", "z": "p", "z_lb": "l", "z_ub": "u"}
DERIVED = {"s": "p", "t": "p", "objective": ""}
ANSWERS = PARTS | DERIVED
# What a warm start holds.
START = (*PARTS, "status")

# A derivative's seeds have the name of an answer or of a problem's array, after one of these prefixes.
COTANGENT, TANGENT = "grad_", "tangent_"
AXES = {
    **PROBLEM,
    **ANSWERS,
    **{COTANGENT + name: axes for name, axes in ANSWERS.items()},
    **{TANGENT + name: axes for name, axes in PROBLEM.items()},
    **dict.fromkeys(("status", "from_second_try", "kappa", "iterations"), ""),
    **dict.fromkeys(("primal_residual", "dual_residual", "complementarity"), ""),
}


class Sizes:
    """The dimensions of a batch, and the shapes that follow from them."""

    def __init__(self, batch: Shape, shapes: Mapping[str, Shape]) -> None:
        n = shapes["Q"][-1]
        m, p = (shapes[name][-2] if name in shapes else 0 for name in "AG")
        lengths = {"n": n, "m": m, "p": p, "l": n if "lb" in shapes else 0, "u": n if "ub" in shapes else 0}
        self.batch = batch
        # The problems, variables, equalities and inequalities.
        self.counts = (math.prod(batch), n, m, p)
        # Each array's shape for one problem, and for the whole batch.
        self.each = {name: tuple(lengths[axis] for axis in axes) for name, axes in AXES.items()}
        self.whole = {name: batch + each for name, each in self.each.items()}


def shapes_of(arrays: Mapping[str, Shaped]) -> Shapes:
    return tuple([(name, tuple(array.shape)) for name, array in arrays.items()])


def cached(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """Remembers a function of shapes, because a loop repeats them and a solve takes only microseconds."""
    remembered: Any = functools.lru_cache(maxsize=256)(function)

    def call(*args: Given.args, **kwargs: Given.kwargs) -> Result:
        try:
            result: Result = remembered(*args, **kwargs)
        except TypeError:
            # The symbolic lengths of `torch.compile` cannot be hashed.
            result = function(*args, **kwargs)
        return result

    return call


@cached
def joint_sizes(shapes: Shapes) -> Sizes:
    """The sizes to which arrays broadcast, once their shapes have been checked."""
    return Sizes(broadcast(leading(name, shape) for name, shape in shapes), dict(shapes))


def broadcast(shapes: Iterable[Shape]) -> Shape:
    """As `np.broadcast_shapes`, but a symbolic length stays symbolic."""
    joint: list[int] = []
    for shape in shapes:
        joint[:0] = [1] * (len(shape) - len(joint))
        for axis, length in enumerate(shape, len(joint) - len(shape)):
            if joint[axis] == 1:
                joint[axis] = length
            elif length != 1 and length != joint[axis]:
                raise ValueError(f"shape {shape} does not broadcast to {tuple(joint)}")
    return tuple(joint)


def leading(name: str, shape: Shape) -> Shape:
    """An array's batch dimensions."""
    return shape[: max(0, len(shape) - len(AXES[name]))]


def sum_to(gradient: Any, shape: Shape) -> Any:
    """Undoes a broadcast from `shape`, which has as many axes as `gradient`."""
    if gradient.shape == shape:
        return gradient
    axes = tuple(axis for axis, length in enumerate(shape) if length != gradient.shape[axis])
    return gradient.sum(axes, keepdims=True)
