"""A flat pass on the memory of a CUDA card. Only the problems that need a second try come to the host."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._backend.slices import renumbered
from wgqp._core.operation import Pass
from wgqp._core.results import Status, Transfer
from wgqp._core.shapes import Shape, joint_sizes
from wgqp._qp.operation import Qp

_last: Transfer | None = None


def last_transfer() -> Transfer | None:
    """Which way the arrays went in this process's last pass of a PyTorch or JAX layer, in either direction.

    JAX runs a pass some time after its call has returned, so wait for the result first.
    """
    return _last


def note(transfer: Transfer) -> None:
    global _last
    _last = transfer


def why_not(step: Pass, shapes: Sequence[Shape], is_on_card: bool) -> str | None:
    """Why a pass must go through the host, as far as can be told before it runs."""
    qp = step.operation
    if not isinstance(qp, Qp):
        return "collision, contact and simulation always do"
    if not qp.on_card:
        return "`on_card` is off"
    if qp.dtype != "float32" or qp.precision == "f64" or qp.backend == "cpu":
        return "f64 needs the CPU" if qp.backend != "cpu" else "`backend` is 'cpu'"
    named = dict(zip(step.names, shapes, strict=True))
    if math.prod(named.get("kappa", ())) != 1 or any(0 in shape[: step.rank] for shape in shapes):
        return "the batch is empty, or has more than one `kappa`"
    return _native.cuda_fault() if is_on_card else "the arrays are not on one CUDA card"


class Held(NamedTuple):
    """A C-contiguous array on the card, with a row for each problem or one for all."""

    address: int
    shape: Shape
    dtype: np.dtype[Any]

    def spans(self, problems: NDArray[Any]) -> list[tuple[int, int]]:
        """The address and bytes of each run of these problems' rows."""
        each = math.prod(self.shape[1:]) * self.dtype.itemsize
        runs = np.split(problems, np.flatnonzero(np.diff(problems) != 1) + 1) if self.shape[0] > 1 else [[0]]
        return [(self.address + int(run[0]) * each, len(run) * each) for run in runs if each]


class _Request(NamedTuple):
    kind: str
    sizes: tuple[int, int, int, int]
    cones: Sequence[int]
    layout: str
    tolerance: float | None
    max_iterations: int | None
    second_try: bool
    kappa: float | None


class _Memory(NamedTuple):
    """Some problems' rows of the arrays on a card."""

    card: "_native.Card"
    stream: int
    problems: NDArray[Any]

    def read(self, array: Held) -> NDArray[Any]:
        values = np.empty((min(array.shape[0], len(self.problems)), *array.shape[1:]), array.dtype)
        self.card.read(self.stream, array.spans(self.problems), values.ravel().view(np.uint8))
        return values

    def write(self, array: Held, values: NDArray[Any]) -> None:
        flat = np.ascontiguousarray(values, array.dtype).ravel()
        self.card.write(self.stream, array.spans(self.problems), flat.view(np.uint8))


def run(step: Pass, given: Sequence[Held], made: Sequence[Held], stream: int) -> None:
    """Fills the arrays that are `made`, after the work that is on `stream`, and waits until they are full."""
    qp = step.operation
    assert isinstance(qp, Qp)
    inputs = dict(zip(step.names, given, strict=True))
    outputs = dict(zip(step.outputs(tuple(array.shape for array in given)), made, strict=True))
    counts = joint_sizes(tuple((name, array.shape) for name, array in inputs.items())).counts
    whole = _Memory(_native.Card(inputs["q"].address), stream, np.arange(counts[0]))
    kappa = whole.read(inputs["kappa"]).item() if "kappa" in inputs else qp.kappa
    settings = (qp.layout, qp.tolerance, qp.max_iterations, qp.arithmetic.second_try, kappa)
    try:
        request = _Request(step.kind, counts, qp.cones, *settings)
        arrays = _addresses(inputs, "kappa"), _addresses(outputs, "from_second_try")
        picked, by_status = whole.card.run(stream, request, *arrays)
    except (RuntimeError, ValueError, MemoryError) as error:
        note(Transfer("host", str(error)))
        for name, values in step.run([whole.read(array) for array in given]).items():
            whole.write(outputs[name], values)
        return
    note(Transfer("card", fetched=len(picked)))
    if step.kind == "forward":
        whole.write(outputs["from_second_try"], np.zeros(counts[0], bool))
    status = np.repeat(np.arange(len(by_status)), by_status)
    if picked:
        status = np.r_[status, _again(step, qp, whole._replace(problems=np.array(picked)), inputs, outputs)]
    if step.kind == "forward":
        qp.announce_failures(status)
    else:
        qp.announce_doubts({"status": np.array(Status.SOLVED)}, status)


def _addresses(arrays: Mapping[str, Held], other: str) -> dict[str, tuple[int, int]]:
    own = {name: (array.address, math.prod(array.shape)) for name, array in arrays.items() if name != other}
    return {name: span for name, span in own.items() if span[1]}


def _again(
    step: Pass, qp: Qp, picked: _Memory, inputs: Mapping[str, Held], outputs: Mapping[str, Held]
) -> NDArray[Any]:
    """Has the CPU do the picked problems, with its second try. Returns their statuses."""
    step = step._replace(operation=dataclasses.replace(qp, backend="cpu", on_unsolved="ignore"))
    arrays = {name: picked.read(array) for name, array in inputs.items()}
    try:
        if step.kind == "forward":
            found = step.run(list(arrays.values()))
            status = found["status"]
        else:
            found, status = step.derive(arrays, step.outputs(tuple(own.shape for own in arrays.values())))
    except ValueError as error:
        raise ValueError(renumbered(str(error), picked.problems.tolist())) from None
    for name, array in outputs.items():
        is_sum = step.kind == "backward" and array.shape[0] < inputs["status"].shape[0]
        picked.write(array, found[name] + picked.read(array) if is_sum else found[name])
    return status.ravel()
