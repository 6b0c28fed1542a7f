"""Learns a polygon `Gx <= h` from points and their projections onto it.

The first guess is an empty set, so the hard QP is infeasible and has no gradient. The elastic QP
always has an answer. The loss counts its violations too, since a polygon turned inside out, with every
side violated, can fit the projections as well as the true one.

    python examples/learn_constraints.py
    torchrun --standalone --nproc-per-node 2 examples/learn_constraints.py
"""

import argparse
import math
import os

import torch
import torch.distributed as dist
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel

import wgqp.torch

SIDES = 5
POINTS = 1024


def normals(turn: float) -> Tensor:
    """The normals of a regular polygon, turned by `turn` radians."""
    angles = turn + torch.arange(SIDES) * 2 * math.pi / SIDES
    return torch.stack([angles.cos(), angles.sin()], dim=1)


class Projection(nn.Module):
    """The nearest point of a polygon, whose sides give way under a force of more than `rho`."""

    def __init__(self, G: Tensor, h: Tensor, rho: float) -> None:
        super().__init__()
        self.G, self.h, self.rho = nn.Parameter(G), nn.Parameter(h), rho
        self.qp = wgqp.torch.Layer(kappa=1e-2)

    def forward(self, points: Tensor) -> tuple[Tensor, Tensor]:
        """The projections, and how far each lies beyond each side."""
        x = self.qp(torch.eye(2), -points, G=self.G, h=self.h, rho=self.rho).x
        return x, (x @ self.G.T - self.h).relu()

    def hard_status(self) -> wgqp.Status:
        G, h = self.G.detach().numpy(), self.h.detach().numpy()
        return wgqp.Status(wgqp.solve([[1, 0], [0, 1]], [0, 0], G=G, h=h, on_unsolved="ignore").status.item())


def train(steps: int) -> Projection:
    """Every process makes the same data, and learns from its own share."""
    rank, processes = (dist.get_rank(), dist.get_world_size()) if dist.is_initialized() else (0, 1)
    points = 1.5 * torch.randn(POINTS, 2, generator=torch.Generator().manual_seed(0))[rank::processes]
    with torch.no_grad():
        targets, _ = Projection(normals(0.3), torch.linspace(0.6, 1.4, SIDES), rho=math.inf)(points)

    projection = Projection(normals(0.0), torch.full((SIDES,), -0.5), rho=10.0)
    model = DistributedDataParallel(projection) if dist.is_initialized() else projection
    optimiser = torch.optim.Adam(model.parameters(), lr=0.05)
    for step in range(steps):
        optimiser.zero_grad()
        x, violations = model(points)
        # DistributedDataParallel averages over the processes, whose shares may differ in size.
        loss = ((x - targets).square().sum() + violations.square().sum()) * processes / POINTS
        loss.backward()
        if rank == 0 and (step % 25 == 0 or step == steps - 1):
            print(f"step {step:3}  loss {loss.item():.2e}  hard QP: {projection.hard_status()!s}")
        optimiser.step()
    return projection


def main() -> None:
    parser = argparse.ArgumentParser(description="Learns a polygon through an elastic QP.")
    parser.add_argument("--steps", type=int, default=200)
    parser.add_argument("--save", metavar="FILE", help="where to write each parameter and its last gradient")
    arguments = parser.parse_args()
    if "RANK" in os.environ:
        dist.init_process_group("gloo")
    projection = train(arguments.steps)
    if arguments.save and os.environ.get("RANK", "0") == "0":
        learnt = {name: (value.detach(), value.grad) for name, value in projection.named_parameters()}
        torch.save(learnt, arguments.save)
    if dist.is_initialized():
        dist.destroy_process_group()


if __name__ == "__main__":
    main()
