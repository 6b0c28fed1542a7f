"""Races wgqp against MuJoCo's Newton solver on a robot's own problems, and prints a Markdown table.

    pip install . mujoco
    python benches/robots.py MODEL.xml ...

Each robot runs under random controls, with friction pyramids. One with no actuators gets a floor and servos.
Both solvers have one thread and their default tolerance, and start from the step before. wgqp gets all the
steps as one batch. An answer is right if it is within 1e-3 of MuJoCo's at a tolerance of 1e-14. A time is the
median of three.
"""

import argparse
import statistics
import timeit
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

import wgqp

Array = NDArray[Any]
Problem = dict[str, Array]

# A smaller acceleration counts as this large, since a thousandth of it would be lost in f32 beside gravity.
AT_REST = 0.01
# A row that is off.
PADDING = {"G": 0, "l": -np.inf, "h": np.inf, "rho": np.inf, "compliance_G": 0}


def load(path: Path, dry: float) -> mujoco.MjModel:
    spec = mujoco.MjSpec.from_file(str(path))
    if not spec.actuators:
        spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1])
        for joint in spec.joints:
            if joint.type != mujoco.mjtJoint.mjJNT_FREE:
                servo = spec.add_actuator(target=joint.name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
                servo.set_to_position(kp=80, kv=2)
                servo.ctrlrange, joint.armature = [-0.5, 0.5], 0.02
    model = spec.compile()
    model.opt.cone, model.opt.solver = mujoco.mjtCone.mjCONE_PYRAMIDAL, mujoco.mjtSolver.mjSOL_NEWTON
    model.opt.iterations, model.opt.ls_iterations, model.opt.tolerance = 100, 50, 1e-8
    model.dof_frictionloss[model.jnt_type[model.dof_jntid] != mujoco.mjtJoint.mjJNT_FREE] += dry
    return model


def moments(model: mujoco.MjModel) -> Iterator[mujoco.MjData]:
    """The robot, ready for its constraint solver, at every fifth step of episodes of 500."""
    rng, data = np.random.default_rng(0), mujoco.MjData(model)
    while True:
        mujoco.mj_resetDataKeyframe(model, data, 0 if model.key_ctrl.any() else -1)
        middle = data.ctrl.copy()
        for _ in range(100):
            data.ctrl = middle + 0.3 * rng.uniform(*model.actuator_ctrlrange.T)
            mujoco.mj_step(model, data, 5)
            mujoco.mj_forward(model, data)
            if data.nefc:
                yield data


def pose(model: mujoco.MjModel, data: mujoco.MjData) -> Problem:
    """MuJoCo lists its equalities first, and then its rows of dry friction, which have two sides."""
    M, J = np.empty((model.nv, model.nv)), np.empty((data.nefc, model.nv))
    mujoco.mj_fullM(model, data, M)
    if mujoco.mj_isSparse(model):
        mujoco.mju_sparse2dense(J, data.efc_J, data.efc_J_rownnz, data.efc_J_rowadr, data.efc_J_colind)
    else:
        J[:] = data.efc_J.reshape(J.shape)
    ne, bound, compliance = data.ne, -data.efc_aref, data.efc_R.copy()
    problem = {"Q": M, "q": -data.qfrc_smooth, "warm_start": data.qacc_warmstart.copy()}
    problem |= {"A": -J[:ne], "b": bound[:ne], "compliance_A": compliance[:ne]}
    problem |= {"G": -J[ne:], "h": bound[ne:], "compliance_G": compliance[ne:]}
    if data.nf:
        is_dry = np.arange(data.nefc - ne) < data.nf
        problem["l"] = np.where(is_dry, bound[ne:], -np.inf)
        problem["rho"] = np.where(is_dry, data.efc_frictionloss[ne:], np.inf)
    return problem


def stacked(problems: list[Problem]) -> Problem:
    most, batch = max(len(problem["h"]) for problem in problems), {}
    for name in problems[0]:
        arrays = [problem[name] for problem in problems]
        if name in PADDING:
            arrays = [
                np.concatenate([own, np.full((most - len(own), *own.shape[1:]), PADDING[name])])
                for own in arrays
            ]
        batch[name] = np.stack(arrays)
    return batch


def race(model: mujoco.MjModel, count: int) -> list[tuple[float, float]]:
    """The seconds a problem and the share right: of MuJoCo, and of wgqp in f64 and in f32."""
    problems, seconds, theirs, exact = [], 0.0, [], []
    for _, data in zip(range(count), moments(model), strict=False):
        problems.append(pose(model, data))
        seconds += timed(mujoco.mj_fwdConstraint, model, data)
        theirs.append(data.qacc.copy())
        usual, model.opt.tolerance = model.opt.tolerance, 1e-14
        mujoco.mj_fwdConstraint(model, data)
        exact.append(data.qacc.copy())
        model.opt.tolerance = usual

    def right(x: Any) -> float:
        size = np.abs(exact).max(axis=1).clip(min=AT_REST)
        return float(np.mean(np.abs(np.subtract(x, exact)).max(axis=1) < 1e-3 * size))

    found, solver = [(seconds / count, right(theirs))], wgqp.Solver(backend="cpu", threads=1)
    for dtype in (np.float64, np.float32):
        batch = {name: array.astype(dtype) for name, array in stacked(problems).items()}
        share = right(solver.solve(**batch).x)
        found.append((timed(solver.solve, **batch) / count, share))
    return found


def timed(call: Any, *arguments: Any, **named: Any) -> float:
    return statistics.median(timeit.repeat(lambda: call(*arguments, **named), number=1, repeat=3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--count", type=int, default=2000, help="steps to solve (default: 2000)")
    parser.add_argument("--dry", type=float, default=0.0, help="dry friction to add to each joint")
    arguments = parser.parse_args()

    print(f"| model | variables | MuJoCo {mujoco.__version__}, f64 | wgqp, f64 | wgqp, f32 |")
    print("| --- " * 5 + "|")
    for path in arguments.models:
        model = load(path, arguments.dry)
        cells = (f"{share:.2%}, {seconds * 1e6:.1f} µs" for seconds, share in race(model, arguments.count))
        print(f"| {path.parent.name}/{path.name} | {model.nv} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
