"""Learns to throw boxes so that they land, slide and stop on their targets, in PyTorch.

The gradients go back through 60 steps of collision, contact and motion. `examples/learn_throw` does the same
in Rust.

    python examples/learn_throw.py
"""

import torch
from torch import Tensor

import wgqp.torch
from wgqp.collision import ConvexShape

HALF = [0.12, 0.1, 0.05]
SHAPES = [ConvexShape.cuboid(HALF), ConvexShape.half_space([0, 0, 1], 0)]


def landing(throws: Tensor) -> Tensor:
    """Where each tilted, spinning box of 1 kg is after a second, seen from above."""
    velocity = torch.zeros(len(throws), 2, 6)
    velocity[:, 0, :2], velocity[:, 0, 5] = throws, 3.0
    squares = torch.tensor(HALF) ** 2
    state = wgqp.torch.simulation_step(
        SHAPES,
        1 / 60,
        steps=60,
        kinematic_bodies=1,
        gravity=(0, 0, -9.81),
        position=[[0, 0, 0.3], [0, 0, 0]],
        rotation=[[0.15, -0.1, 0, 0.98], [0, 0, 0, 1]],
        velocity=velocity,
        mass=1.0,
        moments=(squares.sum() - squares) / 3,
        friction=0.4,
        kappa=1e-4,
        collision_kappa=1e-4,
    )
    return state.position[:, 0, :2]


def learn(targets: Tensor, tries: int) -> Tensor:
    """Starts by dropping each box where it is. Returns how far each one misses by at the last try."""
    throws = torch.zeros_like(targets, requires_grad=True)
    descent = torch.optim.SGD([throws], lr=2.0)
    for attempt in range(tries):
        misses = (landing(throws) - targets).norm(dim=1)
        descent.zero_grad()
        (misses**2 / 2).sum().backward()
        descent.step()
        if attempt % 4 == 0:
            print(f"try {attempt:2}: the worst box is {1e3 * misses.max():7.2f} mm from its target")
    return misses.detach()


if __name__ == "__main__":
    turns = torch.arange(8.0)
    learn(torch.stack([torch.cos(0.8 * turns), torch.sin(0.8 * turns)], 1) * (0.4 + 0.1 * turns[:, None]), 21)
