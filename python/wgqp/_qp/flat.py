"""A pass on a card, in the framework's own operations round one call on flat arrays.

A flat array has a row for each problem, or one that all share. `xp` is `torch` or `jax.numpy`.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wgqp._core.operation import Derivatives, Pass
from wgqp._core.shapes import (
    COTANGENT,
    DERIVED,
    PARTS,
    TANGENT,
    Arrays,
    Shape,
    joint_sizes,
    shapes_of,
    sum_to,
)
from wgqp._qp.operation import Qp
from wgqp._qp.slack_derivatives import Derived, pull_back

# Runs a flat pass on its arrays.
Call = Callable[[Pass, Sequence[Any]], Sequence[Any]]


@dataclass(frozen=True, kw_only=True)
class FlatQp(Qp):
    """It differentiates only what the solver itself does."""

    OUTPUTS = tuple(PARTS)

    def jvp(self, saved: Arrays, tangents: Arrays) -> Derivatives:
        return self.changes_in_parts(saved, tangents)


def run(xp: Any, step: Pass, arrays: Sequence[Any], call: Call) -> list[Any]:
    """What `step.run` returns."""
    named, operation = (
        dict(zip(step.names, arrays, strict=True)),
        FlatQp(**dataclasses.asdict(step.operation)),
    )
    sizes, outputs = (
        joint_sizes(shapes_of(named)),
        step.outputs(tuple(tuple(array.shape) for array in arrays)),
    )

    def flatten(name: str, array: Any) -> Any:
        # The statuses say how many problems a derivative has.
        is_shared = math.prod(array.shape[: step.rank]) == 1 and name not in ("status", "from_second_try")
        whole = xp.broadcast_to(
            array, (1,) * step.rank + sizes.each[name] if is_shared else sizes.whole[name]
        )
        return whole.reshape(1 if is_shared else sizes.counts[0], *sizes.each[name])

    def solve(given: Mapping[str, Any], wanted: Mapping[str, Shape]) -> dict[str, Any]:
        rows = {name: flatten(name, array) for name, array in given.items() if name not in DERIVED}
        sums = tuple((name, (math.prod(shape[: step.rank]) == 1,)) for name, shape in wanted.items())
        own = Pass(operation, 1, tuple(rows), step.kind, sums)
        names = own.outputs(tuple(tuple(array.shape) for array in rows.values()))
        return {
            name: found.reshape((sizes.batch if len(found) > 1 else (1,) * step.rank) + sizes.each[name])
            for name, found in zip(names, call(own, list(rows.values())), strict=True)
        }

    seeds = {name: named.pop(name) for name in step.names if name.startswith((COTANGENT, TANGENT))}
    if step.kind == "backward":
        wanted = {name: output.shape for name, output in outputs.items()}
        parts, direct = pull_back(xp, named, operation.cones, seeds, wanted)
        through = solve({**named, **parts}, wanted) if parts else {}
        found = {}
        for name, shape in wanted.items():
            shares = [sum_to(own[name], shape) for own in (through, direct) if name in own]
            found[name] = (
                sum(shares[1:], shares[0]) if shares else xp.zeros_like(xp.broadcast_to(named[name], shape))
            )
    else:
        found = solve(named | seeds, {})
        if step.kind == "jvp":
            found |= Derived(xp, named, operation.cones).changes(seeds, found)
    return [found[name] for name in outputs]
