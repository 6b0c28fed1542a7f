"""Times wgqp behind qpsolvers, cvxpylayers and MJX, against what each would otherwise use.

    pip install '.[mjx,cvxpylayers,qpsolvers]' daqp
    python benches/integrations.py

A time is the median of rounds that take turns, once the two are seen to agree.
"""

import runpy
import statistics
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cvxpy as cp
import jax
import mujoco
import numpy as np
import qpsolvers
import torch
from cvxpylayers.torch import CvxpyLayer
from mujoco import mjx

import wgqp
import wgqp.mjx
from wgqp.cvxpy import LayerSolver

# wgqp's call and its peer's, each of which returns an array.
Race = tuple[Callable[[], Any], Callable[[], Any]]
STEPS = (wgqp.mjx.step, mjx.step)


def lone() -> Race:
    """A hundred problems of 7 variables and 14 rows, one by one."""
    rng = np.random.default_rng(0)
    roots, h = rng.normal(size=(100, 7, 7)), np.full(14, 0.5)
    problems = [(R @ R.T + np.eye(7), 3 * rng.normal(size=7), rng.normal(size=(14, 7))) for R in roots]
    return (
        lambda: [wgqp.solve(Q, q, G=G, h=h).x for Q, q, G in problems],
        lambda: [qpsolvers.solve_qp(Q, q, G, h, solver="daqp") for Q, q, G in problems],
    )


def polytope_layer() -> Race:
    return layer(lambda rows: rows <= 1)


def ellipsoid_layer() -> Race:
    return layer(lambda rows: cp.norm(rows) <= 4)


def layer(limit: Callable[[Any], Any]) -> Race:
    """The gradient of 1,000 projections, of 8 variables with a limit on 16 rows."""
    x, point, G = cp.Variable(8), cp.Parameter(8), cp.Parameter((16, 8))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - point)), [limit(G @ x)])
    rng = np.random.default_rng(0)
    inputs = [torch.tensor(rng.normal(size=shape), requires_grad=True) for shape in ((1000, 8), (16, 8))]

    def gradient(solver: Any) -> Callable[[], Any]:
        project = CvxpyLayer(problem, [point, G], [x], solver=solver)
        return lambda: torch.autograd.grad(project(*inputs)[0].sin().sum(), inputs)[0]

    return gradient(LayerSolver()), gradient(None)


def quadrupeds() -> Race:
    """A step of 256 quadrupeds that have run for a while. MJX stops at its default tolerance."""
    robot = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "mujoco_robots.py"))["ROBOT"]
    model = mjx.put_model(mujoco.MjModel.from_xml_string(robot.replace(' tolerance="1e-14"', "")))
    ours, theirs = (jax.jit(jax.vmap(lambda data, step=step: step(model, data))) for step in STEPS)
    controls = np.random.default_rng(0).uniform(-1, 1, (256, model.nu)).astype(np.float32)
    data = jax.vmap(lambda ctrl: mjx.make_data(model).replace(ctrl=ctrl))(controls)
    for _ in range(100):
        data = ours(data)
    return lambda: jax.block_until_ready(ours(data)).qacc, lambda: jax.block_until_ready(theirs(data)).qacc


def main() -> None:
    print("| race | wgqp, ms | peer, ms | ratio | difference |\n" + "| --- " * 5 + "|")
    for race in (lone, polytope_layer, ellipsoid_layer, quadrupeds):
        calls = race()
        ours, theirs = (np.asarray(call()) for call in calls)
        difference = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
        assert difference < 1e-2, f"{race.__name__} differs by {difference}"
        rounds = [[timeit.timeit(call, number=5) / 5 for call in calls] for _ in range(9)]
        own, peer = (1e3 * statistics.median(times) for times in zip(*rounds, strict=True))
        print(f"| {race.__name__} | {own:.2f} | {peer:.2f} | {peer / own:.2f} | {difference:.0e} |")


if __name__ == "__main__":
    main()
