"""The arguments of the public functions, each with its default and its documentation, defined once.

Each group of arguments is a dataclass, and a function's arguments are a class that inherits its groups.
`takes` gives a function that class's signature, for callers and for type checkers.
"""

import dataclasses
import enum
import functools
import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar

from numpy.typing import ArrayLike

from wgqp._core.options import Backend, Layout, OnUnsolved, Precision
from wgqp._core.results import Point


class Sparse(Protocol):
    """A SciPy sparse matrix or array."""

    def toarray(self) -> Any: ...


Matrix = ArrayLike | Sparse


class _Default(enum.Enum):
    REQUIRED = enum.auto()

    def __repr__(self) -> str:
        return "<required>"


_BY_NAME = (
    "takes only `Q` and `q` by position, since solvers order the rest differently: write G=G, h=h, A=A, b=b"
)

# `Q` and `q` need a default, because `P` can take the place of the first.
_REQUIRED: Any = _Default.REQUIRED


@dataclass(eq=False)
class Problem:
    """
    Q: The quadratic cost, `(..., n, n)`, positive semidefinite. Its symmetric part is used, and a lone
        triangle is refused. Required.
    q: The linear cost, `(..., n)`. Required.
    A: The matrix of `Ax = b`, `(..., m, n)`, or `(n,)` for one row.
    b: Its right-hand side, `(..., m)`.
    G: The matrix of `Gx <= h`, `(..., p, n)`, or `(n,)` for one row.
    h: Its bounds, `(..., p)`. `inf` switches a row off.
    l: Makes rows two-sided, `l <= Gx <= h`, `(..., p)`, with `z` and `t` negative on the lower side. `l == h`
        is an equality, and `-inf` is no limit. With `l`, `h` may be left out.
    rho: The cost of violating each row of `G` by a unit, `(..., p)` or `(..., 1)`. `inf` keeps a row
        hard. Default: every row is hard.
    lb: The bounds `lb <= x`, `(..., n)`. They cost far less than rows, and `-inf` is no bound.
    ub: The bounds `x <= ub`, `(..., n)`, where `inf` is no bound.
    compliance_A: How far each equality gives way for a unit of force, `(..., m)`: a cost of
        `violation^2 / (2 compliance)`. Default: zero, which is rigid.
    compliance_G: The same for each row of `G`, `(..., p)`.
    cones: The sizes of the second-order cones that the last rows of `G` form, in every problem. In a
        cone, `s = h - Gx` keeps `s[0] >= |s[1:]|`. The `h` of its first row can switch it off, and
        the `rho` there can make it elastic.
    P: Another name for `Q`.
    warm_start: An earlier result, any other `Point`, or a guess at `x` alone.
    """

    Q: Matrix | None = _REQUIRED
    q: ArrayLike | None = _REQUIRED
    _: KW_ONLY
    A: Matrix | None = None
    b: ArrayLike | None = None
    G: Matrix | None = None
    h: ArrayLike | None = None
    l: ArrayLike | None = None
    rho: ArrayLike | None = None
    lb: ArrayLike | None = None
    ub: ArrayLike | None = None
    compliance_A: ArrayLike | None = None
    compliance_G: ArrayLike | None = None
    cones: ArrayLike | None = None
    P: Matrix | None = None
    warm_start: Point[ArrayLike] | ArrayLike | None = None

    def __post_init__(self) -> None:
        if self.Q is _REQUIRED and self.P is not None:
            self.Q = None
        if self.Q is _REQUIRED or self.q is _REQUIRED:
            raise TypeError(f"__init__() missing required argument '{'Q' if self.Q is _REQUIRED else 'q'}'")


@dataclass(eq=False, kw_only=True)
class Stopping:
    """
    tolerance: The relative error at which a problem is solved. Default: 1e-5 in f32, 1e-9 in f64.
    max_iterations: The most iterations for one problem. Default: 60.
    """

    tolerance: float | None = None
    max_iterations: int | None = None


@dataclass(eq=False, kw_only=True)
class Settings(Stopping):
    """
    precision: "f32" or "f64", the type of the arithmetic. Default: that of the widest floating-point
        array; "f32" if `backend` is "gpu". Unless "f32" is named here, the problems that f32 leaves
        unfinished or in doubt get a second try, on the CPU in f64.
    """

    precision: Precision | None = None


@dataclass(eq=False, kw_only=True)
class Place:
    """
    backend: "auto" takes a hardware GPU if the batch fits it and is large enough, and otherwise the
        "cpu". "gpu" also accepts a software adapter.
    layout: One problem a GPU "workgroup", a "team" of lanes, or a "thread" (tiny shapes only).
    threads: The CPU backend's threads. Default: one for each core.
    device: The GPU: a number or "cuda:1", a PCI address, or a part of its name. Default: the most powerful
        one that `CUDA_VISIBLE_DEVICES` allows; under `torchrun`, that of the process's local rank.
    """

    backend: Backend = "auto"
    layout: Layout = "auto"
    threads: int | None = None
    device: object = None

    def place(self) -> tuple[Backend, Layout, int | None, str | None]:
        return self.backend, self.layout, self.threads, None if self.device is None else str(self.device)


@dataclass(eq=False, kw_only=True)
class Differentiation:
    """
    kappa: How much derivatives are smoothed, in the units of the cost; 0 for not at all. The answers
        do not depend on it. It is a scalar, which may be a tensor or traced. Default: relative to each
        problem's own scale.
    """

    kappa: ArrayLike | None = None


@dataclass(eq=False, kw_only=True)
class Announcement:
    """
    on_unsolved: "warn" gives one `UnsolvedWarning` a call and "raise" an `UnsolvedError`, with counts
        by status. "ignore" leaves the caller to read `status`.
    """

    on_unsolved: OnUnsolved = "warn"


@dataclass(eq=False, kw_only=True)
class Sharing:
    """
    on_card: Solve float32 CUDA tensors on their own card, without a trip through the host. It has never
        been run on a real card. `wgqp.last_transfer()` says which way they went.
    """

    on_card: bool = False


@dataclass(eq=False)
class SolverCall(Announcement, Settings, Problem):
    pass


@dataclass(eq=False)
class Call(Place, SolverCall):
    pass


@dataclass(eq=False)
class DerivativeOptions(Place, Settings, Announcement, Differentiation):
    pass


@dataclass(eq=False)
class LinearCall(DerivativeOptions, Problem):
    pass


@dataclass(eq=False)
class LayerOptions(Sharing, DerivativeOptions):
    pass


@dataclass(eq=False)
class LayerCall(LayerOptions, Problem):
    pass


@dataclass(eq=False)
class RigidOptions(Place, Stopping, Announcement):
    pass


Given = ParamSpec("Given")
Arguments = TypeVar("Arguments")
Owner = TypeVar("Owner")
Result = TypeVar("Result")


def takes(
    arguments: Callable[Given, Arguments], short_cut: Callable[..., Any] | None = None
) -> Callable[[Callable[[Arguments], Result]], Callable[Given, Result]]:
    """Turns a function of one instance of `arguments` into a function of that class's fields.

    A `short_cut` is first given the tuple and the dictionary of the arguments. It returns a result or `None`.
    """

    def decorate(function: Callable[[Arguments], Result]) -> Callable[Given, Result]:
        def public(*args: Given.args, **kwargs: Given.kwargs) -> Result:
            found: Result | None = short_cut(args, kwargs) if short_cut else None
            return function(_bind(function, arguments, *args, **kwargs)) if found is None else found

        _describe(public, function, arguments)
        return public

    return decorate


def method_takes(
    arguments: Callable[Given, Arguments], short_cut: Callable[..., Any] | None = None
) -> Callable[[Callable[[Owner, Arguments], Result]], Callable[Concatenate[Owner, Given], Result]]:
    """`takes`, for a method."""

    def decorate(method: Callable[[Owner, Arguments], Result]) -> Callable[Concatenate[Owner, Given], Result]:
        def public(self: Owner, /, *args: Given.args, **kwargs: Given.kwargs) -> Result:
            found: Result | None = short_cut(self, args, kwargs) if short_cut else None
            return method(self, _bind(method, arguments, *args, **kwargs)) if found is None else found

        _describe(public, method, arguments)
        return public

    return decorate


@functools.cache
def names_of(arguments: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(arguments))


def _bind(
    function: Any, arguments: Callable[Given, Arguments], /, *args: Given.args, **kwargs: Given.kwargs
) -> Arguments:
    try:
        return arguments(*args, **kwargs)
    except TypeError as error:
        if len(args) > 2 and Problem in getattr(arguments, "__mro__", ()):
            raise TypeError(f"{function.__qualname__}() {_BY_NAME}") from None
        # Python's message names the private class, and the caller knows only the function.
        raise TypeError(f"{function.__qualname__}(){str(error).partition('()')[2]}") from None


def _describe(public: Any, function: Any, arguments: Any) -> None:
    """Gives `public` the name of `function`, and the signature and documentation of its `arguments`."""
    own = inspect.signature(function)
    *owner, _ = own.parameters.values()
    public.__signature__ = own.replace(parameters=[*owner, *inspect.signature(arguments).parameters.values()])
    for name in ("__module__", "__name__", "__qualname__"):
        setattr(public, name, getattr(function, name))
    # `torch.compile` keeps what it has compiled by code object, so each function needs its own.
    public.__code__ = public.__code__.replace(co_name=function.__name__)
    if function.__doc__:
        groups = (group for group in reversed(arguments.__mro__) if inspect.get_annotations(group))
        entries = (inspect.cleandoc(group.__doc__ or "") for group in groups)
        lines = "".join(f"\n    {line}" for entry in entries for line in entry.splitlines())
        public.__doc__ = f"{inspect.cleandoc(function.__doc__)}\n\nArgs:{lines}"
