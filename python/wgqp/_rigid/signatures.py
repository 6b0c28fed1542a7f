"""The arguments of collision, contact and simulation, in groups as `_core.signatures` describes."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from wgqp._core.options import Query
from wgqp._core.signatures import RigidOptions
from wgqp._rigid.compound import Compound
from wgqp._rigid.convex_shape import ConvexShape
from wgqp._rigid.results import Motion


@dataclass(eq=False)
class Poses:
    """
    shapes: The `ConvexShape` of each of `k` poses. One may be there many times.
    position: Where each shape's origin is, `(..., k, 3)`.
    rotation: Each shape's quaternion, `(..., k, 4)`, in the order x, y, z, w. It is normalised before
        use. Default: no turn.
    pairs: The indices of each pair's two poses, `(..., p, 2)`. Default: every pair `i < j` but those of
        two half-spaces, ordered by `i` and then by `j`.
    """

    shapes: Sequence[ConvexShape]
    position: ArrayLike
    rotation: ArrayLike | None = None
    pairs: ArrayLike | None = None


@dataclass(eq=False, kw_only=True)
class Question:
    """
    query: "signed_distance" finds the distance, or on overlap minus its depth. "closest_points" gives zero
        there, and no normal. "scale_factor" finds the least factor by which both shapes, each scaled about
        its centre, touch: it is under 1 on overlap.
    kappa: Rounds each corner over about `sqrt(kappa)` of the smaller shape's radius; 0 for not at all.
        It is a scalar, which may be a tensor or traced, and has no gradient.
    """

    query: Query = "signed_distance"
    kappa: ArrayLike = 0.0


@dataclass(eq=False)
class Step:
    """
    dt: How long the step lasts, from 1e-6 to 1e6.
    sides: Replaces each friction cone by a pyramid of so many sides, from 3 to 64.
    round_cones: Whether friction is the same in every direction. Otherwise the cones are pyramids, of 4
        sides by default. Default: yes, unless `sides` or `tangent` is given.
    sliding_passes: How many times the step is solved to keep sliding bodies from lifting, up to 32. With 0
        it is the plain convex step: one solve, with no correction.
    penalty: The impulse at which a round cone, or an edge of a pyramid, gives way, so that a crushed
        body still has an answer. Default: contacts are hard.
    kappa: How much derivatives are smoothed, as an energy; 0 for not at all. It is a scalar, which may
        be a tensor or traced, and has no gradient. Default: relative to each world's own scale.
    relax: Whether to return the motion relaxed to `kappa`, which is what the derivatives are exactly of.
        Otherwise the motion is not smoothed.
    warm_start: An earlier `Motion` of worlds with as many bodies and contacts, or its `state`.
    """

    dt: float
    _: KW_ONLY
    sides: int | None = None
    round_cones: bool | None = None
    sliding_passes: int = 2
    penalty: float | None = None
    kappa: ArrayLike | None = None
    relax: bool = False
    warm_start: Motion[ArrayLike] | ArrayLike | None = None


@dataclass(eq=False, kw_only=True)
class Bodies:
    """
    mass: The mass of each of `b` bodies, `(..., b)`.
    inertia: About the centre of mass, along the world's axes, `(..., b, 3, 3)`.
    position: The centre of mass, `(..., b, 3)`.
    velocity: Linear and then angular, `(..., b, 6)`. Default: zero.
    force: The force and then the torque, `(..., b, 6)`. Gravity is not added. Default: zero.
    kinematic: Whether each body keeps its velocity whatever touches it: `b` constant booleans for the
        whole batch. Such a body's mass, inertia and force are ignored. Default: none does.
    """

    mass: ArrayLike
    inertia: ArrayLike
    position: ArrayLike
    velocity: ArrayLike | None = None
    force: ArrayLike | None = None
    kinematic: ArrayLike | None = None


@dataclass(eq=False, kw_only=True)
class Contacts:
    """
    body: For each of `c` contacts, the index of the body that its normal points into, `(..., c)`.
    point: Where the impulse acts, `(..., c, 3)`.
    normal: The direction in which it pushes `body`, `(..., c, 3)`. It is normalised before use.
    other: The body on the other side, or -1 for something fixed, `(..., c)`. Default: -1.
    gap: The distance left along the normal, `(..., c)`. From 1e20 up, it switches the contact off.
        Default: zero.
    friction: Coulomb's coefficient, `(..., c)`. Default: zero.
    tangent: The direction of the pyramid's first edge, `(..., c, 3)`. It has no gradient. Default: the
        x axis, or the y axis for a normal near x.
    compliance: How far the contact gives way along its normal for a unit of force, `(..., c)`. Default:
        zero, which is rigid.
    """

    body: ArrayLike
    point: ArrayLike
    normal: ArrayLike
    other: ArrayLike | None = None
    gap: ArrayLike | None = None
    friction: ArrayLike | None = None
    tangent: ArrayLike | None = None
    compliance: ArrayLike | None = None


@dataclass(eq=False)
class Scene:
    """
    shapes: The `ConvexShape` or `Compound` of each of `b` bodies. Its origin is the centre of mass, and its
        axes are the principal ones.
    dt: How long a step lasts, from 1e-6 to 1e6.
    steps: How many to take. Each starts warm from the one before.
    gravity: Three constants: the acceleration of a body in free fall.
    kinematic_bodies: How many of the last bodies keep their velocities whatever touches them, as the ground
        does. Their mass, moments and force are ignored.
    sides: Replaces each friction cone by a pyramid of so many sides, from 3 to 64.
    sliding_passes: How many times a step is solved to keep sliding bodies from lifting, up to 32.
    penalty: The impulse at which a contact gives way. Default: contacts are hard.
    kappa: How much derivatives smooth the contacts, as an energy; 0 for not at all. It is a scalar, which
        may be a tensor or traced, and has no gradient. Default: relative to each world's own scale.
    collision_kappa: They round each corner over about the square root of this, in the smaller shape's radii.
    relax: Whether to take the smoothed steps, which is what the derivatives are exactly of.
    reach: How much wider a gap may be than its bodies can close in a step, and still be felt by derivatives.
        Default: the smaller shape's radius.
    room: How many pairs of convex shapes that are near each other, and how many contacts, a world has room
        for. Default: all that there could be, or else enough for a pile.
    """

    shapes: Sequence[ConvexShape | Compound]
    dt: float
    _: KW_ONLY
    steps: int = 1
    gravity: Sequence[float] = (0.0, 0.0, 0.0)
    kinematic_bodies: int = 0
    sides: int | None = None
    sliding_passes: int = 2
    penalty: float | None = None
    kappa: ArrayLike | None = None
    collision_kappa: float = 0.0
    relax: bool = False
    reach: float | None = None
    room: Sequence[int] | None = None


@dataclass(eq=False, kw_only=True)
class RigidBodies:
    """
    position: Each body's centre of mass, `(..., b, 3)`.
    mass: Its mass, `(..., b)`.
    moments: Its moments of inertia about its shape's axes, `(..., b, 3)`.
    rotation: Its quaternion, `(..., b, 4)`, in the order x, y, z, w. Default: no turn.
    velocity: Linear and then angular, `(..., b, 6)`. Default: zero.
    force: The force and then the torque, besides gravity, `(..., b, 6)`. Default: zero.
    friction: Coulomb's coefficient, `(..., b)`. A contact has the mean of its bodies'. Default: zero.
    groups: Integers with a bit for each of 32 groups, `(..., b)`. Two bodies that share a group pass through
        each other. Default: none.
    """

    position: ArrayLike
    mass: ArrayLike
    moments: ArrayLike
    rotation: ArrayLike | None = None
    velocity: ArrayLike | None = None
    force: ArrayLike | None = None
    friction: ArrayLike | None = None
    groups: ArrayLike | None = None


@dataclass(eq=False, kw_only=True)
class Seeds:
    """
    cotangents: A loss's gradient with respect to fields of the result, by name. Each broadcasts to its
        field's shape, and one left out is zero.
    """

    cotangents: Mapping[str, ArrayLike]


@dataclass(eq=False)
class CollisionCall(RigidOptions, Question, Poses):
    pass


@dataclass(eq=False)
class CollisionBackwardCall(Seeds, CollisionCall):
    pass


@dataclass(eq=False)
class ContactCall(RigidOptions, Contacts, Bodies, Step):
    pass


@dataclass(eq=False)
class ContactBackwardCall(Seeds, ContactCall):
    pass


@dataclass(eq=False)
class SimulationCall(RigidOptions, RigidBodies, Scene):
    pass


@dataclass(eq=False)
class SimulationBackwardCall(Seeds, SimulationCall):
    pass
