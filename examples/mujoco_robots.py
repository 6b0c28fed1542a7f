"""Steps a batch of MuJoCo robots with wgqp as their constraint solver, and differentiates a contact.

MuJoCo supplies the mass matrix `M`, the other forces, and for each constraint a row `J`, a wanted
acceleration `aref` and a softness `R`. The accelerations `x` then solve a QP with compliant rows:

    M x = other forces + J'f        where each row's force f acts on  J x - aref + R f

A linkage is an equality, a joint limit is an inequality, and a contact with friction is a cone of three rows.

    pip install mujoco
    python examples/mujoco_robots.py
"""

import argparse
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

import wgqp

Array = NDArray[Any]

LEG = """
<body pos="{x} {y} 0">
  <joint name="{name}" range="-35 35"/>
  <geom type="capsule" fromto="0 0 0 -0.06 0 -0.12"/>
  <body pos="-0.06 0 -0.12">
    <joint name="{name}_knee" range="-30 30"/>
    <geom type="capsule" fromto="0 0 0 0.06 0 -0.12"/>
    <geom pos="0.06 0 -0.12" size="0.03" contype="1"/>
  </body>
</body>"""
HIPS = {"fl": (0.16, 0.12), "fr": (0.16, -0.12), "hl": (-0.16, 0.12), "hr": (-0.16, -0.12)}
# A quadruped whose hind hips are linked. Only its feet and its belly touch the floor, each at one point.
ROBOT = f"""
<mujoco>
  <option timestep="0.004" cone="elliptic" jacobian="dense" tolerance="1e-14"/>
  <default>
    <joint axis="0 1 0" armature="0.01" damping="0.2" stiffness="6"/>
    <geom size="0.02" contype="0" conaffinity="0" friction="0.7"/>
    <motor gear="5"/>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="1"/>
    <body pos="0 0 0.268">
      <freejoint/>
      <geom size="0.09" contype="1"/>
      {"".join(LEG.format(name=name, x=x, y=y) for name, (x, y) in HIPS.items())}
    </body>
  </worldbody>
  <equality><joint joint1="hl" joint2="hr"/></equality>
  <actuator>{"".join(f'<motor joint="{name}"/><motor joint="{name}_knee"/>' for name in HIPS)}</actuator>
</mujoco>"""

MODEL = mujoco.MjModel.from_xml_string(ROBOT)
TOUCHING = np.flatnonzero(MODEL.geom_contype).tolist()
# Every limit and contact keeps its own rows of `G`, so that a warm start lines up from step to step.
LIMITS = MODEL.njnt - 1
CONES = [3] * len(TOUCHING)


def pose(robot: mujoco.MjData) -> dict[str, Array]:
    """One robot's QP. The rows of a limit or a contact that is out of reach are switched off."""
    mujoco.mj_step1(MODEL, robot)
    mujoco.mj_fwdActuation(MODEL, robot)
    mujoco.mj_fwdAcceleration(MODEL, robot)
    M = np.empty((MODEL.nv, MODEL.nv))
    mujoco.mj_fullM(MODEL, robot, M)
    J, aref, R = robot.efc_J.reshape(-1, MODEL.nv), robot.efc_aref, robot.efc_R

    p = LIMITS + sum(CONES)
    G, h, compliance = np.zeros((p, MODEL.nv)), np.full(p, np.inf), np.zeros(p)

    def fill(ours: Array, theirs: Array, weight: Array | float = 1.0) -> None:
        G[ours] = -(weight * J[theirs].T).T
        h[ours] = -weight * aref[theirs]
        compliance[ours] = weight**2 * R[theirs]

    limits = np.flatnonzero(robot.efc_type == mujoco.mjtConstraint.mjCNSTR_LIMIT_JOINT)
    fill(robot.efc_id[limits] - 1, limits)
    for contact in robot.contact:
        if contact.efc_address >= 0:
            # With sideways forces in units of the friction coefficient, the cone is the standard one.
            weight = np.array([1, *contact.friction[:2]])
            first = LIMITS + 3 * TOUCHING.index(contact.geom2)
            fill(first + np.arange(3), contact.efc_address + np.arange(3), weight)

    # MuJoCo lists its equalities first.
    linkage = {"A": J[: robot.ne], "b": aref[: robot.ne], "compliance_A": R[: robot.ne]}
    problem = {"Q": M, "q": -robot.qfrc_smooth, "G": G, "h": h, "compliance_G": compliance} | linkage
    return {name: array.copy() for name, array in problem.items()}


def simulate(count: int, steps: int) -> tuple[float, float]:
    """Runs robots under random controls. Returns the worst relative error, and the mean iterations."""
    rng = np.random.default_rng(0)
    robots = [mujoco.MjData(MODEL) for _ in range(count)]
    solver, solution = wgqp.Solver(), None
    worst, iterations = 0.0, 0.0
    for step in range(steps):
        if step % 25 == 0:
            for robot in robots:
                robot.ctrl = rng.uniform(-1, 1, MODEL.nu)
        problems = [pose(robot) for robot in robots]
        batch = {name: np.stack([problem[name] for problem in problems]) for name in problems[0]}
        solution = solver.solve(**batch, cones=CONES, warm_start=solution)
        if not solution.all_solved():
            raise RuntimeError(f"step {step} ended with the statuses {solution.status}")
        iterations += solution.iterations.mean() / steps

        for robot, acceleration in zip(robots, solution.x, strict=True):
            mujoco.mj_fwdConstraint(MODEL, robot)  # MuJoCo's own solver, only to compare with
            worst = max(worst, np.linalg.norm(acceleration - robot.qacc) / np.linalg.norm(robot.qacc))
            robot.qvel += MODEL.opt.timestep * acceleration
            mujoco.mj_integratePos(MODEL, robot.qpos, robot.qvel, MODEL.opt.timestep)
    return worst, iterations


def on_its_feet(rising: float) -> mujoco.MjData:
    """A robot whose feet touch the floor, moving upwards at this speed."""
    robot = mujoco.MjData(MODEL)
    robot.qvel[2] = rising
    return robot


def support_gradient(robot: mujoco.MjData, kappa: float) -> Array:
    """How the floor's whole upward force on the robot changes with the torque at each joint."""
    problem = pose(robot)
    is_upward = np.zeros_like(problem["h"])
    is_upward[LIMITS::3] = 1
    gradients = wgqp.linearize(**problem, cones=CONES, kappa=kappa).backward(z=is_upward, wanted=["q"])
    return -gradients["q"][6:]


def main() -> None:
    parser = argparse.ArgumentParser(description="Steps MuJoCo robots with wgqp.")
    parser.add_argument("--robots", type=int, default=32)
    parser.add_argument("--steps", type=int, default=500)
    arguments = parser.parse_args()

    worst, iterations = simulate(arguments.robots, arguments.steps)
    print(f"worst relative difference from MuJoCo's accelerations: {worst:.1e}")
    print(f"iterations a step, from a warm start: {iterations:.1f}")

    # Feet that are leaving the floor carry no force, so only a smoothed gradient says how to press on it.
    print("upward force per unit of torque at the front left knee, in 1/m:")
    for label, rising in (("standing", 0.0), ("lifting off", 0.3)):
        exact, smoothed = (support_gradient(on_its_feet(rising), kappa)[1] for kappa in (0, 10))
        print(f"  {label:12} exact {exact:7.3f}   smoothed {smoothed:7.3f}")


if __name__ == "__main__":
    main()
