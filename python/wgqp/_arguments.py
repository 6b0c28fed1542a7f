"""Names a call's arrays and checks their shapes, for NumPy, PyTorch and JAX alike."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._results import Point

Shape = tuple[int, ...]


class Shaped(Protocol):
    @property
    def shape(self) -> Shape: ...


T = TypeVar("T", bound=Shaped)

PROBLEM = ("Q", "q", "A", "b", "G", "h", "rho")
POINT = ("x", "y", "z", "status")
COTANGENTS = ("grad_x", "grad_y", "grad_z")
# The axes that an array has for one problem. Any axes before them are the batch's.
AXES = {
    **dict(zip(PROBLEM, ("nn", "n", "mn", "m", "pn", "p", "p"), strict=True)),
    **dict(zip(POINT, ("n", "m", "p", ""), strict=True)),
    **dict(zip(COTANGENTS, ("n", "m", "p"), strict=True)),
    "s": "p",
    "t": "p",
}


class Sizes(NamedTuple):
    """The batch's dimensions, and the variables, equalities and inequalities of each problem."""

    batch: Shape
    n: int
    m: int
    p: int

    @classmethod
    def of(cls, batch: Shape, arrays: Mapping[str, Shaped]) -> "Sizes":
        m, p = (arrays[name].shape[-2] if name in arrays else 0 for name in "AG")
        return cls(batch, arrays["Q"].shape[-1], m, p)

    def each(self, name: str) -> Shape:
        """The shape of an array for one problem: a scalar's, if it has no axes."""
        return tuple(getattr(self, axis) for axis in AXES.get(name, ""))

    def whole(self, name: str) -> Shape:
        """The shape of an array for the whole batch."""
        return self.batch + self.each(name)


def leading(name: str, array: Shaped) -> Shape:
    """An array's batch dimensions."""
    return tuple(array.shape[: max(0, len(array.shape) - len(AXES[name]))])


def padded(name: str, array: Shaped, rank: int) -> Shape:
    """An array's shape, with ones in front until it has `rank` batch dimensions."""
    return (1,) * (rank + len(AXES[name]) - len(array.shape)) + tuple(array.shape)


def real_array(name: str, value: Any) -> NDArray[Any]:
    """`value` as a NumPy array of real numbers, not copied if it is one already."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"`{name}` is not an array: {error}") from error
    if not np.can_cast(array.dtype, np.float64, "same_kind"):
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
    return arrays, _check_shapes(arrays)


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


def _check_shapes(arrays: Mapping[str, Shaped]) -> Sizes:
    def fault(name: str, need: str) -> ValueError:
        label = f"warm_start.{name}" if name in POINT else name
        return ValueError(f"`{label}` has shape {tuple(arrays[name].shape)}, but {need}")

    for name, array in arrays.items():
        if len(array.shape) < len(AXES[name]) and name != "rho":
            raise fault(name, f"needs (..., {', '.join(AXES[name])})")
    sizes = Sizes.of((), arrays)
    if sizes.n == 0:
        raise fault("Q", "a problem needs at least one variable")
    batch: Shape = ()
    for name, array in arrays.items():
        lead = leading(name, array)
        each = tuple(array.shape[len(lead) :])
        if each != sizes.each(name) and not (name == "rho" and each in ((), (1,))):
            need = ", ".join(map(str, sizes.each(name)))
            raise fault(name, f"needs (..., {need}): `Q`, `A` and `G` give (n, m, p) = {sizes[1:]}")
        if lead in ((), batch):
            continue
        try:
            joint = np.broadcast_shapes(batch, lead)
        except ValueError:
            joint = None
        if joint is None or (name in POINT and joint != batch):
            raise fault(name, f"its leading dimensions {lead} do not fit the batch's {batch}")
        batch = joint
    return sizes._replace(batch=batch)
