"""Names a call's arrays and checks their shapes, for NumPy, PyTorch and JAX alike."""

import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from wgqp._core.results import Point
from wgqp._core.shapes import (
    AXES,
    PROBLEM,
    START,
    Shape,
    Shaped,
    Shapes,
    Sizes,
    broadcast,
    cached,
    leading,
    shapes_of,
)
from wgqp._core.signatures import Problem

T = TypeVar("T", bound=Shaped)

# Each matrix of rows, with its right-hand side and then the other arrays that have an entry a row.
_BLOCKS = {"A": ("b", "compliance_A"), "G": ("h", "l", "rho", "compliance_G")}


class _Fit(NamedTuple):
    sizes: Sizes
    padded: dict[str, Shape]


class Collected(Generic[T]):
    """A call's arrays, converted and checked."""

    def __init__(self, problem: Problem, convert: Callable[[str, Any], T]) -> None:
        given = given_arrays(problem)
        arrays = {name: convert(name, value) for name, value in given.items()}
        # `padded` gives each array every axis of its own and of the batch, by adding axes of length 1.
        self.sizes, self.padded = _fit(shapes_of(arrays))
        # The arrays that are not left out for being empty, in the caller's shapes.
        self.arrays = {name: arrays[name] for name in self.padded}
        # Those that have a say in the precision. Python's numbers and lists have none.
        self.typed = [
            arrays[name] for name in self.padded if name in PROBLEM and hasattr(given[name], "dtype")
        ]
        self.cones = () if problem.cones is None else _cone_sizes(problem.cones, self.sizes.counts[3])


def given_arrays(problem: Problem) -> dict[str, Any]:
    """The arrays of the problem and of its warm start that are not `None`, by name."""
    given = {name: getattr(problem, name) for name in PROBLEM}
    if problem.h is None and problem.l is not None and problem.G is not None:
        given["h"] = math.inf
    if problem.P is not None:
        if problem.Q is not None:
            raise ValueError("`P` is another name for `Q`, and both are given")
        given["Q"] = problem.P
    if isinstance(problem.warm_start, Point):
        given.update({name: getattr(problem.warm_start, name) for name in START})
    else:
        given["x"] = problem.warm_start
    return {name: value for name, value in given.items() if value is not None}


def real_array(name: str, value: Any) -> NDArray[Any]:
    """`value` as a dense NumPy array of real numbers, not copied if it is one already."""
    try:
        array = value if type(value) is np.ndarray else np.asarray(_dense(value))
    except ValueError as error:
        raise ValueError(f"`{name}` is not an array: {error}") from error
    if array.dtype.kind != "f" and not np.can_cast(array.dtype, np.float64, "same_kind"):
        raise TypeError(f"`{name}` must be an array of real numbers, but its dtype is {array.dtype}")
    return array


def _dense(value: Any) -> Any:
    """Writes out a SciPy sparse matrix, or a list of them."""
    if isinstance(value, list | tuple) and any(hasattr(entry, "toarray") for entry in value):
        return [_dense(entry) for entry in value]
    return value.toarray() if hasattr(value, "toarray") else value


def _cone_sizes(cones: Any, rows: int) -> tuple[int, ...]:
    array = real_array("cones", cones)
    if array.ndim > 1 and array.size > 0:
        raise ValueError(f"`cones` has shape {array.shape}, but must be one list for the whole batch")
    sizes = array.ravel().tolist()
    for size in sizes:
        if not (size >= 1 and size % 1 == 0):
            raise ValueError(f"`cones` holds {size}, but a cone's size is a whole number from 1 up")
    if sum(sizes) > rows:
        raise ValueError(f"`cones` adds up to {int(sum(sizes))} rows, but `G` has {rows}")
    return tuple(map(int, sizes))


@cached
def _fit(named: Shapes) -> _Fit:
    """Checks that the shapes agree, and works out the batch's."""
    given = _without_empties(dict(named))
    _check_presence(given)

    def fault(name: str, need: str) -> ValueError:
        label = f"warm_start.{name}" if name in START else name
        return ValueError(f"`{label}` has shape {given[name]}, but {need}")

    shapes = {name: _spelt_out(name, shape) for name, shape in given.items()}
    for name, shape in shapes.items():
        if len(shape) < len(AXES[name]):
            raise fault(name, f"needs (..., {', '.join(AXES[name])})")
    if shapes["Q"][-1] == 0:
        raise fault("Q", "a problem needs at least one variable")
    one = Sizes((), shapes)
    batch: Shape = ()
    for name, shape in shapes.items():
        lead = leading(name, shape)
        each = shape[len(lead) :]
        stands_for_all = each == (1,) and (name == "rho" or given[name] == ())
        if each != one.each[name] and not stands_for_all:
            need = ", ".join(map(str, one.each[name]))
            raise fault(name, f"needs (..., {need}): `Q`, `A` and `G` give (n, m, p) = {one.counts[1:]}")
        try:
            joint = broadcast((batch, lead))
        except ValueError:
            joint = None
        if joint is None or (name in START and joint != batch):
            raise fault(name, f"its leading dimensions {lead} do not fit the batch's {batch}")
        batch = joint
    if shapes.get("rho", ())[-2:] == (one.counts[3], 1) != (1, 1):
        others = broadcast(leading(name, shape) for name, shape in shapes.items() if name != "rho")
        if others[-1:] != batch[-1:]:
            raise fault("rho", f"needs (..., {one.counts[3]}) for a value a row: flatten the column")
    padded = {
        name: (1,) * (len(batch) + len(AXES[name]) - len(shape)) + shape for name, shape in shapes.items()
    }
    return _Fit(Sizes(batch, shapes), padded)


def _spelt_out(name: str, shape: Shape) -> Shape:
    """Gives a scalar, or a single row, the axes that it leaves out."""
    if name == "Q" and shape in ((), (1,)):
        return (1, 1)
    if name in _BLOCKS and len(shape) < 2:
        return (1, *(shape or (1,)))
    return (1,) if name in PROBLEM and shape == () else shape


def _without_empties(shapes: dict[str, Shape]) -> dict[str, Shape]:
    """Leaves out the optional arrays that are given as empty, as qpth spells an absent block."""
    hollow = {name for name, shape in shapes.items() if shape[-1:] == (0,)}
    absent = hollow & {"lb", "ub", "z_lb", "z_ub", *_BLOCKS}
    for matrix, (side, *others) in _BLOCKS.items():
        if shapes.get(matrix, ())[-2:-1] == (0,) and side not in shapes:
            absent.add(matrix)
        if matrix in absent:
            absent.update(others)
        if matrix in absent or matrix not in shapes:
            absent.update(hollow & {side, *others})
        absent.update(name for name in others if shapes.get(name) == (0,))
    # A warm start may come from a problem with other bounds.
    absent.update(f"z_{bound}" for bound in ("lb", "ub") if bound in absent or bound not in shapes)
    return {name: shape for name, shape in shapes.items() if name not in absent}


def _check_presence(shapes: dict[str, Shape]) -> None:
    for name in "Qq":
        if name not in shapes:
            raise ValueError(f"`{name}` is required, though it may be all zeros")
    for matrix, vectors in _BLOCKS.items():
        for name, partner in ((matrix, vectors[0]), *((vector, matrix) for vector in vectors)):
            if name in shapes and partner not in shapes:
                raise ValueError(f"`{name}` is given without `{partner}`")
