"""Tells a caller who seems to have given only one triangle of `Q`."""

import warnings

from wgqp._core.unsolved import caller_level


class LoneTriangleWarning(UserWarning):
    """One triangle of `Q` is all zero and the other is not. It is not mirrored, as OSQP and PIQP would."""


def warn_of_lone_triangle(index: tuple[int, ...]) -> None:
    """Warns of the problem at `index` in the batch, which is empty if every problem has the same `Q`."""
    place = f", first in problem {list(index)}" if index else ""
    message = (
        f"one triangle of `Q` is all zero and the other is not{place}. wgqp uses the symmetric part, which "
        "halves the entries off the diagonal. If you stored one triangle of a symmetric matrix, as for OSQP "
        "or PIQP, give all of it: Q + Q' - diag(Q)"
    )
    warnings.warn(message, LoneTriangleWarning, stacklevel=caller_level())
