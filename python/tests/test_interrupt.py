"""Ctrl-C, and the slices that make room for it."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import wgqp
from planted import CONES, of_every_kind
from wgqp._backend import slices

LONG_SOLVE = """
import signal, sys
import numpy as np
import wgqp

signal.signal(signal.SIGINT, signal.default_int_handler)
count, n, p = {sizes}
rng = np.random.default_rng(0)
Q, q, G = np.eye(n), 10 * rng.normal(size=(count, n)), rng.normal(size=(p, n))
options = dict(G=G, h=1, threads=1, backend="cpu")
{prepare}
try:
    print("started", flush=True)
    {run}
except KeyboardInterrupt:
    print("stopped", flush=True)
    print(wgqp.solve(1, -2, threads=1, backend="cpu").x.round(6))
"""
MANY, HUGE = (500_000, 16, 64), (4096, 256, 4096)
JACOBIAN = "linear = wgqp.linearize(Q, q, **options); seeds = np.ones((1024, 1, n))"
BOXES = "boxes = [wgqp.collision.ConvexShape.cuboid([1, 1, 1])] * p"
WORLDS = (
    "worlds = dict(mass=1, inertia=np.eye(3), position=[0, 0, 0], velocity=q[:, None, :6], body=0, "
    "point=G[:, :3], normal=G[:, 3:6])"
)
JIT = "import jax, wgqp.jax; run = jax.jit(lambda q: wgqp.jax.solve(Q, q, **options).x).lower(q).compile()"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize(
    ("sizes", "prepare", "run"),
    [
        (MANY, "", "wgqp.solve(Q, q, **options)"),
        (HUGE, "", "wgqp.solve(Q, q, **options)"),
        ((1024, 16, 512), JACOBIAN, "linear.backward(x=seeds, wanted=['h'])"),
        (MANY, "import wgqp.torch", "wgqp.torch.solve(Q, q, **options)"),
        (MANY, "import wgqp.jax", "wgqp.jax.solve(Q, q, **options)"),
        (MANY, JIT, "run(q).block_until_ready()"),
        (MANY, BOXES, "wgqp.collision.query(boxes, G[:, :3] + q[:1000, None, :3], kappa=0.01, threads=1)"),
        (MANY, WORLDS, "wgqp.contact.step(0.1, **worlds, friction=0.5, sliding_passes=8, threads=1)"),
    ],
    ids=["many", "huge", "backward", "torch", "jax", "jit", "collision", "contact"],
)
def test_ctrl_c_stops_a_long_call_within_a_second(sizes, prepare, run):
    code = LONG_SOLVE.format(sizes=sizes, prepare=prepare, run=run)
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            sent = time.monotonic()
            assert child.stdout.readline() == "stopped\n"
            assert time.monotonic() - sent < 1
            assert child.stdout.readline() == "[2.]\n"
            assert child.wait(10) == 0
        finally:
            child.kill()


@pytest.fixture
def slice_finely(monkeypatch):
    def start():
        monkeypatch.setattr(slices, "_WORK_A_CORE", 1)
        monkeypatch.setattr(slices, "_CORES", 1)

    return start


def test_slices_do_not_change_the_results(calls, slice_finely):
    problem = of_every_kind((5, 10))[0] | {"Q": np.eye(7), "ub": 3}

    def results():
        linear = wgqp.linearize(**problem, cones=CONES, warm_start=np.ones(7))
        return vars(linear.solution), linear.backward(x=np.eye(7)[:2, None, None]), vars(linear.jvp(Q=1, h=1))

    whole = results()
    slice_finely()
    solution, gradients, changes = results()
    assert [call.count for call in calls] == [50] * 3 + [12, 13, 12, 13] * 3
    for name in ("Q", "ub"):
        assert_allclose(gradients.pop(name), whole[1][name], atol=1e-12)
    for found, expected in zip((solution, gradients, changes), whole, strict=True):
        for name in found:
            assert_array_equal(found[name], expected[name], err_msg=name)


def test_reports_warnings_and_errors_cover_every_slice(slice_finely):
    slice_finely()
    Q = np.tile(np.eye(2, dtype=np.float32), (40, 1, 1))
    Q[33, 0, 0] = np.nan
    with pytest.warns(wgqp.UnsolvedWarning, match="1 of 40"):
        solution = wgqp.solve(Q, 0, A=[1.9, 0], b=1.96, tolerance=1e-11, backend="cpu")
    assert solution.report.second_tries == 39
    Q[33] = [[1, 1], [0, 1]]
    with pytest.raises(ValueError, match=r"\b33\b"):
        wgqp.solve(Q, 0)
    with pytest.raises(ValueError, match="too many variables"):
        wgqp.solve(np.eye(513), np.ones((40, 513)))
