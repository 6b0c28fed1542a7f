"""A shape that is made of several convex ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wgqp._core.arguments import real_array
from wgqp._rigid.convex_shape import ConvexShape, are_shapes
from wgqp._rigid.native_shapes import Form, check_form

# A part as literals: its shape, its position and its quaternion.
Part = tuple[Form, tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True, init=False)
class Compound:
    """One body's shape, made of several convex `parts`, as a mug, a bin or a decomposed mesh is.

    `position`, `(k, 3)`, and `rotation`, `(k, 4)`, place the `k` parts in the body's frame. They and the
    parts' sizes are constants.
    """

    _parts: tuple[Part, ...]

    def __init__(
        self, parts: Sequence[ConvexShape], position: ArrayLike, rotation: ArrayLike = (0, 0, 0, 1)
    ) -> None:
        if not are_shapes(parts) or not parts:
            raise TypeError("`parts` must be a list of at least one `ConvexShape`")
        placed = []
        for name, given, width in (("position", position, 3), ("rotation", rotation, 4)):
            values = real_array(name, given)
            if values.shape not in ((width,), (len(parts), width)):
                raise ValueError(f"`{name}` has shape {values.shape}, but needs ({len(parts)}, {width})")
            placed.append(map(tuple, np.broadcast_to(values, (len(parts), width)).astype(float).tolist()))
        forms = [_constant(part) for part in parts]
        for index, form in enumerate(forms):
            check_form(index, form)
        object.__setattr__(self, "_parts", tuple(zip(forms, *placed, strict=True)))


def _constant(shape: ConvexShape) -> Form:
    sizes = ((name, real_array(name, value).astype(float).ravel()) for name, value in shape.sizes.items())
    return shape._kind, shape._geometry, tuple((name, tuple(values.tolist())) for name, values in sizes)


def compound_of(parts: tuple[Part, ...]) -> Compound:
    """The compound that has these literals."""
    compound = object.__new__(Compound)
    object.__setattr__(compound, "_parts", parts)
    return compound
