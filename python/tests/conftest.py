from typing import Any, NamedTuple

import jax
import pytest

from wgqp._backend import host


class Call(NamedTuple):
    method: str
    count: int
    arrays: dict[str, Any]
    rest: tuple[Any, ...]


@pytest.fixture(autouse=True)
def default_precision() -> None:
    """Some tests turn this on, and so does importing cvxpylayers' solvers."""
    jax.config.update("jax_enable_x64", False)


@pytest.fixture
def calls(monkeypatch: pytest.MonkeyPatch) -> list[Call]:
    """Records what reaches the extension module, which still does the work."""
    recorded: list[Call] = []
    real_open = host.Host._open

    class Recorder:
        def __init__(self, opened: host.Host) -> None:
            self.solver = real_open(opened)
            self.gpu_for = self.solver.gpu_for
            self.solve_lone = lambda *_: None

        def __getattr__(self, method: str) -> Any:
            def call(sizes: tuple[int, ...], arrays: dict[str, Any], *rest: Any) -> Any:
                recorded.append(Call(method, sizes[0], arrays, rest))
                return getattr(self.solver, method)(sizes, arrays, *rest)

            return call

    monkeypatch.setattr(host.Host, "_open", lambda opened: Recorder(opened))
    return recorded
