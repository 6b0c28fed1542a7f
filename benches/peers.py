"""Races wgqp against qpax, DAQP and Moreau, and prints a Markdown table.

    pip install . daqp moreau qpax
    python benches/peers.py

Every solver gets the same seeded problems and its own default settings, except that qpax in f64 gets
wgqp's tolerance and iteration budget, since its own stop it too early. An answer is right if its
KKT residual, computed here in f64, is below 1e-4, whatever status the solver gave it. A time is the
best of several cold-started solves of the whole batch, after a first one that takes any compilation.
DAQP has no batched call, so its time is the sum of its own setup and solve clocks, without the Python
loop. DAQP and Moreau get elastic problems in the standard form, with a variable for each violation.
"""

import argparse
import functools
import importlib.metadata
import multiprocessing
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import wgqp

RIGHT = 1e-4
Array = NDArray[Any]


class Problems(NamedTuple):
    """`min 1/2 x'Qx + q'x` with `Gx <= h`, elastic if there is a `rho`. Every array is batched."""

    Q: Array
    q: Array
    G: Array
    h: Array
    rho: Array | None = None

    def astype(self, dtype: type) -> "Problems":
        return Problems(*(np.ascontiguousarray(array, dtype) for array in self if array is not None))


def times(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., None])[..., 0]


def orthogonal(rng: np.random.Generator, count: int, n: int) -> Array:
    return np.linalg.qr(rng.normal(size=(count, n, n)))[0]


def collision(rng: np.random.Generator, count: int) -> Problems:
    """The closest points of two boxes, apart or overlapping. `Q` is singular."""
    G, h = np.zeros((count, 12, 6)), []
    for box in range(2):
        axes = orthogonal(rng, count, 3)
        faces = np.concatenate([axes, -axes], axis=1)
        G[:, 6 * box : 6 * box + 6, 3 * box : 3 * box + 3] = faces
        half_widths = np.tile(rng.uniform(0.25, 1.0, (count, 3)), 2)
        h.append(half_widths + times(faces, rng.normal(size=(count, 3))))
    difference = np.hstack([np.eye(3), -np.eye(3)])
    return Problems(np.tile(difference.T @ difference, (count, 1, 1)), np.zeros((count, 6)), G, np.hstack(h))


def contact(rng: np.random.Generator, count: int) -> Problems:
    """One Anitescu step of a unit cube on the ground, resting, sliding or landing. Rows are redundant."""
    step = 0.01
    inertia = rng.uniform(0.3, 3.0, (count, 1)) * np.repeat([1, 1 / 6], 3)
    state = rng.choice(["resting", "sliding", "landing"], (count, 1))
    velocity = rng.normal(scale=0.3, size=(count, 6)) * (state != "resting")
    velocity[:, 2] -= 9.81 * step
    corners = np.repeat([[x, y, -0.5] for x in (-0.5, 0.5) for y in (-0.5, 0.5)], 4, axis=0)
    tangents = np.tile([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]], (4, 1))
    edges = np.array([0, 0, 1]) + rng.uniform(0.1, 1.0, (count, 1, 1)) * tangents
    G = -np.concatenate([edges, np.cross(corners, edges)], axis=2)
    gaps = np.repeat(rng.uniform(0, 2e-3, (count, 4)), 4, axis=1) * (state == "landing")
    return Problems(inertia[:, None] * np.eye(6), -inertia * velocity, G, gaps / step)


def elastic(rng: np.random.Generator, count: int) -> Problems:
    """Random elastic rows that contradict each other."""
    n, p = 12, 36
    root = orthogonal(rng, count, n) * np.logspace(-0.5, 0.5, n)
    G = rng.normal(size=(count, p, n))
    h = times(G, rng.normal(size=(count, n))) + rng.uniform(-1.5, 0.5, (count, p))
    q, rho = rng.normal(scale=3, size=(count, n)), rng.uniform(5, 20, (count, p))
    return Problems(root @ root.swapaxes(1, 2), q, G, h, rho)


def kkt_residual(problems: Problems, x: Array, z: Array) -> Array:
    """Each problem's worst relative error in stationarity and in `z = clip(z + Gx - h, 0, rho)`.

    That one equation holds feasibility, the bounds on `z` and complementarity.
    """
    Q, q, G, h, rho = problems
    x, z, Gt = x.astype(np.float64), z.astype(np.float64), G.swapaxes(1, 2)
    with np.errstate(all="ignore"):
        Qx, Gx = times(Q, x), times(G, x)
        size = 1 + np.max([abs(Qx), abs(q), times(abs(Gt), abs(z))], axis=(0, 2))
        stationarity = abs(Qx + q + times(Gt, z)).max(axis=1) / size
        rows = abs(z - np.clip(z + Gx - h, 0, rho)) / (1 + abs(Gx))
        return np.maximum(stationarity, rows.max(axis=1))


def standard_form(problems: Problems) -> Problems:
    """Hard problems in `(x, t)`, with the rows `Gx - t <= h` and then `-t <= 0`."""
    Q, q, G, h, rho = problems
    if rho is None:
        return problems
    count, p = h.shape
    minus = np.tile(-np.eye(p), (count, 1, 1))
    rows = np.block([[G, minus], [np.zeros_like(G), minus]])
    return Problems(np.pad(Q, [(0, 0), (0, p), (0, p)]), np.hstack([q, rho]), rows, np.hstack([h, 0 * h]))


class Answer(NamedTuple):
    x: Any
    z: Any
    seconds: float | None = None
    """The solver's own clock, if that is what counts."""


# Each of these does the work that depends only on the shape, and returns the call to time.
Run = Callable[[], Answer]


def prepare_wgqp(problems: Problems, backend: Any, dtype: type, threads: int | None = None) -> Run:
    solver = wgqp.Solver(backend=backend, threads=threads)
    Q, q, G, h, rho = problems.astype(dtype)

    def run() -> Answer:
        solution = solver.solve(Q, q, G=G, h=h, rho=rho, on_unsolved="ignore")
        return Answer(solution.x, solution.z)

    return run


def prepare_qpax(problems: Problems, dtype: type) -> Run:
    import jax
    import qpax

    jax.config.update("jax_enable_x64", dtype is np.float64)
    settings = {"max_iter": 60, "solver_tol": 1e-9} if dtype is np.float64 else {}
    arrays = jax.device_put(problems.astype(dtype))

    @jax.jit
    @jax.vmap
    def solve(problem: Problems) -> Answer:
        Q, q, G, h, rho = problem
        if rho is None:
            x, _, z, *_ = qpax.solve_qp(Q, q, G[:0], h[:0], G, h, **settings)
        else:
            x, _, _, _, _, z, *_ = qpax.solve_qp_elastic(Q, q, G, h, rho, **settings)
        return Answer(x, z)

    return lambda: jax.block_until_ready(solve(arrays))


def prepare_daqp(problems: Problems) -> Run:
    import daqp

    Q, q, G, h, _ = standard_form(problems)

    def run() -> Answer:
        x, _, _, infos = zip(*map(daqp.solve, Q, q, G, h), strict=True)
        seconds = sum(info["setup_time"] + info["solve_time"] for info in infos)
        return Answer(x, [info["lam"] for info in infos], seconds)

    return run


def prepare_moreau(problems: Problems) -> Run:
    import moreau

    Q, q, G, h, _ = standard_form(problems)
    (count, p, n), patterns, values = G.shape, {}, []
    for name, matrices in (("P", Q), ("A", G)):
        used = (matrices != 0).any(axis=0)
        patterns[f"{name}_row_offsets"] = [0, *used.sum(axis=1).cumsum().tolist()]
        patterns[f"{name}_col_indices"] = used.nonzero()[1].tolist()
        values.append(np.ascontiguousarray(matrices[:, used]))
    cones, settings = moreau.Cones(num_nonneg_cones=p), moreau.Settings(device="cpu", batch_size=count)
    solver = moreau.CompiledSolver(n=n, m=p, cones=cones, settings=settings, **patterns)

    def run() -> Answer:
        solver.setup(*values)
        solution = solver.solve(q, h)
        return Answer(solution.x, solution.z)

    return run


WORKLOADS = {"collision": collision, "contact": contact, "elastic": elastic}
GPU = "wgqp, GPU, f32"
SOLVERS: dict[str, Callable[[Problems], Run]] = {
    GPU: functools.partial(prepare_wgqp, backend="gpu", dtype=np.float32),
    "wgqp, CPU, f32": functools.partial(prepare_wgqp, backend="cpu", dtype=np.float32),
    "wgqp, CPU, f32, one thread": functools.partial(prepare_wgqp, backend="cpu", dtype=np.float32, threads=1),
    "wgqp, CPU, f64": functools.partial(prepare_wgqp, backend="cpu", dtype=np.float64),
    "wgqp, CPU, f64, one thread": functools.partial(prepare_wgqp, backend="cpu", dtype=np.float64, threads=1),
    "qpax, f32": functools.partial(prepare_qpax, dtype=np.float32),
    "qpax, f64": functools.partial(prepare_qpax, dtype=np.float64),
    "DAQP, f64, one thread": prepare_daqp,
    "Moreau, CPU, f64": prepare_moreau,
}


def measure(solver: str, workload: str, count: int, repeats: int) -> str:
    """One cell of the table."""
    # Rounded to f32, so that both precisions get exactly the same problems.
    problems = WORKLOADS[workload](np.random.default_rng(0), count).astype(np.float32).astype(np.float64)
    run = SOLVERS[solver](problems)
    answer, best = run(), np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        answer = run()
        best = min(best, answer.seconds or time.perf_counter() - start)
    _, p, n = problems.G.shape
    residual = kkt_residual(problems, np.asarray(answer.x)[:, :n], np.asarray(answer.z)[:, :p])
    return f"{(residual < RIGHT).mean():.2%}, {best / count * 1e6:.2f} µs"


def measure_apart(solver: str, workload: str, arguments: argparse.Namespace) -> str:
    """Measures in a process of its own, so that no solver's threads, or its hanging, affect the next."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pending = pool.apply_async(measure, (solver, workload, arguments.count, arguments.repeats))
        try:
            return pending.get(arguments.timeout)
        except multiprocessing.TimeoutError:
            return f"no answer in {arguments.timeout:g} s"
        except ModuleNotFoundError as error:
            return f"{error.name} is not installed"


def describe(backend: Any) -> str:
    report = wgqp.solve([[1]], [0], backend=backend).report
    return report.adapter + " (a software adapter: its times are not a GPU's)" * report.software_adapter


def version(package: str) -> str:
    try:
        return f"{package} {importlib.metadata.version(package)}"
    except importlib.metadata.PackageNotFoundError:
        return f"no {package}"


def positive(word: str) -> int:
    if int(word) < 1:
        raise ValueError(word)
    return int(word)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=positive, default=4096, help="problems in a batch (default: 4096)")
    parser.add_argument("--repeats", type=positive, default=5, help="timed solves of a batch (default: 5)")
    parser.add_argument("--timeout", type=positive, default=120, help="seconds for a cell (default: 120)")
    arguments = parser.parse_args()

    solvers, adapters = list(SOLVERS), [describe("cpu")]
    try:
        adapters.append(describe("gpu"))
    except RuntimeError as error:
        solvers.remove(GPU)
        adapters.append(str(error))
    print(
        f"Share right (KKT residual below {RIGHT:g}) and time a problem, in batches of {arguments.count:,}."
    )
    print(f"{'; '.join(adapters)}. {', '.join(map(version, ['wgqp', 'qpax', 'jax', 'daqp', 'moreau']))}.\n")
    print("| solver |", " | ".join(WORKLOADS), "|")
    print("| --- " * (1 + len(WORKLOADS)) + "|")
    for solver in solvers:
        cells = [measure_apart(solver, workload, arguments) for workload in WORKLOADS]
        print(f"| {solver} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
