"""From the shapes that an operation describes to the extension module's."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._core.shapes import Arrays, broadcast
from wgqp._rigid.convex_shape import SIZE_PLACES, build, build_once

# A shape as literals: its kind, its geometry, and each size's name with its values, or else with the name of
# the input that holds them.
Form = tuple[str, str, tuple[tuple[str, tuple[float, ...] | str], ...]]


def check_form(pose: int, form: Form) -> None:
    """Refuses a bad shape at once, if none of its sizes is an input."""
    if not any(isinstance(source, str) for _, source in form[2]):
        with _blaming(pose):
            build_once(*form)


def build_all(
    forms: Sequence[Form], inputs: Arrays, rank: int
) -> tuple[list[_native.ConvexShape], NDArray[Any]]:
    """The shapes, and the index among them of each pose's, `(..., k)`. The inputs have `rank` batch axes."""
    shapes: list[_native.ConvexShape] = []
    places: dict[Form, NDArray[Any]] = {}
    for pose, form in enumerate(forms):
        if form not in places:
            with _blaming(pose):
                built, indices = _variants(form, inputs, rank)
            places[form] = indices + len(shapes)
            shapes += built
    batch = broadcast([(1,) * rank, *(each.shape for each in places.values())])
    indices = np.empty((*batch, len(forms)), np.int32)
    for pose, form in enumerate(forms):
        indices[..., pose] = places[form]
    return shapes, indices


def _variants(form: Form, inputs: Arrays, rank: int) -> tuple[list[_native.ConvexShape], NDArray[Any]]:
    """A shape for each of the sizes that the batch gives this form, and the index of each place's."""
    kind, geometry, arguments = form
    arrays = {name: inputs[source] for name, source in arguments if isinstance(source, str)}
    if not arrays:
        return [build_once(*form)], np.zeros((), np.intp)
    batch = broadcast(array.shape[:rank] for array in arrays.values())
    count = math.prod(batch)
    columns: list[Iterator[Any]] = []
    for name, source in arguments:
        if name in arrays:
            whole = np.broadcast_to(arrays[name], batch + arrays[name].shape[rank:])
            columns.append(map(tuple, whole.reshape(count, len(SIZE_PLACES[name])).tolist()))
        else:
            columns.append(iter([tuple(source)] * count))
    distinct: dict[tuple[Any, ...], int] = {}
    rows = zip(*columns, strict=True)
    indices = np.array([distinct.setdefault(row, len(distinct)) for row in rows], np.intp)
    sizes = [tuple(zip((name for name, _ in arguments), row, strict=True)) for row in distinct]
    if len(sizes) == 1:
        return [build_once(kind, geometry, sizes[0])], indices.reshape(batch)
    return [build(kind, geometry, dict(each)) for each in sizes], indices.reshape(batch)


@contextlib.contextmanager
def _blaming(pose: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"`shapes[{pose}]`: {error}") from None
