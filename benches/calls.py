"""Measures what Python adds to a call, and prints a Markdown table.

    pip install '.[torch,jax]'
    python benches/calls.py

Each call solves contact problems in f32 on the CPU, and takes the gradient of all their arrays: first as QPs,
and then as steps of a box on its four corners. The Rust call is the extension module's own pair of functions,
on arrays that are already flat. A time is the median of rounds that take turns, so that a busy machine slows
every row alike.
"""

import argparse
import functools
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
from wgqp._backend.host import Request
from wgqp._core.arguments import real_array
from wgqp._rigid.contact import prepare_contact
from wgqp._rigid.signatures import ContactCall

KAPPA = 1e-3
OPTIONS: dict[str, Any] = {"kappa": KAPPA, "backend": "cpu", "on_unsolved": "ignore"}

STEP: dict[str, Any] = {"dt": 0.01, "body": 0, **OPTIONS}

# Solves and differentiates, and returns the gradient of the last array: `h`, or `gap`.
Call = Callable[[], Any]
# The answer that is differentiated, from a framework's layers and the arrays.
Answer = Callable[[Any, dict[str, Any]], Any]


def minimiser(layers: Any, arrays: dict[str, Any]) -> Any:
    return layers.solve(**arrays, **OPTIONS).x


def velocities(layers: Any, arrays: dict[str, Any]) -> Any:
    return layers.contact_step(**arrays, **STEP).velocities


def in_rust(problem: dict[str, Array], seed: Array) -> Call:
    solver = _native.Solver("cpu", "auto", None, None)
    count, p, n = problem["G"].shape
    flat = {name: array.ravel() for name, array in problem.items()}
    request = Request(1, KAPPA, True, (), tuple(problem))

    def call() -> Any:
        found = solver.solve((count, n, 0, p), flat, None, None, True)
        point = {name: found[name] for name in ("x", "y", "z", "status", "from_second_try")}
        return solver.backward((count, n, 0, p), flat | point | {"grad_x": seed.ravel()}, request)["h"]

    return call


def step_in_rust(worlds: dict[str, Array], seed: Array) -> Call:
    solver = _native.Solver("cpu", "auto", None, None)
    count, contacts = worlds["gap"].shape
    flat = {name: array.ravel() for name, array in worlds.items()}
    operation: Any = prepare_contact(ContactCall(**worlds, **STEP), real_array, KAPPA).operation
    sizes, request = (count, 0, 0, 0), operation.request(1, contacts)

    def call() -> Any:
        state = solver.contact(sizes, flat, "solve", KAPPA, request)["state"]
        arrays = flat | {"state": state, "grad_velocities": seed.ravel()}
        return solver.contact(sizes, arrays, "backward", KAPPA, request)["gap"]

    return call


def in_numpy(problem: dict[str, Array], seed: Array) -> Call:
    return lambda: wgqp.linearize(**problem, **OPTIONS).backward(x=seed)["h"]


def in_torch(
    problem: dict[str, Array], seed: Array, answer: Answer = minimiser, compiled: bool = False
) -> Call:
    def eager(tensors: dict[str, torch.Tensor]) -> Any:
        return answer(wgqp.torch, tensors)

    run = torch.compile(eager, fullgraph=True, dynamic=False) if compiled else eager
    tensors = {name: torch.tensor(array, requires_grad=True) for name, array in problem.items()}
    cotangent = torch.tensor(seed)
    return lambda: torch.autograd.grad(run(tensors), tensors.values(), cotangent)[-1]


def in_jax(problem: dict[str, Array], seed: Array, answer: Answer = minimiser) -> Call:
    @jax.jit
    def gradients(arrays: dict[str, jax.Array], cotangent: jax.Array) -> Any:
        return jax.vjp(functools.partial(answer, wgqp.jax), arrays)[1](cotangent)[0]

    held = jax.device_put((problem, seed))
    return lambda: jax.block_until_ready(gradients(*held))[list(problem)[-1]]


def in_layers(problem: dict[str, Array], seed: Array, answer: Answer) -> dict[str, Call]:
    return {
        "PyTorch": in_torch(problem, seed, answer),
        "PyTorch, compiled": in_torch(problem, seed, answer, compiled=True),
        "JAX, jitted": in_jax(problem, seed, answer),
    }


def qp_calls(count: int) -> dict[str, Call]:
    rng = np.random.default_rng(0)
    arrays = contact(rng, count).astype(np.float32)._asdict()
    problem = {name: array for name, array in arrays.items() if array is not None}
    seed = rng.normal(size=problem["q"].shape).astype(np.float32)
    return {"Rust": in_rust(problem, seed), "NumPy": in_numpy(problem, seed)} | in_layers(
        problem, seed, minimiser
    )


def boxes(count: int) -> tuple[dict[str, Array], Array]:
    """Worlds of one box that lands on the floor, and a cotangent for their velocities."""
    rng = np.random.default_rng(0)
    worlds = {
        "mass": rng.uniform(0.5, 2, (count, 1)),
        "inertia": rng.uniform(0.1, 0.3, (count, 1, 3, 1)) * np.eye(3),
        "position": rng.normal([0, 0, 0.5], 0.05, (count, 1, 3)),
        "velocity": rng.normal(-np.eye(6)[2], 1, (count, 1, 6)),
        "force": rng.normal(-9.81 * np.eye(6)[2], 1, (count, 1, 6)),
        "point": rng.normal([[x, y, 0] for x in (-0.5, 0.5) for y in (-0.5, 0.5)], 0.01, (count, 4, 3)),
        "normal": rng.normal([0, 0, 1], 0.01, (count, 4, 3)),
        "friction": rng.uniform(0.2, 1, (count, 4)),
        "gap": rng.uniform(0, 0.01, (count, 4)),
    }
    seed = rng.normal(size=(count, 1, 6)).astype(np.float32)
    return {name: array.astype(np.float32) for name, array in worlds.items()}, seed


def step_calls(count: int) -> dict[str, Call]:
    worlds, seed = boxes(count)
    return {"Rust": step_in_rust(worlds, seed)} | in_layers(worlds, seed, velocities)


def measure(calls: dict[str, Call], number: int, rounds: int) -> dict[str, float]:
    """The seconds that a call takes from each caller, once all are seen to agree."""
    for call in calls.values():
        np.testing.assert_array_equal(np.asarray(call()).ravel(), calls["Rust"]())
    times = [
        {name: timeit.timeit(call, number=number) for name, call in calls.items()} for _ in range(rounds)
    ]
    return {name: statistics.median(each[name] for each in times) / number for name in calls}


def main() -> None:
    parser = argparse.ArgumentParser(description="Measures what Python adds to a call.")
    parser.add_argument("--rounds", type=int, default=15)
    rounds = parser.parse_args().rounds
    print("| call | caller | 1 problem | 10,000 problems | against Rust, at 10,000 |\n" + "| --- " * 5 + "|")
    for call, calls in (("solve", qp_calls), ("step", step_calls)):
        one, many = measure(calls(1), 100, rounds), measure(calls(10_000), 3, rounds)
        for name in one:
            ratio = many[name] / many["Rust"]
            print(
                f"| `{call}` | {name} | {one[name] * 1e6:.0f} µs | {many[name] * 1e3:.1f} ms | {ratio:.2f} |"
            )


if __name__ == "__main__":
    main()
