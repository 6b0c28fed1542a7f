"""What collision and contact return. Every vector is in the world's frame, and every value is finite."""

from dataclasses import dataclass
from typing import Any, Generic

from numpy.typing import NDArray

from wgqp._core.results import T_co
from wgqp._native import INFINITE


@dataclass(frozen=True, kw_only=True, eq=False)
class Proximity:
    """The answer for each of `p` pairs. An axis of length 2 follows the order of the pair."""

    status: NDArray[Any]
    """The `Status` of `overlap`, `separation` and `points`, `(..., p)`."""
    overlap: NDArray[Any]
    """Whether the shapes touch or overlap, `(..., p)`."""
    separation: NDArray[Any]
    """The signed distance, the distance or the scale factor, `(..., p)`. It is never smoothed."""
    points: NDArray[Any]
    """The closest or the deepest points, or those that meet once the shapes are scaled, `(..., p, 2, 3)`."""
    normal: NDArray[Any]
    """The unit normal from the first shape towards the second, or zero where there is none, `(..., p, 3)`."""
    relaxed_separation: NDArray[Any]
    """The separation of the problem relaxed to `kappa`, `(..., p)`."""
    position_gradients: NDArray[Any]
    """The gradient of `relaxed_separation` with respect to each position, `(..., p, 2, 3)`."""
    rotation_gradients: NDArray[Any]
    """The same with respect to each quaternion, `(..., p, 2, 4)`."""
    gradient_status: NDArray[Any]
    """The `Status` of `normal`, `relaxed_separation` and the gradients, `(..., p)`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Manifold(Generic[T_co]):
    """Where each of `p` pairs meets, or will. All of it is from the problem relaxed to `kappa`."""

    OFF = INFINITE
    """The gap of a contact that is not in use. It switches off a contact of a step too."""

    status: T_co
    """Each pair's `Status` as an int32, `(..., p)`."""
    separation: T_co
    """The signed distance, the distance or the scale factor, `(..., p)`."""
    points: T_co
    """The closest or the deepest points, or those that meet once the shapes are scaled, `(..., p, 2, 3)`."""
    normal: T_co
    """The unit normal from the first shape towards the second, or zero where there is none, `(..., p, 3)`."""
    contacts: T_co
    """Up to four points of the smaller shape, enough for it to rest flat, `(..., p, 4, 3)`."""
    gaps: T_co
    """The distance along the normal at each contact, negative on overlap, or else `OFF`, `(..., p, 4)`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Motion(Generic[T_co]):
    """The result of a step, for worlds of `b` bodies and `c` contacts."""

    velocities: T_co
    """Each body's velocity at the end of the step, linear and then angular, `(..., b, 6)`."""
    impulses: T_co
    """Each contact's impulse on its `body`, friction included, `(..., c, 3)`. `other` gets the opposite."""
    status: T_co
    """Each world's `Status` as an int32, `(...)`. `INFEASIBLE` is a crushed body: see `penalty`."""
    iterations: T_co
    """The Newton iterations that each world took, in all its passes, `(...)`."""
    state: T_co
    """What a warm start uses: a float32 vector for each world. All zeros is a cold start."""


@dataclass(frozen=True, kw_only=True, eq=False)
class State(Generic[T_co]):
    """Worlds of `b` bodies, after the steps of a simulation."""

    position: T_co
    """Each body's centre of mass, `(..., b, 3)`."""
    rotation: T_co
    """Its unit quaternion, `(..., b, 4)`, in the order x, y, z, w."""
    velocity: T_co
    """Linear and then angular, `(..., b, 6)`."""
    status: T_co
    """Each world's worst `Status` as an int32, `(...)`. It is at best `INACCURATE` if any were `dropped`."""
    dropped: T_co
    """The most pairs, and the most contacts, that a step has left out for want of `room`, `(..., 2)`."""
