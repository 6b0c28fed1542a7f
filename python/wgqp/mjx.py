"""MJX's `step` and `forward`, with wgqp as the constraint solver, and so with derivatives in both modes.

MuJoCo asks for the acceleration `x` with `M x = qfrc_smooth + J'f`, where each row's force `f` acts on
`J x - aref` like a spring of stiffness `D`. That is a QP whose rows are all compliant.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import mujoco
import numpy as np
from jax import Array
from mujoco import mjx

from wgqp import _native
from wgqp._core.signatures import LayerOptions, names_of, takes
from wgqp.jax import solve

__all__ = ["forward", "step"]

_INTEGRATORS = {
    int(mujoco.mjtIntegrator.mjINT_EULER): mjx.euler,
    int(mujoco.mjtIntegrator.mjINT_IMPLICITFAST): mjx.implicit,
}
_ROUND = [int(mujoco.mjtGeom.mjGEOM_SPHERE), int(mujoco.mjtGeom.mjGEOM_CAPSULE)]


@dataclass(eq=False)
class _State:
    """
    model: An `mjx.Model`, with the JAX implementation.
    data: Its `mjx.Data`. The solve starts from `qacc_warmstart`, unless the model disables that.
    reach: How far beyond its margin a contact is felt by the derivatives, in the model's unit of length. The
        answers do not depend on it. It needs a number for `kappa`, and costs a second solve.
    """

    model: Any
    data: Any
    _: dataclasses.KW_ONLY
    reach: float = 0.0


@dataclass(eq=False)
class _Call(LayerOptions, _State):
    pass


@takes(_Call)
def forward(call: _Call) -> Any:
    """As `mjx.forward`. It works under `jit`, `vmap`, `scan`, `grad` and `jvp`.

    Raises:
        NotImplementedError: The model has a kind of constraint, or an implementation, that is not covered.
        ValueError: It has too many degrees of freedom or rows.
    """
    return _forward(call)


@takes(_Call)
def step(call: _Call) -> Any:
    """As `mjx.step`, with the integrator Euler or implicitfast. It works and fails as `forward` does."""
    integrator = int(call.model.opt.integrator)
    if integrator not in _INTEGRATORS:
        name = mujoco.mjtIntegrator(integrator).name
        raise NotImplementedError(f"wgqp.mjx lacks the integrator {name}: choose Euler or implicitfast")
    return _INTEGRATORS[integrator](call.model, _forward(call))


def _forward(call: _Call) -> Any:
    model, data = call.model, call.data
    _check(call)
    for stage in (
        mjx.fwd_position,
        mjx.sensor_pos,
        mjx.fwd_velocity,
        mjx.sensor_vel,
        mjx.fwd_actuation,
        mjx.fwd_acceleration,
    ):
        data = stage(model, data)
    data = _constrain(call, data) if data._impl.efc_J.size else data.replace(qacc=data.qacc_smooth)
    return mjx.sensor_acc(model, data)


def _check(call: _Call) -> None:
    for held in (call.model, call.data):
        if held.impl != mjx.Impl.JAX:
            raise NotImplementedError(f"wgqp.mjx needs impl='jax', and not {held.impl.value!r}")
    rows = call.data._impl
    if call.model._impl.ncap and rows.nf:
        raise NotImplementedError("wgqp.mjx lacks the capstan friction of tendons")
    if not call.reach >= 0:
        raise ValueError(f"invalid `reach`: {call.reach} is not a length")
    if call.reach and call.kappa is None:
        raise ValueError("`reach` needs a number for `kappa`, which says how strongly a contact is felt")
    try:
        _native.check_size(max(call.model.nv, 1), int(rows.ne), int(rows.nefc - rows.ne))
    except ValueError as error:
        cure = "MJX keeps rows for every contact that could happen, and `max_contact_points` limits those"
        raise ValueError(f"the model is too large: {error}. {cure}") from None


class _Rows(NamedTuple):
    """MuJoCo's constraints, in its own words."""

    J: Array
    aref: Array
    D: Array

    @staticmethod
    def of(data: Any) -> "_Rows":
        return _Rows(data._impl.efc_J, data._impl.efc_aref, data._impl.efc_D)

    def in_use(self) -> Array:
        """MJX zeroes the others."""
        return (self.J != 0).any(axis=1) | (self.aref != 0)


def _constrain(call: _Call, data: Any) -> Any:
    """What `mjx.solve` does."""
    mass = mjx.full_m(call.model, data)
    found = _solve(call, data, mass, _Rows.of(data))
    if call.reach and data._impl.contact.dist.size:
        felt = _solve(call, data, mass, _rows_within(call.reach, call.model, data))
        constant = jax.lax.stop_gradient
        found = jax.tree.map(lambda value, slope: constant(value) + (slope - constant(slope)), found, felt)
    qacc, forces = found
    constraint = jnp.matmul(mass, qacc, precision="highest") - data.qfrc_smooth
    return data.tree_replace({"qacc": qacc, "qfrc_constraint": constraint, "_impl.efc_force": forces})


def _rows_within(reach: float, model: Any, data: Any) -> _Rows:
    """The rows, with those that MJX drops of the contacts that are within `reach` of their margin.

    Mirror a gap into an overlap, and reverse the velocity. MJX then makes the row that it would have made for
    the gap, but for the sign of `aref`.
    """
    contact = _contacts_within(reach, model, data)
    gap = contact.dist - contact.includemargin
    mirrored = contact.includemargin + jnp.where((gap > 0) & (gap < reach), -gap, reach)
    mirror = data.tree_replace({"qvel": -data.qvel, "_impl.contact": contact.replace(dist=mirrored)})
    own, far = _Rows.of(data), _Rows.of(mjx.make_constraint(model, mirror))
    felt = far.in_use() & ~own.in_use()
    return _Rows(
        jnp.where(felt[:, None], far.J, own.J),
        jnp.where(felt, -far.aref, own.aref),
        jnp.where(felt, far.D, own.D),
    )


def _contacts_within(reach: float, model: Any, data: Any) -> Any:
    """MJX measures no gap to a box or a mesh. So spheres and capsules swell by `reach`, and overlap them."""
    swelling = jnp.asarray(reach * np.isin(model.geom_type, _ROUND))
    swollen = model.replace(geom_size=jnp.asarray(model.geom_size).at[:, 0].add(swelling))
    own, far = data._impl.contact, mjx.collision(swollen, data)._impl.contact
    first, second = swelling[far.geom].T
    is_found = (far.dist < 0) & (far.geom == own.geom).all(axis=1) & (own.dist > own.includemargin)
    midway = far.pos + far.frame[:, 0] * (second - first)[:, None] / 2
    return own.replace(
        dist=jnp.where(is_found, far.dist + first + second, own.dist),
        pos=jnp.where(is_found[:, None], midway, own.pos),
        frame=jnp.where(is_found[:, None, None], far.frame, own.frame),
    )


def _solve(call: _Call, data: Any, mass: Array, rows: _Rows) -> tuple[Array, Array]:
    """The accelerations, and each row's force.

    MJX lists equalities, dry friction, limits and then contacts, of which those with friction come last.
    """
    count, contact, equalities = len(rows.aref), data._impl.contact, int(data._impl.ne)
    is_elliptic = call.model.opt.cone == int(mujoco.mjtCone.mjCONE_ELLIPTIC)
    cones = np.flatnonzero(is_elliptic & (contact.dim > 1) & (contact.efc_address >= 0))

    # With its sideways forces in units of their friction coefficients, a cone is the standard one.
    leader, owner = np.arange(count), np.zeros(count, int)
    for cone in cones:
        span = slice(contact.efc_address[cone], contact.efc_address[cone] + contact.dim[cone])
        leader[span], owner[span] = span.start, cone
    place = np.arange(count) - leader
    weight, is_on = jnp.ones_like(rows.aref), rows.in_use()
    if cones.size:
        weight = jnp.where(place > 0, contact.friction[owner, place - 1], 1)
        is_on = is_on.at[leader].max(is_on) | (place > 0)

    matrix, bound, compliance = -weight[:, None] * rows.J, -weight * rows.aref, weight**2 / rows.D
    is_dry = (np.arange(count) >= equalities) & (np.arange(count) < equalities + data._impl.nf)
    most = data._impl.efc_frictionloss
    is_on &= ~is_dry | (most > 0)
    inequalities = {"G": matrix, "h": jnp.where(is_on, bound, jnp.inf), "compliance_G": compliance}
    if is_dry.any():
        inequalities["l"] = jnp.where(is_on & is_dry, bound, -jnp.inf)
        inequalities["rho"] = jnp.where(is_on & is_dry, most, jnp.inf)
    arrays: dict[str, Any] = {name: array[equalities:] for name, array in inequalities.items()}
    arrays |= {"A": matrix[:equalities], "b": bound[:equalities], "compliance_A": compliance[:equalities]}

    is_cold = call.model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_WARMSTART)
    found = solve(
        mass,
        -data.qfrc_smooth,
        **arrays,
        cones=contact.dim[cones].tolist(),
        warm_start=None if is_cold else jax.lax.stop_gradient(data.qacc_warmstart),
        **{name: getattr(call, name) for name in names_of(LayerOptions)},
    )
    return found.x, weight * jnp.concatenate([found.y, found.z])
