"""`wgqp.mjx` against MuJoCo's own engine, in f64."""

import functools
import runpy
from pathlib import Path

import jax
import jax.numpy as jnp
import mujoco
import numpy as np
import pytest
from mujoco import mjx

import wgqp.mjx

EXAMPLES = Path(__file__).parents[2] / "examples"

# A ball of each `condim`, and an arm with every other kind of constraint.
EVERYTHING = """
<mujoco>
  <option cone="{cone}" integrator="{integrator}" impratio="3" tolerance="1e-14"/>
  <default><geom conaffinity="0" size=".1" friction=".6 .02 .01"/></default>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="1" condim="1"/>
    {balls}
    <body name="arm" pos="0 2 1">
      <joint name="a" axis="0 1 0" range="5 40" frictionloss=".3" damping=".1"/><geom pos=".2 0 0"/>
      <site name="shoulder"/>
      <body pos=".4 0 0">
        <joint name="b" axis="0 1 0" frictionloss="90"/><geom pos=".2 0 0"/>
        <body name="hand" pos=".4 0 0"><joint name="c" axis="0 0 1"/><geom pos=".2 0 0"/></body>
      </body>
    </body>
  </worldbody>
  <tendon>
    <fixed range=".1 1" frictionloss=".2"><joint joint="b" coef="1"/><joint joint="c" coef="2"/></fixed>
  </tendon>
  <equality>
    <joint joint1="a" joint2="c"/>
    <connect body1="hand" anchor=".2 0 0"/>
    <weld body1="arm" active="false"/>
  </equality>
  <sensor><touch site="ball3"/><force site="shoulder"/><accelerometer site="ball6"/></sensor>
</mujoco>"""
BALL = '<body pos="{0} 0 .099"><freejoint/><geom condim="{1}"/><site name="ball{0}" size=".2"/></body>'
FALLING = """
<mujoco><option {}/><worldbody>
  <geom type="plane" size="0 0 1"/><body pos="0 0 .1"><joint type="slide"/><geom size=".1"/></body>
</worldbody></mujoco>"""
PLANE, SLAB = '<geom type="plane" size="0 0 1"/>', '<geom type="box" size="1 1 1" pos="0 0 -1"/>'
PULLEY = """
<mujoco><worldbody>
  <site name="a" pos="-1 0 0"/><geom name="post" size=".1" pos="0 0 .05"/>
  <body pos="1 0 0"><joint type="slide"/><geom size=".1"/><site name="b"/></body>
</worldbody><tendon>
  <spatial stiffness="1"><site site="a"/><geom geom="post" capstan=".3"/><site site="b"/></spatial>
</tendon></mujoco>"""


def both(xml):
    model = mujoco.MjModel.from_xml_string(xml)
    return model, mjx.put_model(model)


@pytest.mark.parametrize("cone, integrator", [("pyramidal", "Euler"), ("elliptic", "implicitfast")])
def test_steps_have_mujocos_accelerations_forces_and_sensors(cone, integrator, calls):
    # MJX has no frictionless contacts beside elliptic cones.
    balls = "".join(BALL.format(dim, max(dim, 3 * (cone == "elliptic"))) for dim in (1, 3, 4, 6))
    model, ours = both(EVERYTHING.format(cone=cone, integrator=integrator, balls=balls))
    rng = np.random.default_rng(0)
    velocities = rng.normal(size=(12, model.nv)) * np.geomspace(1e-3, 1, 12)[:, None]
    # The arm is slow, since MJX's `connect` lacks MuJoCo's term in the square of the velocity.
    velocities[:, -3:] /= 20
    positions = np.tile(model.qpos0, (12, 1))
    positions[::3, 2:28:7] += 0.01
    blank, solve = mjx.make_data(ours), mjx.solve
    step = jax.vmap(lambda qpos, qvel: wgqp.mjx.step(ours, blank.replace(qpos=qpos, qvel=qvel)))
    found = jax.block_until_ready(jax.jit(step)(positions, velocities))
    assert [(call.count, "x" in call.arrays) for call in calls] == [(12, True)] and mjx.solve is solve
    for world, (qpos, qvel) in enumerate(zip(positions, velocities, strict=True)):
        data = mujoco.MjData(model)
        data.qpos, data.qvel = qpos, qvel
        mujoco.mj_step(model, data)
        for name in ("qacc", "qfrc_constraint", "sensordata", "qpos", "qacc_warmstart"):
            expected = getattr(data, name)
            np.testing.assert_allclose(
                getattr(found, name)[world], expected, atol=1e-3 * np.abs(expected).max(), err_msg=name
            )
        allowed = 1e-3 * np.abs(data.efc_force).max()
        forces = (np.sort(own[abs(own) > allowed]) for own in (found._impl.efc_force[world], data.efc_force))
        np.testing.assert_allclose(*forces, atol=allowed)


def test_the_gradient_of_a_quadrupeds_rollout_is_mujocos_finite_difference():
    model = runpy.run_path(str(EXAMPLES / "mujoco_robots.py"))["MODEL"]
    ours, controls = mjx.put_model(model), np.linspace(-0.1, 0.15, model.nu)

    def theirs(ctrl):
        data = mujoco.MjData(model)
        data.ctrl = ctrl
        mujoco.mj_step(model, data, 50)
        return data.qpos[0] + data.qpos[2]

    def rollout(ctrl):
        start = mjx.make_data(ours).replace(ctrl=ctrl)
        end, _ = jax.lax.scan(lambda data, _: (wgqp.mjx.step(ours, data), None), start, length=50)
        return end.qpos[0] + end.qpos[2]

    value, gradient = jax.jit(jax.value_and_grad(rollout))(controls)
    expected = [(theirs(controls + h) - theirs(controls - h)) / 2e-6 for h in 1e-6 * np.eye(model.nu)]
    assert value == pytest.approx(theirs(controls), abs=1e-5)
    assert np.linalg.norm(gradient - np.array(expected)) < 0.02 * np.linalg.norm(expected)


@pytest.mark.parametrize("cone, floor", [("pyramidal", PLANE), ("elliptic", SLAB)], ids=["plane", "box"])
def test_a_contact_within_reach_is_felt_by_derivatives_alone(cone, floor):
    _, model = both(FALLING.format(f'cone="{cone}"').replace(PLANE, floor))

    @functools.partial(jax.jit, static_argnums=0)
    def felt(reach, kappa):
        """The accelerations at three heights, and their changes with the height."""

        def acceleration(height):
            data = mjx.make_data(model).replace(qpos=height[None], qvel=jnp.array([-0.1]))
            return wgqp.mjx.forward(model, data, reach=reach, kappa=kappa).qacc[0]

        return jax.jvp(jax.vmap(acceleration), [jnp.array([0.01, 0.04, 0.06])], [jnp.ones(3)])

    values, (near, far, beyond) = felt(0.05, 10.0)
    np.testing.assert_allclose(values, -9.81, rtol=1e-5)
    assert near < far < 0 == beyond
    np.testing.assert_allclose([felt(0.05, 0.0)[1], felt(0.0, 10.0)[1]], 0, atol=1e-3 * -far)


def test_a_model_without_constraints_falls_freely():
    _, model = both(FALLING.format("").replace(PLANE, ""))
    assert jax.jit(wgqp.mjx.forward)(model, mjx.make_data(model)).qacc[0] == pytest.approx(-9.81)


def test_what_is_not_covered_is_named():
    def step(xml, **options):
        _, model = both(xml)
        wgqp.mjx.step(model, mjx.make_data(model), **options)

    with pytest.raises(NotImplementedError, match="RK4"):
        step(FALLING.format('integrator="RK4"'))
    with pytest.raises(ValueError, match="needs a number for `kappa`"):
        step(FALLING.format(""), reach=0.1)
    crowd = "".join(f'<body pos="{x} 0 0"><freejoint/><geom size=".1"/></body>' for x in range(50))
    with pytest.raises(ValueError, match=r"too large.*4096.*max_contact_points"):
        step(f"<mujoco><worldbody>{crowd}</worldbody></mujoco>")
    with pytest.raises(NotImplementedError, match="capstan"):
        step(PULLEY)


def test_the_arm_learns_to_push_its_box_only_with_smoothing():
    example = runpy.run_path(str(EXAMPLES / "push_box.py"))
    exact, smoothed = (example["learn"](kappa) for kappa in example["KAPPAS"])
    assert exact[-1] == pytest.approx(exact[0]) and exact[0] > 0.1
    assert smoothed[-1] < 0.005
