"""Measures what Python adds to a call, and prints a Markdown table.

    pip install '.[torch,jax]'
    python benches/calls.py

Each call solves contact problems in f32 on the CPU, and takes the gradient of all their arrays. The Rust
call is the extension module's own pair of functions, on arrays that are already flat. A time is the median
of rounds that take turns, so that a busy machine slows every row alike.
"""

import argparse
import statistics
import timeit
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import torch
from peers import Array, contact

import wgqp
import wgqp.jax
import wgqp.torch
from wgqp import _native
from wgqp._host import Request

KAPPA = 1e-3
OPTIONS: dict[str, Any] = {"kappa": KAPPA, "backend": "cpu", "on_unsolved": "ignore"}

# Solves and differentiates, and returns the gradient of `h`.
Call = Callable[[], Any]


def in_rust(problem: dict[str, Array], seed: Array) -> Call:
    solver = _native.Solver("cpu", "auto", None)
    count, p, n = problem["G"].shape
    flat = {name: array.ravel() for name, array in problem.items()}
    request = Request(1, KAPPA, True, (), tuple(problem))

    def call() -> Any:
        found = solver.solve((count, n, 0, p), flat, None, None, True)
        point = {name: found[name] for name in ("x", "y", "z", "status", "from_second_try")}
        return solver.backward((count, n, 0, p), flat | point | {"grad_x": seed.ravel()}, request)["h"]

    return call


def in_numpy(problem: dict[str, Array], seed: Array) -> Call:
    return lambda: wgqp.linearize(**problem, **OPTIONS).vjp(x=seed)["h"]


def in_torch(problem: dict[str, Array], seed: Array, *, compiled: bool = False) -> Call:
    def answer(tensors: dict[str, torch.Tensor]) -> torch.Tensor:
        return wgqp.torch.solve(**tensors, **OPTIONS).x

    run = torch.compile(answer, fullgraph=True, dynamic=False) if compiled else answer
    tensors = {name: torch.tensor(array, requires_grad=True) for name, array in problem.items()}
    cotangent = torch.tensor(seed)
    return lambda: torch.autograd.grad(run(tensors), tensors.values(), cotangent)[-1]


def in_jax(problem: dict[str, Array], seed: Array) -> Call:
    @jax.jit
    def gradients(arrays: dict[str, jax.Array], cotangent: jax.Array) -> Any:
        return jax.vjp(lambda arrays: wgqp.jax.solve(**arrays, **OPTIONS).x, arrays)[1](cotangent)[0]

    held = jax.device_put((problem, seed))
    return lambda: jax.block_until_ready(gradients(*held))["h"]


def measure(count: int, rounds: int) -> dict[str, float]:
    """The seconds that a call takes from each caller, once all are seen to agree."""
    rng = np.random.default_rng(0)
    arrays = contact(rng, count).astype(np.float32)._asdict()
    problem = {name: array for name, array in arrays.items() if array is not None}
    seed = rng.normal(size=problem["q"].shape).astype(np.float32)
    calls = {
        "Rust": in_rust(problem, seed),
        "NumPy": in_numpy(problem, seed),
        "PyTorch": in_torch(problem, seed),
        "PyTorch, compiled": in_torch(problem, seed, compiled=True),
        "JAX, jitted": in_jax(problem, seed),
    }
    for call in calls.values():
        np.testing.assert_array_equal(np.asarray(call()).ravel(), calls["Rust"]())
    number = max(3, 100 // count)
    times = [
        {name: timeit.timeit(call, number=number) for name, call in calls.items()} for _ in range(rounds)
    ]
    return {name: statistics.median(each[name] for each in times) / number for name in calls}


def main() -> None:
    parser = argparse.ArgumentParser(description="Measures what Python adds to a call.")
    parser.add_argument("--rounds", type=int, default=15)
    rounds = parser.parse_args().rounds
    one, many = measure(1, rounds), measure(10_000, rounds)
    print("| caller | 1 problem | 10,000 problems | against Rust, at 10,000 |\n| --- | --- | --- | --- |")
    for name in one:
        ratio = many[name] / many["Rust"]
        print(f"| {name} | {one[name] * 1e6:.0f} µs | {many[name] * 1e3:.1f} ms | {ratio:.2f} |")


if __name__ == "__main__":
    main()
