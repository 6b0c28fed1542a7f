"""The shapes that collide."""

import functools
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wgqp import _native
from wgqp._core.arguments import real_array

# Where each argument's gradient is among the four that the collider gives for a shape.
SIZE_PLACES = {"half_extents": (0, 1, 2), "radii": (0, 1, 2), "half_length": (2,), "radius": (3,)}
_POLYTOPES = ("cuboid", "from_points", "from_half_spaces")


@dataclass(frozen=True, eq=False)
class ConvexShape:
    """A convex shape in its own frame. Make one with a method below: the class's own arguments are private.

    A *size* is a `radius`, `radii`, `half_length` or `half_extents`. It may have leading batch axes, and may
    be a tensor or traced: the layers differentiate it. The call that uses a size checks it. Every other
    argument is a constant.
    """

    _kind: str
    """The name of its constructor."""
    sizes: dict[str, Any]
    """Its sizes by name, as they were given."""
    _geometry: str = field(default="", repr=False)
    """Its constants, as float32s in hexadecimal: text is cheap to hash, and compiled code can hold it."""

    @staticmethod
    def sphere(radius: ArrayLike) -> "ConvexShape":
        """The ball of this radius about the origin."""
        return ConvexShape("sphere", {"radius": radius})

    @staticmethod
    def ellipsoid(radii: ArrayLike) -> "ConvexShape":
        """The ellipsoid with these three radii along the axes."""
        return ConvexShape("ellipsoid", {"radii": radii})

    @staticmethod
    def capsule(radius: ArrayLike, half_length: ArrayLike) -> "ConvexShape":
        """The points within `radius` of the z axis from `-half_length` to `half_length`."""
        return ConvexShape("capsule", {"radius": radius, "half_length": half_length})

    @staticmethod
    def cylinder(radius: ArrayLike, half_length: ArrayLike) -> "ConvexShape":
        """The cylinder about the z axis, from `-half_length` to `half_length`."""
        return ConvexShape("cylinder", {"radius": radius, "half_length": half_length})

    @staticmethod
    def cone(radius: ArrayLike, half_length: ArrayLike) -> "ConvexShape":
        """The cone with a base of this radius at `z = -half_length`, and its point at `z = half_length`."""
        return ConvexShape("cone", {"radius": radius, "half_length": half_length})

    @staticmethod
    def cuboid(half_extents: ArrayLike) -> "ConvexShape":
        """The box from `-half_extents` to `half_extents`."""
        return ConvexShape("cuboid", {"half_extents": half_extents})

    @staticmethod
    def half_space(normal: ArrayLike, offset: ArrayLike) -> "ConvexShape":
        """The points `p` with `normal . p <= offset`, such as the ground."""
        plane = np.append(_constant("normal", normal, (3,)), _constant("offset", offset, ()))
        return _of_constants("half_space", plane, None)

    @staticmethod
    def from_points(
        points: ArrayLike, half_extents: ArrayLike | None = None, *, tolerance: float | None = None
    ) -> "ConvexShape":
        """The convex hull of `points`, `(n, 3)`.

        With `half_extents`, it is stretched about its origin until its bounding box has those. With a
        `tolerance`, it has fewer faces: it is the hull of as few points as leave none farther outside it.
        """
        cloud = _constant("points", points, ("n", 3))
        if tolerance is not None:
            cloud = np.array(_native.simplify(cloud.tolist(), tolerance))
        return _of_constants("from_points", cloud, half_extents)

    @staticmethod
    def from_half_spaces(
        normals: ArrayLike, offsets: ArrayLike, half_extents: ArrayLike | None = None
    ) -> "ConvexShape":
        """The points `p` with `normals @ p <= offsets`, for `(n, 3)` normals.

        `half_extents` stretches it, as in `from_points`.
        """
        rows = _constant("normals", normals, ("n", 3))
        faces = np.column_stack([rows, _constant("offsets", offsets, (len(rows),))])
        return _of_constants("from_half_spaces", faces, half_extents)

    def rounded(self, radius: ArrayLike) -> "ConvexShape":
        """The points within `radius` of this polytope. A radius of zero has no gradient."""
        if self._kind not in _POLYTOPES or "radius" in self.sizes:
            raise ValueError("only a polytope can be rounded, and only once")
        return ConvexShape(self._kind, {**self.sizes, "radius": radius}, self._geometry)


def are_shapes(value: Any) -> bool:
    return isinstance(value, (list, tuple)) and all(isinstance(entry, ConvexShape) for entry in value)


def parts_of(shape: ConvexShape) -> tuple[Any, ...]:
    """The arguments from which `ConvexShape` makes it again."""
    return shape._kind, shape.sizes, shape._geometry


def build(kind: str, geometry: str, sizes: Mapping[str, Sequence[float]]) -> _native.ConvexShape:
    # `torch.compile` fails on `np.frombuffer`, where it only breaks its graph at this.
    values = struct.unpack(f"<{len(geometry) // 8}f", bytes.fromhex(geometry))
    return _native.ConvexShape(kind, values, dict(sizes))


@functools.lru_cache(maxsize=4096)
def build_once(kind: str, geometry: str, sizes: tuple[tuple[str, Any], ...]) -> _native.ConvexShape:
    """`build`, for a shape that later calls are likely to use too."""
    return build(kind, geometry, dict(sizes))


def _of_constants(kind: str, values: NDArray[Any], half_extents: ArrayLike | None) -> ConvexShape:
    with np.errstate(over="ignore"):
        geometry = values.astype("<f4").tobytes().hex()
    build_once(kind, geometry, ())
    return ConvexShape(kind, {} if half_extents is None else {"half_extents": half_extents}, geometry)


def _constant(name: str, value: Any, shape: tuple[int | str, ...]) -> NDArray[Any]:
    try:
        np.asarray(value, object)
    except (TypeError, RuntimeError) as error:
        raise TypeError(f"`{name}` must be a constant on the host, and has no gradient") from error
    array = real_array(name, value)
    pairs = zip(shape, array.shape, strict=False)
    if array.ndim != len(shape) or any(need not in ("n", length) for need, length in pairs):
        raise ValueError(f"`{name}` has shape {array.shape}, but needs ({', '.join(map(str, shape))})")
    return array
