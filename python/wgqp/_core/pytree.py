"""A `Point` as the leaves of a framework's tree."""

import dataclasses
from collections.abc import Callable
from typing import Any

from wgqp._core.results import Point
from wgqp._core.shapes import Shape

FIELDS = tuple(field.name for field in dataclasses.fields(Point))


def leaves_of(point: Point[Any], zeros_like: Callable[[Any, Shape], Any]) -> dict[str, Any]:
    """Its fields by name. One that was built from four gets zeros for the rest.

    It then has the structure of a result, as `scan` and the axes of `vmap` require.
    """
    leaves = {name: getattr(point, name) for name in FIELDS}
    if not (point.s is None and point.t is None and point.objective is None):
        return leaves
    x, z, status = point.x, point.z, point.status
    if getattr(x, "shape", ()):
        empty = zeros_like(x, (*x.shape[:-1], 0))
        rows = zeros_like(x, z.shape) if hasattr(z, "shape") else z
        objective = None if status is None else zeros_like(x, getattr(status, "shape", ()))
        rest = {"z_lb": empty, "z_ub": empty, "s": rows, "t": rows, "objective": objective}
    else:
        # It holds something else for each array, such as an axis for `vmap`.
        rest = {"z_lb": x, "z_ub": x, "s": z, "t": z, "objective": status}
    return {name: rest.get(name) if leaf is None else leaf for name, leaf in leaves.items()}
