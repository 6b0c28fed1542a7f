"""The examples, the race against other solvers, and the code in the manual."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import mujoco
import numpy as np
import pytest
import torch
from torch.testing import assert_close

from planted import finite_differences, plant

ROOT = Path(__file__).parents[2]
EXAMPLE = str(ROOT / "examples" / "learn_constraints.py")
ROBOTS = str(ROOT / "examples" / "mujoco_robots.py")


def test_the_example_learns_its_polygon_from_an_infeasible_start(capsys):
    example = runpy.run_path(EXAMPLE)
    projection = example["train"](200)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].endswith("infeasible") and lines[-1].endswith(" solved")
    lengths = projection.G.norm(dim=1)
    assert_close(projection.G / lengths[:, None], example["normals"](0.3), atol=1e-2, rtol=0)
    assert_close(projection.h / lengths, torch.linspace(0.6, 1.4, 5), atol=1e-2, rtol=0)


@pytest.mark.skipif(sys.platform == "win32", reason="the loopback interface has no fixed name")
def test_two_ddp_processes_get_the_gradients_of_one(tmp_path):
    torchrun = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2"]
    loopback = ["--rdzv-backend=c10d", "--rdzv-endpoint=127.0.0.1:0", "--local-addr=127.0.0.1"]
    environment = os.environ | {"GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"}
    script = [EXAMPLE, "--steps=1", f"--save={tmp_path / 'two.pt'}"]
    subprocess.run(torchrun + loopback + script, env=environment, check=True, timeout=600)
    two = torch.load(tmp_path / "two.pt")
    for name, parameter in runpy.run_path(EXAMPLE)["train"](1).named_parameters():
        assert parameter.grad.abs().max() > 0.01
        assert_close(two[name], (parameter.detach(), parameter.grad))


@pytest.mark.parametrize("elastic", [False, True])
def test_the_races_judge_tells_right_from_wrong(elastic):
    peers = runpy.run_path(str(ROOT / "benches" / "peers.py"))
    problem, answer = plant((8,), elastic=elastic)
    problem["q"] += (problem.pop("A") * answer["y"][..., None]).sum(axis=1)
    del problem["b"]

    def right(x=answer["x"], z=answer["z"], **change):
        return peers["kkt_residual"](peers["Problems"](**problem | change), x, z) < peers["RIGHT"]

    assert right().all()
    for name in problem.keys() & {"q", "h", "rho"}:
        assert not (right(**{name: problem[name] + 0.01}) | right(**{name: problem[name] - 0.01})).any()
    assert not right(x=np.full_like(answer["x"], np.nan)).any()


@pytest.mark.parametrize("jacobian", ["dense", "sparse"])
def test_the_robots_race_gives_both_solvers_the_same_problems(jacobian, tmp_path):
    bench, path = runpy.run_path(str(ROOT / "benches" / "robots.py")), tmp_path / "quadruped.xml"
    path.write_text(runpy.run_path(ROBOTS)["ROBOT"].replace("dense", jacobian))
    assert [share for _, share in bench["race"](bench["load"](path, 0.1), 120)] == [1, 1, 1]


def test_every_timed_caller_does_the_same_work(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benches")
    bench = runpy.run_path(str(ROOT / "benches" / "calls.py"))
    problem = {name: plant((4,))[0][name].astype(np.float32) for name in "QqGh"}
    rust, *others = (
        bench[f"in_{name}"](problem, problem["q"])() for name in ("rust", "numpy", "torch", "jax")
    )
    assert np.abs(rust).max() > 0.1
    for gradient in others:
        np.testing.assert_array_equal(np.asarray(gradient).ravel(), rust)
    worlds = bench["boxes"](4)
    rust = bench["step_in_rust"](*worlds)()
    assert np.abs(rust).max() > 0.1
    for name in ("torch", "jax"):
        gradient = bench[f"in_{name}"](*worlds, bench["velocities"])()
        np.testing.assert_array_equal(np.asarray(gradient).ravel(), rust)


@pytest.mark.parametrize(
    "page",
    ["python.md", "python-collision.md", "python-contact.md", "python-simulation.md", "integrations.md"],
)
def test_the_manuals_code_runs(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    assert len(blocks) >= 2
    names = {}
    for block in blocks:
        exec(block, names)


def test_the_planned_path_clears_the_obstacles_that_the_straight_one_hits(tmp_path):
    example = runpy.run_path(str(ROOT / "examples" / "plan_path.py"))
    path, straight = example["plan"](), np.linspace(example["START"], example["GOAL"], example["WAYPOINTS"])

    def hits(path):
        """Whether any point of the robot's outline is inside an obstacle, by Matplotlib's geometry."""
        robots = [example["patch"](example["ROBOT"], place).get_xy() for place in path]
        points = np.concatenate([np.linspace(xy[:-1], xy[1:]).reshape(-1, 2) for xy in robots])
        patches = map(example["patch"], example["OUTLINES"], example["PLACES"])
        outlines = [patch.get_patch_transform().transform_path(patch.get_path()) for patch in patches]
        return any(outline.contains_points(points).any() for outline in outlines)

    assert hits(straight) and not hits(path)
    assert np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1).max() < 0.4
    example["plot"](path, tmp_path / "path.png")
    assert (tmp_path / "path.png").read_bytes().startswith(b"\x89PNG")


def test_thrown_boxes_learn_to_stop_on_their_targets():
    learn = runpy.run_path(str(ROOT / "examples" / "learn_throw.py"))["learn"]
    assert learn(torch.tensor([[0.7, 0.3], [-0.5, 0.6]]), 20).max() < 1e-3


def test_the_robots_accelerate_as_in_mujoco():
    worst, iterations = runpy.run_path(ROBOTS)["simulate"](4, 150)
    assert worst < 1e-5 and 0 < iterations < 6


def test_the_robots_gradient_is_mujocos_and_smoothing_reaches_past_lift_off():
    example = runpy.run_path(ROBOTS)

    def support(torques):
        robot = example["on_its_feet"](0.0)
        robot.qfrc_applied[6:] = torques["joints"]
        mujoco.mj_forward(example["MODEL"], robot)
        return robot.qfrc_constraint[2]

    expected = finite_differences(support, {"joints": np.zeros(8)}, 1e-3)["joints"]
    standing, rising = example["on_its_feet"](0.0), example["on_its_feet"](0.3)
    assert np.abs(expected).max() > 0.1
    np.testing.assert_allclose(example["support_gradient"](standing, 0), expected, atol=1e-4)
    assert np.abs(example["support_gradient"](rising, 0)).max() < 1e-6
    assert example["support_gradient"](rising, 10)[1] / expected[1] > 0.01


def test_the_robots_example_runs_as_a_script():
    printed = subprocess.check_output([sys.executable, ROBOTS, "--robots=2", "--steps=5"], text=True)
    assert "MuJoCo's accelerations" in printed and "lifting off" in printed
