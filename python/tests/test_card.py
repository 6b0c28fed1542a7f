"""`on_card`, against the CPU in f64.

Without CUDA, tests/support/cuda.rs stands in for its driver, and the host's tensors for a card's. Only the
frameworks' calls for a stream and an address are replaced.
"""

import collections
import ctypes
import json
import os
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import mujoco
import numpy as np
import pytest
import torch
from mujoco import mjx
from numpy.testing import assert_allclose, assert_array_equal

import wgqp
import wgqp.jax
import wgqp.mjx
import wgqp.torch
from wgqp import Status, Transfer
from wgqp.jax import _primitive
from wgqp.torch import _operator

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="memory is shared only on Linux")

ROOT = Path(__file__).parents[2]
IS_REAL = torch.cuda.is_available()
STREAM = 7
with_stand_in = pytest.mark.skipif(IS_REAL, reason="it needs the stand-in's log or faults")
ON_CARD = {"on_card": True, "kappa": 1e-2}
Copy = collections.namedtuple("Copy", "way stream bytes")


def built(name, *arguments):
    command = ["cargo", arguments[0], "--locked", "--quiet", "--message-format=json", *arguments[1:]]
    lines = map(json.loads, subprocess.check_output(command, cwd=ROOT).splitlines())
    return next(file for line in lines for file in map(Path, line.get("filenames", ())) if file.name == name)


@pytest.fixture(scope="module")
def stand_in():
    """With that name inside it, it is found once it has been loaded."""
    link = "-Clink-arg=-Wl,-soname,libcuda.so"
    return built("libcuda.so", "rustc", "--example=cuda", "--crate-type=cdylib", "--", link)


@pytest.fixture(scope="module")
def driver(request):
    if not IS_REAL:
        ctypes.CDLL(str(request.getfixturevalue("stand_in")))


@pytest.fixture
def copies(driver, monkeypatch, tmp_path):
    """Gives the driver's calls since it was last asked."""
    log = tmp_path / "log"
    if not IS_REAL:
        monkeypatch.setenv("WGQP_CUDA_LOG", str(log))
        monkeypatch.setattr(_operator, "_stream", lambda _: STREAM)
        monkeypatch.setattr(_primitive, "_stream", lambda _: STREAM)
        monkeypatch.setattr(_primitive, "_address", lambda buffer: np.asarray(buffer).ctypes.data)
        monkeypatch.setattr(_primitive, "_CUDA", "cpu")

    def taken():
        lines = log.read_text().splitlines() if log.exists() else []
        log.write_text("")
        return [Copy(way, int(stream), int(size)) for way, stream, size in map(str.split, lines)]

    return taken


def tensors(problem, **options):
    device = "cuda" if IS_REAL else "cpu"
    return {
        name: torch.tensor(np.float32(array), device=device, **options) for name, array in problem.items()
    }


def host(array):
    return array.numpy(force=True) if isinstance(array, torch.Tensor) else np.asarray(array)


def close(found, expected, what=""):
    assert_allclose(host(found), expected, atol=5e-3 * max(1, np.abs(expected).max(initial=0)), err_msg=what)


def robots(batch=(6, 5)):
    """Every kind of row. `Q` is shared, `q` varies along one axis, and `rho` and `lb` are scalars."""
    rng = np.random.default_rng(0)
    root = rng.normal(size=(3, 3))
    problem = {"Q": root @ root.T + np.eye(3), "q": 3 * rng.normal(size=(batch[0], 1, 3))}
    problem |= {"A": rng.normal(size=(*batch, 1, 3)), "b": np.zeros(1), "compliance_A": np.full(1, 0.5)}
    problem |= {
        "G": rng.normal(size=(*batch, 5, 3)),
        "h": np.array([0.3, 0.3, 0.5, 0, 0]),
        "rho": 1.0,
        "lb": -1.0,
    }
    return {name: np.float32(array).astype(float) for name, array in problem.items()}


WEIGHTS = {"x": 1.0, "y": 0.3, "z": -0.2, "s": 0.1, "t": 0.4, "objective": 0.5}


def loss(point, names=WEIGHTS):
    return sum(WEIGHTS[name] * getattr(point, name).sum() for name in names)


@pytest.mark.parametrize("names", [["x"], ["objective"], list(WEIGHTS)], ids=str)
def test_gpu_answers_and_gradients_in_pytorch(copies, names):
    problem = robots()
    expected, given = wgqp.linearize(**problem, cones=[3], kappa=1e-2), tensors(problem, requires_grad=True)
    found = wgqp.torch.solve(**given, cones=[3], **ON_CARD)
    assert wgqp.last_transfer().route == "card" and found.x.device == given["q"].device
    for name in (*WEIGHTS, "status", "z_lb", "z_ub"):
        close(getattr(found, name), getattr(expected.solution, name), name)
    loss(found, names).backward()
    assert wgqp.last_transfer().route == "card"
    for name, gradient in expected.backward(**{name: WEIGHTS[name] for name in names}).items():
        close(given[name].grad, gradient, name)


def test_gpu_forward_mode_vmap_and_compile_in_pytorch(copies):
    problem = robots()
    expected, given = wgqp.linearize(**problem, cones=[3], kappa=1e-2), tensors(problem)

    def answers(q, h):
        point = wgqp.torch.solve(**given | {"q": q, "h": h}, cones=[3], **ON_CARD)
        return {name: getattr(point, name) for name in WEIGHTS}

    q, h = given["q"], given["h"]
    _, changes = torch.func.jvp(answers, (q, h), (torch.ones_like(q), h))
    for name, change in changes.items():
        close(change, getattr(expected.jvp(q=1, h=problem["h"]), name), name)
    jacobian = torch.func.jacrev(lambda h: answers(q, h)["x"].sum((0, 1)))(h)
    close(jacobian, expected.backward(["h"], x=np.eye(3)[:, None, None])["h"])
    assert wgqp.last_transfer().route == "card"
    compiled = torch.compile(lambda h: answers(q, h)["x"], fullgraph=True, backend="aot_eager")
    close(torch.autograd.grad(compiled(h.requires_grad_()).sum(), h)[0], expected.backward(x=1)["h"])
    assert wgqp.last_transfer().route == "card"


def test_gpu_both_modes_under_jit_vmap_and_a_warm_scan_in_jax(copies):
    problem = robots()
    expected = wgqp.linearize(**problem, cones=[3], kappa=1e-2)
    given = {name: jnp.asarray(array) for name, array in problem.items()}

    def solve(arrays, kappa=1e-2, **options):
        return wgqp.jax.solve(**arrays, cones=[3], on_card=True, kappa=kappa, **options)

    close(solve(given).x, expected.solution.x)
    axes = {name: 0 if name in ("q", "A", "G") else None for name in given}
    gradients = jax.jit(jax.grad(lambda arrays, kappa: loss(jax.vmap(solve, (axes, None))(arrays, kappa))))
    found = gradients(given, 1e-2)
    for name, gradient in expected.backward(**WEIGHTS).items():
        close(found[name], gradient, name)
    assert wgqp.last_transfer().route == "card"
    _, change = jax.jvp(lambda h: solve(given | {"h": h}), [given["h"]], [given["h"]])
    close(change.s, expected.jvp(h=problem["h"]).s)

    # From a solution, one iteration is enough. From a cold start it would not be.
    def again(point, _):
        return solve(given, warm_start=point, max_iterations=2), None

    close(jax.lax.scan(again, solve(given), length=2)[0].x, expected.solution.x)
    assert wgqp.last_transfer().route == "card"


def test_gpu_a_guess_at_x_alone_owes_nothing_to_the_call_before(copies):
    given = tensors(robots())
    options = {"cones": [3], "warm_start": tensors({"x": np.ones(3)})["x"], "max_iterations": 2, **ON_CARD}
    first, second = (wgqp.torch.solve(**given, **options, on_unsolved="ignore") for _ in range(2))
    assert wgqp.last_transfer().route == "card" and Status.MAX_ITERATIONS in first.status
    assert_array_equal(host(first.x), host(second.x))


def test_gpu_a_step_of_mjx_and_its_gradient(copies):
    ball = '<body pos="0 0 .099"><joint type="slide" frictionloss="1"/><geom size=".1"/></body>'
    floor = '<geom type="plane" size="1 1 1"/>'
    model = mujoco.MjModel.from_xml_string(f"<mujoco><worldbody>{floor}{ball}</worldbody></mujoco>")
    ours = mjx.put_model(model)

    def theirs(height):
        data = mujoco.MjData(model)
        data.qpos = height
        mujoco.mj_step(model, data)
        return data.qvel[0]

    def speed(height):
        return wgqp.mjx.step(ours, mjx.make_data(ours).replace(qpos=height[None]), on_card=True).qvel[0]

    found = jax.jit(jax.value_and_grad(speed))(-0.002)
    assert_allclose(found, [theirs(-0.002), (theirs(-0.0019) - theirs(-0.0021)) / 2e-4], rtol=1e-2)
    assert wgqp.last_transfer().route == "card"


def equalities(count):
    """The nearest point to -q at which x0 = 1 and x1 = 1."""
    A = np.tile(np.eye(3)[:2], (count, 1, 1))
    return {
        "Q": np.eye(3),
        "q": np.arange(3.0 * count).reshape(count, 3) / count,
        "A": A,
        "b": np.ones((count, 2)),
    }


@with_stand_in
def test_gpu_a_steady_call_copies_within_the_card_on_the_callers_stream_and_fetches_nothing(copies):
    given = tensors(equalities(70_000), requires_grad=True)
    for _ in range(2):
        copies()
        x = wgqp.torch.solve(**given, **ON_CARD).x
        (gradient,) = torch.autograd.grad(x[:, 2].sum(), given["Q"])
    assert {(copy.way, copy.stream) for copy in copies() if copy.bytes != 70_000} == {("within", STREAM)}
    assert wgqp.last_transfer() == Transfer("card")
    # That is more than one chunk, and the sum has them all.
    close(x[:, 2], -host(given["q"])[:, 2])
    assert gradient[2, 2] == pytest.approx(host(given["q"])[:, 2].sum(dtype=float), rel=1e-3)


@with_stand_in
def test_gpu_the_memory_of_old_batch_sizes_is_given_back(copies):
    for power in range(1, 11):
        wgqp.torch.solve(**tensors(equalities(2**power)), **ON_CARD)
    ways = collections.Counter(copy.way for copy in copies())
    assert ways["import"] >= 10 and ways["import"] - ways["destroy"] <= 6


def test_gpu_only_the_problems_in_doubt_come_to_the_host(copies):
    problem = equalities(40)
    problem["A"][[3, 4, 30], 1] = [1, 1e-4, 0]
    problem["b"][[3, 4, 30], 1] = 1 + 2.0**-10
    problem["A"][17, 1], problem["b"][17] = [1, 0, 0], [1, 2]
    problem = {name: np.float32(array).astype(float) for name, array in problem.items()}
    expected, given = wgqp.linearize(**problem, on_unsolved="ignore"), tensors(problem, requires_grad=True)
    wgqp.torch.solve(**tensors(equalities(40)), **ON_CARD)
    copies()
    with pytest.warns(wgqp.UnsolvedWarning, match="1 of 40 problems .*: 1 infeasible"):
        found = wgqp.torch.solve(**given, **ON_CARD)
    assert wgqp.last_transfer() == Transfer("card", fetched=4)
    assert IS_REAL or sum(copy.bytes for copy in copies() if copy.way == "down") == 4 * (9 + 4 * 11)
    is_solved = expected.solution.status == Status.SOLVED
    assert_array_equal(host(found.status), expected.solution.status)
    assert_allclose(host(found.x)[is_solved], expected.solution.x[is_solved], rtol=1e-4, atol=1e-5)
    found.x.sum().backward()
    assert wgqp.last_transfer() == Transfer("card", fetched=3)
    for name, gradient in expected.backward(x=1).items():
        assert_allclose(host(given[name].grad), gradient, rtol=1e-3, atol=1e-3, err_msg=name)


def test_gpu_a_lone_triangle_and_a_seed_that_overflows_are_treated_as_on_the_host(copies):
    problem = equalities(40)
    given = tensors(problem, requires_grad=True)
    x = wgqp.torch.solve(**given, **ON_CARD).x
    seed = torch.ones_like(x)
    seed[5, 0] = torch.inf
    with pytest.warns(wgqp.UnsolvedWarning, match="1 of 40 .*invalid_input"):
        x.backward(seed)
    assert given["Q"].grad.isnan().all() and given["q"].grad.isnan().any(1).nonzero().tolist() == [[5]]
    Q = np.tile(np.eye(3), (40, 1, 1))
    Q[[20, 31], 0, 1] = 0.5
    with pytest.raises(ValueError, match=r"triangle.*in problem 20"):
        wgqp.torch.solve(**tensors(problem | {"Q": Q}), **ON_CARD)


@pytest.mark.parametrize(
    "variables, options, reason",
    [
        (3, {"on_card": False}, "is off"),
        (3, {"precision": "f64"}, "f64"),
        (3, {"backend": "cpu"}, "'cpu'"),
        (130, {}, "too many variables for the GPU"),
    ],
)
def test_gpu_what_a_card_cannot_do_goes_through_the_host(copies, variables, options, reason):
    problem = {"Q": 2 * np.eye(variables), "q": np.arange(2.0 * variables).reshape(2, -1)}
    for layers, given in ((wgqp.torch, tensors(problem)), (wgqp.jax, jax.tree.map(jnp.asarray, problem))):
        close(layers.solve(**given, **ON_CARD | options).x, -problem["q"] / 2)
        assert wgqp.last_transfer().route == "host" and reason in wgqp.last_transfer().reason


ALONE = """
import torch, wgqp.torch
wgqp.torch._operator._stream = lambda _: 0
for _ in range(2):
    assert wgqp.torch.solve(torch.eye(2), torch.ones(2), on_card=True).x.allclose(-torch.ones(2))
print(wgqp.last_transfer())
"""


@with_stand_in
@pytest.mark.parametrize(
    "fault, reason", [(None, "not installed"), ("import", "NOT_SUPPORTED"), ("stale", "does not arrive")]
)
def test_gpu_a_driver_that_fails_the_first_exchange_is_not_trusted(stand_in, fault, reason, tmp_path):
    log, environment = tmp_path / "log", dict(os.environ)
    if fault:
        environment |= {"LD_LIBRARY_PATH": stand_in.parent, "WGQP_CUDA_FAULT": fault, "WGQP_CUDA_LOG": log}
    printed = subprocess.check_output([sys.executable, "-c", ALONE], env=environment, text=True)
    assert "route='host'" in printed and reason in printed
    assert not fault or log.read_text().count("import") == 1


@with_stand_in
@pytest.mark.parametrize("fault, line, code", [("", "right both ways", 0), ("stale", "**FAILED**", 1)])
def test_gpu_the_command_checks_the_exchange(stand_in, fault, line, code):
    environment = os.environ | {"LD_LIBRARY_PATH": stand_in.parent, "WGQP_CUDA_FAULT": fault}
    command = [built("wgqp", "build", "--test=cli"), "check", "--only=cuda"]
    done = subprocess.run(command, env=environment, text=True, capture_output=True)
    assert done.returncode == code and f"cuda:0: {line}" in done.stdout
