"""An arm learns to push a box to a target, by gradient descent through MuJoCo's physics.

At first its hand does not touch the box, so the exact gradient is zero and nothing is learnt. With a `kappa`
and a `reach`, the gradient feels the box from a distance. The simulation itself is the same in both runs.

    pip install '.[mjx]' matplotlib
    python examples/push_box.py push_box.svg
"""

import sys

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import mujoco
from jax import Array
from mujoco import mjx

import wgqp.mjx

# The box slides and turns on a table, with dry friction. The arm has two joints, each with a servo.
SCENE = """
<mujoco>
  <compiler angle="radian"/>
  <option timestep="0.01" integrator="implicitfast"/>
  <default><geom contype="0" conaffinity="0"/><position kp="30" kv="6"/></default>
  <worldbody>
    <body>
      <joint name="shoulder"/>
      <geom type="capsule" size=".02" fromto="0 0 0 .1 -.3 0"/>
      <body pos=".1 -.3 0">
        <joint name="elbow"/>
        <geom type="capsule" size=".02" fromto="0 0 0 .1 .3 0"/>
        <geom name="hand" pos=".1 .3 0" size=".03" contype="1"/>
      </body>
    </body>
    <body name="box" pos=".35 0 0">
      <joint type="slide" axis="1 0 0" frictionloss="1" damping="4"/>
      <joint type="slide" axis="0 1 0" frictionloss="1" damping="4"/>
      <joint frictionloss=".05" damping=".05"/>
      <geom type="box" size=".05 .08 .05" mass=".3" conaffinity="1"/>
    </body>
  </worldbody>
  <actuator><position joint="shoulder"/><position joint="elbow"/></actuator>
</mujoco>"""
MODEL = mjx.put_model(mujoco.MjModel.from_xml_string(SCENE))
MOVE = jnp.array([0.14, 0.0])
STEPS, TRIES, REACH = 100, 40, 0.2
KAPPAS = (0.0, 0.01)


@jax.jit
@jax.value_and_grad
def miss(angles: Array, kappa: float) -> Array:
    """How far the box ends from its target, when the servos sweep to these angles."""

    def advance(data: mjx.Data, share: Array) -> tuple[mjx.Data, None]:
        return wgqp.mjx.step(MODEL, data.replace(ctrl=share * angles), kappa=kappa, reach=REACH), None

    end, _ = jax.lax.scan(advance, mjx.make_data(MODEL), jnp.minimum(jnp.linspace(0, 1.5, STEPS), 1))
    return jnp.linalg.norm(end.qpos[2:4] - MOVE)


def learn(kappa: float) -> list[float]:
    """The miss at each try. The steps follow the gradient's direction, and shrink."""
    angles, misses = jnp.zeros(2), []
    for attempt in range(TRIES):
        distance, gradient = miss(angles, kappa)
        misses.append(float(distance))
        angles -= 0.2 * 0.88**attempt * gradient / jnp.maximum(jnp.linalg.norm(gradient), 1e-9)
    return misses


def main() -> None:
    figure, axes = plt.subplots(figsize=(6, 3), layout="constrained")
    for kappa in KAPPAS:
        misses = learn(kappa)
        print(
            f"kappa {kappa}: the box misses by {1000 * misses[0]:.1f} mm, and then by {1000 * misses[-1]:.1f}"
        )
        axes.plot([1000 * distance for distance in misses], label=f"kappa = {kappa}")
    axes.set(xlabel="step of gradient descent", ylabel="box to target (mm)", ylim=0)
    axes.legend()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "push_box.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
