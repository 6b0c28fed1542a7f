"""Seeded problems built round a known solution, and gradients by finite differences."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


def plant(batch: tuple[int, ...], *, elastic: bool = False, seed: int = 0) -> tuple[Arrays, Arrays]:
    """Strictly complementary problems with (n, m, p) = (5, 1, 6), and their solutions.

    Rows 0 and 1 are active. In an elastic problem, row 2 is violated.
    """
    n, m, p = 5, 1, 6
    rng = np.random.default_rng(seed)

    def normal(*shape: int) -> NDArray[Any]:
        return rng.normal(size=batch + shape)

    def positive(rows: NDArray[Any]) -> NDArray[Any]:
        return rng.uniform(0.5, 1.5, (*batch, p)) * rows

    root, A, G, x, y = normal(n, n), normal(m, n), normal(p, n), normal(n), normal(m)
    Q = root @ root.swapaxes(-1, -2) / n + np.eye(n)
    active, violated = np.arange(p) < 2, (np.arange(p) == 2) & elastic
    z, s, t = positive(active | violated), positive(~active & ~violated), positive(violated)
    q = -times(Q, x) - times(A.swapaxes(-1, -2), y) - times(G.swapaxes(-1, -2), z)
    problem = {"Q": Q, "q": q, "A": A, "b": times(A, x), "G": G, "h": times(G, x) + s - t}
    objective = ((times(Q, x) / 2 + q) * x).sum(-1) + (z * t).sum(-1)
    if elastic:
        problem["rho"] = z + positive(~violated)
    return problem, {"x": x, "y": y, "z": z, "s": s, "t": t, "objective": objective}


def times(matrix: NDArray[Any], vector: NDArray[Any]) -> NDArray[Any]:
    return np.einsum("...ij,...j->...i", matrix, vector)


def broadcast_problem() -> Arrays:
    """An elastic batch of shape (2, 3), whose arrays are broadcast in every way."""
    problem, _ = plant((), elastic=True)
    rng = np.random.default_rng(1)
    leads = {"Q": (), "q": (2, 3), "A": (1, 1), "b": (3,), "G": (2, 1), "h": (1, 3)}
    nudged = {
        name: problem[name] + 0.02 * rng.normal(size=lead + problem[name].shape)
        for name, lead in leads.items()
    }
    return nudged | {"rho": problem["rho"]}


def with_failures() -> Arrays:
    """Scalar problems that share `q`: solved at x = 1, infeasible twice, and with a NaN."""
    h = np.array([[1.0, 1.0], [-1.0, -1.0], [-2.0, 1.0], [np.nan, 1.0]])
    return {"Q": np.eye(1), "q": np.array([-3.0]), "G": np.array([[1.0], [-1.0]]), "h": h}


def finite_differences(loss: Callable[[Arrays], Any], problem: Arrays, step: float = 1e-5) -> Arrays:
    gradients = {name: np.zeros(array.shape) for name, array in problem.items()}
    for name, array in problem.items():
        for index in np.ndindex(array.shape):
            change = np.zeros(array.shape)
            change[index] = step
            above, below = (loss(problem | {name: array + sign * change}) for sign in (1, -1))
            gradients[name][index] = (above - below) / (2 * step)
    return gradients


CONES = [3, 2]


def of_every_kind(batch: tuple[int, ...] = (), seed: int = 0) -> tuple[Arrays, Arrays]:
    """Strictly complementary problems with all eleven arrays, for `CONES`, and their solutions.

    Of the plain rows, one is active, one is violated and one is slack. The first cone is violated and the
    second is on its surface. `x[0]` is at its lower bound and `x[1]` at its upper one.
    """
    n, m, p = 7, 1, 8
    rng = np.random.default_rng(seed)

    def normal(*shape: int) -> NDArray[Any]:
        return rng.normal(size=batch + shape)

    def positive(*pattern: float) -> NDArray[Any]:
        return rng.uniform(0.5, 1.5, (*batch, 1)) * np.array(pattern)

    root, A, G, x, y = normal(n, n), normal(m, n), normal(p, n), normal(n), normal(m)
    Q = root @ root.swapaxes(-1, -2) / n + np.eye(n)
    z, s = positive(1, 2, 0, 1, 0.6, 0.8, 1, 1), positive(0, 0, 1, 1, -0.6, -0.8, 1, -1)
    t, z_lb, z_ub = positive(0, 1, 0, 1, 0, 0, 0, 0), positive(*np.eye(n)[0]), positive(*np.eye(n)[1])
    soft_A, soft_G = positive(0.1), positive(0.1, 0.2, 0.1, 0.3, 0.2, 0.1, 0.2, 0.1)
    q = z_lb - z_ub - times(Q, x) - times(A.swapaxes(-1, -2), y) - times(G.swapaxes(-1, -2), z)
    problem = {
        "Q": Q,
        "q": q,
        "A": A,
        "b": times(A, x) - soft_A * y,
        "G": G,
        "h": times(G, x) + s - t - soft_G * z,
        "rho": z + (t == 0),
        "lb": x - (z_lb == 0),
        "ub": x + (z_ub == 0),
        "compliance_A": soft_A,
        "compliance_G": soft_G,
    }
    springs = (soft_A * y * y).sum(-1) + (soft_G * z * z).sum(-1)
    objective = ((times(Q, x) / 2 + q) * x).sum(-1) + (z * t).sum(-1) + springs / 2
    return problem, {
        "x": x,
        "y": y,
        "z": z,
        "z_lb": z_lb,
        "z_ub": z_ub,
        "s": s,
        "t": t,
        "objective": objective,
    }
