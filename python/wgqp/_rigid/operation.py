"""What collision and contact share: float32 rows, and a forward mode made of reverse passes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._backend.flatten import rows_of
from wgqp._backend.operation import Solving
from wgqp._backend.slices import work_of
from wgqp._core.operation import Derivatives
from wgqp._core.shapes import COTANGENT, Arrays, Shape, broadcast
from wgqp._rigid.arguments import INDICES


@dataclass(frozen=True, kw_only=True)
class Rigid(Solving):
    """Its *problems* are pairs or worlds."""

    dtype: str = "float32"
    """It is float64 where the positions are. The arithmetic is float32 once they have been subtracted."""

    @property
    def largest_seed(self) -> float:
        # Past this, a step would give zeros.
        return _native.LARGEST

    def run(
        self,
        module: str,
        method: str,
        rows: Arrays,
        lead: Shape,
        kappas: NDArray[Any] | None,
        size: tuple[int, int],
        *rest: Any,
    ) -> dict[str, NDArray[Any]]:
        """The flat results of a native call, for problems of about this `size` in variables and rows.

        `rows` are from `flatten`. The solver takes one `kappa` a call, and `vmap` can give many.
        """

        def run(count: int, rows: Arrays, kappa: float | None) -> dict[str, NDArray[Any]]:
            _native.check(None, None, kappa)
            counts = (count, size[0], 0, size[1])
            work = self._solves * work_of(counts, max_iterations=self.max_iterations)
            return self._host.run(module, counts, rows, method, kappa, *rest, work=work)

        count = math.prod(lead)
        if kappas is None or kappas.size <= 1 or count == 0:
            return run(count, rows, self.kappa if kappas is None else float(kappas.sum()))
        padded = kappas.reshape(kappas.shape + (1,) * (len(lead) - kappas.ndim))
        kappas = np.broadcast_to(padded, lead).ravel()
        found: dict[str, NDArray[Any]] = {}
        for kappa in np.unique(kappas).tolist():
            places = np.flatnonzero(kappas == kappa)
            chosen = {name: each[places] if len(each) > 1 else each for name, each in rows.items()}
            for name, values in run(len(places), chosen, kappa).items():
                each = values.size // len(places)
                whole = found.setdefault(name, np.empty((count, each), values.dtype))
                whole[places] = values.reshape(len(places), each)
        return found

    @property
    def _solves(self) -> int:
        """About how many times a call solves each problem."""
        return 2


def origin_at(position: NDArray[Any]) -> NDArray[Any]:
    """A point to measure positions from. One that is not finite must stay so, and be refused."""
    return np.where(np.isfinite(position), position, np.float64(0))


def flatten(arrays: Arrays, lead: Shape, each: Mapping[str, Shape]) -> dict[str, NDArray[Any]]:
    """A row for each problem, or one that all share, of every array whose shape for one is in `each`."""
    rows = {}
    for name, array in arrays.items():
        if (own := each.get(name.removeprefix(COTANGENT))) is not None:
            whole = array if array.shape == lead + own else np.broadcast_to(array, lead + own)
            rows[name] = rows_of(whole, len(lead), np.dtype("i4" if name in (*INDICES, "shape") else "f4"))
    return rows


def transpose(
    backward: Callable[[Arrays], Arrays], outputs: Mapping[str, Shape], tangents: Arrays, lead: Shape
) -> Derivatives:
    """Forward mode, from a reverse pass for each value that one problem gives. All directions share those.

    `backward` gives each problem's `status`, and its gradients under the names of the `tangents`. The
    problems' axes are `lead`, and the tangents may be longer on those of length 1.
    """
    rank, status = len(lead), np.zeros(lead, np.int32)
    joint = broadcast([lead, *(tangent.shape[:rank] for tangent in tangents.values())])
    changes = {name: np.zeros(joint + own, np.float32) for name, own in outputs.items()}
    for name, own in outputs.items():
        for place in np.ndindex(own):
            seed = np.zeros(own, np.float32)
            seed[place] = 1
            found = backward({COTANGENT + name: seed})
            status = np.maximum(status, found["status"])
            for key, tangent in tangents.items():
                share = found[key] * tangent
                changes[name][(..., *place)] += share.sum(tuple(range(rank, share.ndim)))
    return changes, status
