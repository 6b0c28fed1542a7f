"""Names a call's arrays and checks their shapes, for NumPy, PyTorch and JAX alike."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._results import Point

Shape = tuple[int, ...]
Shapes = tuple[tuple[str, Shape], ...]


class Shaped(Protocol):
    @property
    def shape(self) -> Shape: ...


T = TypeVar("T", bound=Shaped)

PROBLEM = ("Q", "q", "A", "b", "G", "h", "rho")
POINT = ("x", "y", "z", "status")
# What a layer's forward pass leaves for its backward pass.
SOLVED = (*POINT, "from_second_try")
# The arrays that do not hold real numbers.
DISCRETE = {"status": np.dtype(np.int32), "from_second_try": np.dtype(np.bool_)}
COTANGENTS = ("grad_x", "grad_y", "grad_z")
# The axes that an array has for one problem. Any axes before them are the batch's.
AXES = {
    **dict(zip(PROBLEM, ("nn", "n", "mn", "m", "pn", "p", "p"), strict=True)),
    **dict(zip(SOLVED, ("n", "m", "p", "", ""), strict=True)),
    **dict(zip(COTANGENTS, ("n", "m", "p"), strict=True)),
    "s": "p",
    "t": "p",
    **dict.fromkeys(("objective", "iterations", "primal_residual", "dual_residual", "complementarity"), ""),
}


class Sizes:
    """The dimensions of a batch, and the shapes that follow from them."""

    def __init__(self, batch: Shape, shapes: Mapping[str, Shape]) -> None:
        m, p = (shapes[name][-2] if name in shapes else 0 for name in "AG")
        lengths = {"n": shapes["Q"][-1], "m": m, "p": p}
        self.batch = batch
        # The problems, variables, equalities and inequalities.
        self.counts = (math.prod(batch), lengths["n"], m, p)
        # Each array's shape for one problem, and for the whole batch.
        self.each = {name: tuple(lengths[axis] for axis in axes) for name, axes in AXES.items()}
        self.whole = {name: batch + each for name, each in self.each.items()}


def shapes_of(arrays: Mapping[str, Shaped]) -> Shapes:
    return tuple([(name, tuple(array.shape)) for name, array in arrays.items()])


# This and the check are cached, because a loop repeats its shapes and a solve takes only microseconds.
@functools.lru_cache(maxsize=256)
def joint_sizes(shapes: Shapes) -> Sizes:
    """The sizes to which arrays broadcast, once their shapes have been checked."""
    return Sizes(np.broadcast_shapes(*(leading(name, shape) for name, shape in shapes)), dict(shapes))


def leading(name: str, shape: Shape) -> Shape:
    """An array's batch dimensions."""
    return shape[: max(0, len(shape) - len(AXES[name]))]


def padded(name: str, array: Shaped, rank: int) -> Shape:
    """An array's shape, with ones in front until it has `rank` batch dimensions."""
    return (1,) * (rank + len(AXES[name]) - len(array.shape)) + tuple(array.shape)


def real_array(name: str, value: Any) -> NDArray[Any]:
    """`value` as a NumPy array of real numbers, not copied if it is one already."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"`{name}` is not an array: {error}") from error
    if array.dtype.kind != "f" and not np.can_cast(array.dtype, np.float64, "same_kind"):
        raise TypeError(f"`{name}` must be a dense array of real numbers, but its dtype is {array.dtype}")
    return array


def collect(
    problem: tuple[Any, ...], warm_start: Any, convert: Callable[[str, Any], T]
) -> tuple[dict[str, T], Sizes]:
    """Converts the arrays that are given, by name, and checks that their shapes agree."""
    given = dict(zip(PROBLEM, problem, strict=True))
    if isinstance(warm_start, Point):
        given.update({name: getattr(warm_start, name) for name in POINT})
    else:
        given["x"] = warm_start
    arrays = {name: convert(name, value) for name, value in given.items() if value is not None}
    _check_presence(arrays)
    for block in (("A", "b"), ("G", "h", "rho")):
        # qpth spells an absent block as a pair of empty vectors.
        if all(name in arrays and arrays[name].shape == (0,) for name in block[:2]):
            arrays = {name: array for name, array in arrays.items() if name not in block}
    return arrays, _check_shapes(shapes_of(arrays))


def typed(problem: tuple[Any, ...], arrays: Mapping[str, T]) -> list[T]:
    """The arrays that have a say in the precision. Python's numbers and lists have none."""
    pairs = zip(PROBLEM, problem, strict=True)
    return [arrays[name] for name, value in pairs if name in arrays and hasattr(value, "dtype")]


def _check_presence(arrays: Mapping[str, Shaped]) -> None:
    for name in "Qq":
        if name not in arrays:
            raise ValueError(f"`{name}` is required, though it may be all zeros")
    for name, partner in (("A", "b"), ("b", "A"), ("G", "h"), ("h", "G"), ("rho", "G")):
        if name in arrays and partner not in arrays:
            raise ValueError(f"`{name}` is given without `{partner}`")


@functools.lru_cache(maxsize=256)
def _check_shapes(named: Shapes) -> Sizes:
    shapes = dict(named)

    def fault(name: str, need: str) -> ValueError:
        label = f"warm_start.{name}" if name in POINT else name
        return ValueError(f"`{label}` has shape {shapes[name]}, but {need}")

    for name, shape in named:
        if len(shape) < len(AXES[name]) and name != "rho":
            raise fault(name, f"needs (..., {', '.join(AXES[name])})")
    if shapes["Q"][-1] == 0:
        raise fault("Q", "a problem needs at least one variable")
    one = Sizes((), shapes)
    batch: Shape = ()
    for name, shape in named:
        lead = leading(name, shape)
        each = shape[len(lead) :]
        if each != one.each[name] and not (name == "rho" and each in ((), (1,))):
            need = ", ".join(map(str, one.each[name]))
            raise fault(name, f"needs (..., {need}): `Q`, `A` and `G` give (n, m, p) = {one.counts[1:]}")
        try:
            joint = np.broadcast_shapes(batch, lead)
        except ValueError:
            joint = None
        if joint is None or (name in POINT and joint != batch):
            raise fault(name, f"its leading dimensions {lead} do not fit the batch's {batch}")
        batch = joint
    return Sizes(batch, shapes)
