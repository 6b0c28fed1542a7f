"""The GPU backend, on any adapter. Without one, pass `-k 'not gpu'`."""

import os
import pickle
import re
import subprocess
import sys

import jax
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import wgqp
import wgqp.jax
import wgqp.torch
from planted import broadcast_problem, plant
from wgqp._backend import slices


@pytest.mark.parametrize("layout", ["workgroup", "thread", "team"])
def test_a_solver_keeps_its_pipelines_and_runs_float64_in_f32(layout):
    problem, answer = plant((3, 4))
    solver = wgqp.Solver(backend="gpu", layout=layout)
    first, second = solver.solve(**problem), solver.solve(**problem)
    assert (first.report.backend, first.report.layout) == ("gpu", layout)
    assert "asked" in first.report.layout_reason and (first.report.lanes == 1) == (layout == "thread")
    assert first.report.compile_time > 0 and second.report.compile_time == 0
    assert second.all_solved() and second.x.dtype == np.float32
    assert_allclose(second.x, answer["x"], atol=2e-3)


def test_a_device_is_named_and_an_unknown_one_is_refused():
    problem, _ = plant((3,))
    options = {"backend": "gpu", "layout": "thread"}
    adapter = wgqp.solve(**problem, **options, device=0).report.adapter
    solver = pickle.loads(pickle.dumps(wgqp.Solver(**options, device=adapter.upper())))
    assert solver.solve(**problem).report.adapter == adapter
    for solve in (wgqp.solve, wgqp.torch.solve, wgqp.jax.solve):
        with pytest.raises(ValueError, match=f"no adapter .*0 is {re.escape(adapter)}"):
            solve(**problem, device=torch.device("cuda:99"))


@pytest.mark.parametrize("gpu", ["small", "large"])
def test_hardware_gets_large_slices_of_the_callers_own_memory(gpu):
    positions, seen = np.zeros((100_000, 6), np.float32), []

    def native(sizes, arrays):
        seen.append((sizes[0], np.shares_memory(arrays["position"], positions)))
        return {}

    counts = (len(positions), 6, 0, 12)
    slices.run_in_slices(native, counts, {"position": positions}, 2**14, slices.pace_of(gpu, 1))
    assert all(size >= 50_000 and in_place for size, in_place in seen)


def test_f64_stays_on_the_cpu():
    problem, _ = plant((3,))
    assert wgqp.solve(**problem).report.backend == "cpu"
    with pytest.raises(ValueError, match="`precision`"):
        wgqp.solve(**problem, backend="gpu", precision="f64")


def test_torch_gradients_match_the_cpus():
    tensors = {name: torch.tensor(array, requires_grad=True) for name, array in broadcast_problem().items()}

    def gradients(**options):
        return torch.autograd.grad(wgqp.torch.solve(**tensors, **options).x.sin().sum(), [*tensors.values()])

    torch.testing.assert_close(
        gradients(backend="gpu", layout="workgroup"), gradients(), atol=2e-3, rtol=2e-3
    )


def test_jax_jacobians_match_the_cpus():
    problem = broadcast_problem()

    def jacobians(**options):
        return jax.jit(jax.jacrev(lambda problem: wgqp.jax.solve(**problem, **options).x))(problem)

    found, expected = jacobians(backend="gpu", layout="workgroup"), jacobians(backend="cpu", precision="f64")
    for name in problem:
        assert_allclose(found[name], expected[name], atol=2e-3, rtol=2e-3)


def test_a_failed_device_is_opened_afresh(monkeypatch):
    class Lost:
        pid = os.getpid()

        def gpu_for(self, sizes):
            return "large"

        def solve(self, *arguments):
            raise RuntimeError("the device failed: it was lost")

    problem, answer = plant((3,))
    options = {"backend": "gpu", "layout": "thread", "threads": 1}
    with monkeypatch.context() as patch:
        patch.setattr(wgqp._native, "Solver", lambda *place: Lost())
        with pytest.raises(RuntimeError, match="lost"):
            wgqp.solve(**problem, **options)
    solution = wgqp.solve(**problem, **options)
    assert (solution.report.backend, solution.report.fallback) == ("gpu", None)
    assert_allclose(solution.x, answer["x"], atol=2e-3)


FORK = """
import os, signal, wgqp

def backend_of(solve, **options):
    try:
        solution = solve([[1.0]], [-2.0], precision="f32", **options)
    except RuntimeError as error:
        return "refused" if "fork" in str(error) else error
    assert abs(solution.x[0] - 2) < 1e-4
    return solution.report.backend

def in_a_child(*calls):
    if os.fork() == 0:
        signal.alarm(120)
        print(*(call() for call in calls), flush=True)
        os._exit(0)
    os.wait()

gpu, auto = (lambda backend=backend: backend_of(wgqp.solve, backend=backend) for backend in ["gpu", "auto"])
in_a_child(gpu)
kept = wgqp.Solver(backend="gpu")
gpu(), auto()
in_a_child(gpu, auto, lambda: backend_of(kept.solve))
print(gpu(), backend_of(kept.solve))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
def test_a_forked_child_leaves_its_parents_driver_alone():
    run = subprocess.run([sys.executable, "-c", FORK], capture_output=True, text=True, check=True)
    assert run.stdout.splitlines() == ["gpu", "refused cpu refused", "gpu gpu"], run.stderr
