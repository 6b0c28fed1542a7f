"""Threads, forks, pickles and imports."""

import copy
import multiprocessing
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import wgqp
from planted import plant


def test_a_solver_and_its_solution_survive_pickling():
    problem, _ = plant((3,))
    solver = wgqp.Solver(backend="cpu", threads=3)
    solution = pickle.loads(pickle.dumps(solver.solve(**problem)))
    for twin in (pickle.loads(pickle.dumps(solver)), copy.deepcopy(solver)):
        again = twin.solve(**problem)
        assert_array_equal(again.x, solution.x)
        assert again.report.backend == "cpu" and "3 threads" in again.report.adapter


def test_threads_share_a_solver():
    solver = wgqp.Solver(backend="cpu")
    problems = [plant((2000,), seed=seed)[0] for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(lambda problem: solver.solve(**problem), problems))
    for problem, solution in zip(problems, solutions, strict=True):
        assert_array_equal(solution.x, solver.solve(**problem).x)


def test_the_gil_is_released():
    """With switching off, the other thread can run only if the extension module lets go of the GIL."""
    flat = {name: array.ravel() for name, array in plant((2000,))[0].items()}
    solver = wgqp._native.Solver("cpu", "auto", 1, None)
    go, ran = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: go.wait() and ran.set())
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        released = any(solver.solve((2000, 5, 1, 6), flat, None, None) and ran.is_set() for _ in range(200))
    finally:
        sys.setswitchinterval(interval)
        other.join()
    assert released


def solve_across_a_fork():
    problem, _ = plant((4000,))
    solver = wgqp.Solver(backend="cpu", threads=2)
    expected = solver.solve(**problem).x

    # So many pairs are assembled on several threads.
    balls = [wgqp.collision.ConvexShape.sphere(1)] * 2, np.tile([[0, 0, 0], [3, 0, 0]], (4000, 1, 1))

    def solve_both_ways():
        assert np.allclose(wgqp.collision.query(*balls, backend="cpu", threads=2).separation, 1, atol=1e-4)
        assert_array_equal(solver.solve(**problem).x, expected)
        assert_array_equal(wgqp.solve(**problem, backend="cpu").x, expected)

    solve_both_ways()
    child = multiprocessing.get_context("fork").Process(target=solve_both_ways)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
def test_a_forked_child_gets_threads_of_its_own():
    # A fresh interpreter does the forking, because this one may hold JAX, which is not safe to fork.
    parent = multiprocessing.get_context("spawn").Process(target=solve_across_a_fork)
    parent.start()
    parent.join()
    assert parent.exitcode == 0


def test_the_frameworks_are_optional():
    code = "import sys, wgqp; wgqp.solve([[1]], [1]); print({'torch', 'jax'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
