"""The options that are words, and the choice of precision."""

from typing import Any, Literal, get_args

import numpy as np

Backend = Literal["auto", "gpu", "cpu"]
Layout = Literal["auto", "workgroup", "thread"]
Precision = Literal["f32", "f64"]
OnUnsolved = Literal["warn", "raise", "ignore"]

DEFAULT_KAPPA = 1e-3


def check_choice(name: str, word: object, choices: Any) -> None:
    """Refuses a word that is not in the `Literal` type `choices`."""
    if word not in get_args(choices):
        words = ", ".join(map(repr, get_args(choices)))
        raise ValueError(f"invalid `{name}`: {word!r} is not one of {words}")


def working_dtype(precision: Precision | None, backend: Backend, itemsize: int) -> np.dtype[Any]:
    """The type of the arithmetic, for inputs whose widest float has `itemsize` bytes."""
    if precision is None:
        precision = "f64" if itemsize > 4 and backend != "gpu" else "f32"
    check_choice("precision", precision, Precision)
    if precision == "f64" and backend == "gpu":
        raise ValueError("invalid `precision`: the GPU runs 'f32' only")
    return np.dtype(np.float64 if precision == "f64" else np.float32)
