"""Plans a path round obstacles by gradient descent, and plots it.

    pip install jax matplotlib
    python examples/plan_path.py [path.png]

A long box must get past four obstacles, and may turn. It starts on the straight line, through them. The
scale factor says how deeply two shapes overlap and in which direction, so its gradient pushes the path out.
"""

import sys

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

import wgqp.jax
from wgqp.collision import ConvexShape

# Each place is x, y and a heading. Every shape stands upright on the plane z = 0.
START, GOAL = np.array([0.0, 0, 0]), np.array([10.0, 0, 0])
PLACES = np.array([[2.5, -0.4, 0], [5, 0.6, 0.5], [7.6, -0.5, 0], [4.8, -2.1, 0]])
CORNERS = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
# An outline is a radius, or corners.
OUTLINES = [0.8, CORNERS * [0.7, 0.8], np.array([[-0.9, -0.8], [0.9, -0.8], [0, 1.0]]), 0.7]
ROBOT = CORNERS * [0.45, 0.18]
WAYPOINTS, CLEARANCE = 48, 1.15


def upright(outline: float | np.ndarray) -> ConvexShape:
    if isinstance(outline, float):
        return ConvexShape.cylinder(outline, half_length=0.5)
    return ConvexShape.from_points([[x, y, z] for x, y in outline for z in (-0.5, 0.5)])


SHAPES = [upright(outline) for outline in (ROBOT, *OUTLINES)]
PAIRS = [[0, obstacle] for obstacle in range(1, len(SHAPES))]


def scale_factors(place: Array, kappa: float = 0.0) -> Array:
    """The robot's with each obstacle: under 1 where they overlap."""
    x, y, heading = jnp.vstack([place, PLACES]).T
    zero = jnp.zeros_like(x)
    position = jnp.stack([x, y, zero], -1)
    rotation = jnp.stack([zero, zero, jnp.sin(heading / 2), jnp.cos(heading / 2)], -1)
    return wgqp.jax.manifolds(SHAPES, position, rotation, PAIRS, query="scale_factor", kappa=kappa).separation


def cost(inner: Array) -> Array:
    steps = jnp.diff(jnp.vstack([START, inner, GOAL]), axis=0)
    intrusion = jax.nn.relu(CLEARANCE - jax.vmap(lambda place: scale_factors(place, kappa=1e-3))(inner))
    return (
        (steps**2 * jnp.array([1, 1, 0.2])).sum()
        + (jnp.diff(steps, axis=0) ** 2).sum()
        + (intrusion**2).sum()
    )


@jax.jit
def descend(inner: Array, momentum: Array) -> tuple[Array, Array]:
    momentum = 0.9 * momentum + jax.grad(cost)(inner)
    return inner - 0.03 * momentum, momentum


def plan(steps: int = 100) -> np.ndarray:
    inner = jnp.linspace(START, GOAL, WAYPOINTS)[1:-1]
    momentum = jnp.zeros_like(inner)
    for step in range(steps + 1):
        if step % 25 == 0:
            print(f"step {step:3}: least scale factor {jax.vmap(scale_factors)(inner).min():.2f}")
        inner, momentum = descend(inner, momentum)
    return np.vstack([START, inner, GOAL])


def patch(outline: float | np.ndarray, place: np.ndarray, **style: object) -> Circle | Polygon:
    if isinstance(outline, float):
        return Circle(place[:2], outline, **style)
    cos, sin = np.cos(place[2]), np.sin(place[2])
    return Polygon(outline @ [[cos, sin], [-sin, cos]] + place[:2], **style)


def plot(path: np.ndarray, file: str) -> None:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes = figure.subplots()
    for outline, place in zip(OUTLINES, PLACES, strict=True):
        axes.add_patch(patch(outline, place, color="0.65", linewidth=0))
    for place in path:
        axes.add_patch(patch(ROBOT, place, fill=False, color="C0", alpha=0.4))
    axes.plot(*path[[0, -1], :2].T, "--", color="C3", label="first guess")
    axes.plot(*path[:, :2].T, color="C0", label="after gradient descent")
    axes.set(aspect="equal", xlabel="x", ylabel="y")
    axes.legend(loc="lower right")
    figure.savefig(file)


if __name__ == "__main__":
    file = sys.argv[1] if len(sys.argv) > 1 else "path.png"
    plot(plan(), file)
    print(f"wrote {file}")
