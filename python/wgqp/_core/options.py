"""The options that are words, and the choice of precision."""

from typing import Any, Literal, NamedTuple, get_args

import numpy as np

Backend = Literal["auto", "gpu", "cpu"]
Layout = Literal["auto", "workgroup", "thread", "team"]
Precision = Literal["f32", "f64"]
OnUnsolved = Literal["warn", "raise", "ignore"]
Query = Literal["signed_distance", "closest_points", "scale_factor"]


def check_choice(name: str, word: object, choices: Any) -> None:
    """Refuses a word that is not in the `Literal` type `choices`."""
    if word not in get_args(choices):
        words = ", ".join(map(repr, get_args(choices)))
        raise ValueError(f"invalid `{name}`: {word!r} is not one of {words}")


class Arithmetic(NamedTuple):
    """The floating-point types of a call."""

    working: np.dtype[Any]
    """The type of the first try, and of the answers."""
    second_try: bool
    """Whether what f32 leaves unfinished is solved again in f64."""
    inputs: np.dtype[Any]
    """The type that keeps every digit of the inputs that either try can use."""


def choose_arithmetic(precision: Precision | None, backend: Backend, itemsize: int) -> Arithmetic:
    """The types for inputs whose widest float has `itemsize` bytes."""
    single, double = np.dtype(np.float32), np.dtype(np.float64)
    if precision is None:
        inputs = double if itemsize > 4 else single
        working = single if backend == "gpu" else inputs
        return Arithmetic(working, second_try=working == single, inputs=inputs)
    check_choice("precision", precision, Precision)
    if precision == "f64" and backend == "gpu":
        raise ValueError("invalid `precision`: the GPU runs 'f32' only")
    working = double if precision == "f64" else single
    return Arithmetic(working, second_try=False, inputs=working)
