"""From the shapes that an operation describes to the extension module's."""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wgqp import _native
from wgqp._core.shapes import Arrays, Shape, broadcast
from wgqp._rigid.arguments import Axes
from wgqp._rigid.convex_shape import SIZE_PLACES, ConvexShape, build, build_once, parts_of
from wgqp._rigid.operation import Rigid

# A shape as literals: its kind, its geometry, and each size's name with its values, or else with the name of
# the input that holds them.
Form = tuple[str, str, tuple[tuple[str, tuple[float, ...] | str], ...]]


@dataclass(frozen=True, kw_only=True)
class Shaped(Rigid):
    """An operation on shapes, whose sizes may be among its inputs."""

    forms: tuple[Form, ...]
    """One for each pose."""

    @functools.cached_property
    def sizes(self) -> dict[str, tuple[list[int], list[int]]]:
        """For each input that is a size: the poses that have it, and its places among their four values."""
        sizes: dict[str, tuple[list[int], list[int]]] = {}
        for pose, (_, _, arguments) in enumerate(self.forms):
            for argument, source in arguments:
                if isinstance(source, str):
                    sizes.setdefault(source, ([], list(SIZE_PLACES[argument])))[0].append(pose)
        return sizes

    def size_gradient(self, name: str, by_pose: NDArray[Any]) -> NDArray[Any]:
        """The gradient of such an input, from each pose's four, `(..., k, 4)`."""
        poses, places = self.sizes[name]
        whole: NDArray[Any] = by_pose[..., poses, :].sum(-2)[..., places]
        return whole if len(places) > 1 else whole[..., 0]

    def with_size_tangents(self, tangents: Arrays, rank: int) -> dict[str, NDArray[Any]]:
        """The `tangents`, with those of the sizes as one array `size` of each pose's four."""
        batch = broadcast(each.shape[:rank] for each in tangents.values())
        given, sizes = dict(tangents), np.zeros((*batch, len(self.forms), 4), "f4")
        for name, (poses, places) in self.sizes.items():
            if (tangent := given.pop(name, None)) is not None:
                rows = tangent.reshape((*tangent.shape[:rank], 1, len(places)))
                sizes[..., np.array(poses)[:, None], places] = rows
        return given | {"size": sizes}


def forms_of(
    shapes: Sequence[ConvexShape], *, every_size: bool
) -> tuple[tuple[Form, ...], dict[str, Any], dict[str, Axes]]:
    """Each shape's form, and the sizes that are inputs, with their axes."""
    given: dict[str, Any] = {}
    axes: dict[str, Axes] = {}
    forms: list[Form] = []
    # A size that many poses share is one input.
    names: dict[tuple[str, int], str] = {}
    for pose, shape in enumerate(shapes):
        kind, sizes, geometry = parts_of(shape)
        arguments: list[tuple[str, Any]] = []
        for argument, value in sizes.items():
            own = (3,) if len(SIZE_PLACES[argument]) == 3 else ()
            if not every_size and (numbers := _numbers(value, own)):
                arguments.append((argument, numbers))
                continue
            name = size_name(pose, argument)
            name = name if every_size else names.setdefault((argument, id(value)), name)
            given[name], axes[name] = value, own
            arguments.append((argument, name))
        forms.append((kind, geometry, tuple(arguments)))
        check_form(pose, forms[-1])
    return tuple(forms), given, axes


def size_name(pose: int, argument: str) -> str:
    return f"shapes[{pose}].{argument}"


def _numbers(value: Any, own: Shape) -> tuple[float, ...]:
    """Its entries, if it is one finite size of Python's numbers."""
    entries = (value if isinstance(value, list | tuple) and len(value) == own[0] else ()) if own else [value]
    is_plain = all(isinstance(entry, int | float) and math.isfinite(entry) for entry in entries)
    return tuple(map(float, entries)) if is_plain else ()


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
