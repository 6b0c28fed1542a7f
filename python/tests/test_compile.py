"""The PyTorch layer under `torch.compile`."""

import numpy as np
import pytest
import scipy.sparse
import torch
from torch.testing import assert_close

import wgqp
from planted import CONES, of_every_kind, plant, with_failures
from wgqp.torch import Layer, solve


@pytest.fixture(autouse=True)
def fresh_compiler():
    torch.compiler.reset()


@pytest.fixture
def graphs():
    """A backend that lists the graphs that it is given."""

    class Graphs(list):
        def compile(self, graph, inputs):
            self.append(graph)
            return torch._dynamo.lookup_backend("aot_eager")(graph, inputs)

    return Graphs()


def leaves(problem):
    return {name: torch.tensor(array, requires_grad=True) for name, array in problem.items()}


def with_gradients(function, tensors, *rest):
    value = function(tensors, *rest)
    return value, torch.autograd.grad(value, list(tensors.values()))


@pytest.mark.parametrize("backend", ["eager", "aot_eager", "inductor"])
def test_one_graph_gives_the_same_answers_and_gradients(backend):
    tensors = leaves(of_every_kind((3,))[0] | {"ub": np.array(3.0)})
    layer = Layer(kappa=0.1, threads=1)

    def loss(tensors):
        point = layer(**tensors, cones=CONES)
        again = solve(tensors["Q"], point.x, G=np.ones(7), h=-1, lb=[-1.0] * 7, warm_start=point.x)
        return (point.objective + point.s.sum(-1) + again.x.square().sum(-1) * again.status).sum()

    compiled = torch.compile(loss, fullgraph=True, backend=backend)
    assert_close(with_gradients(compiled, tensors), with_gradients(loss, tensors))


def test_a_point_goes_in_and_out():
    problem, answer = plant((3,))
    compiled = torch.compile(solve, fullgraph=True, backend="aot_eager")
    cold = compiled(**leaves(problem))
    warm = compiled(**leaves(problem), warm_start=cold, max_iterations=3, on_unsolved="raise")
    assert_close(warm.objective, torch.tensor(answer["objective"]))


@pytest.mark.parametrize(("kind", "most"), [(torch.tensor, 1), (float, 2)])
def test_a_schedule_of_kappa_does_not_recompile(graphs, kind, most):
    tensors = leaves(plant((3,))[0])

    def loss(tensors, kappa):
        return solve(**tensors, kappa=kappa).x.sum()

    compiled = torch.compile(loss, fullgraph=True, backend=graphs.compile)
    for kappa in map(kind, (1.0, 0.3, 0.1, 0.03, 0.01)):
        assert_close(with_gradients(compiled, tensors, kappa), with_gradients(loss, tensors, kappa))
    assert 1 <= len(graphs) <= most


def test_the_batch_size_can_be_dynamic(graphs):
    def loss(tensors):
        return solve(**tensors).x.sum()

    compiled = torch.compile(loss, fullgraph=True, backend=graphs.compile)
    for count in (2, 3, 4, 9, 17):
        tensors = leaves(plant((count,))[0] | {"Q": np.eye(5)})
        assert_close(with_gradients(compiled, tensors), with_gradients(loss, tensors))
    assert len(graphs) == 2


@pytest.mark.parametrize("mode", [torch.func.jacrev, torch.func.jacfwd])
def test_transforms_compile_too(mode):
    Q, q, A, b, G, h = (torch.tensor(array) for array in plant((3,))[0].values())
    jacobians = torch.vmap(mode(lambda q: solve(Q[0], q, A=A[0], b=b[0], G=G[0], h=h[0]).x))
    assert_close(torch.compile(jacobians, fullgraph=True, backend="aot_eager")(q), jacobians(q))


def test_a_point_can_leave_a_compiled_vmap():
    problem, answer = plant((3,))
    compiled = torch.compile(torch.vmap(lambda arrays: solve(**arrays)), fullgraph=True, backend="aot_eager")
    assert_close(compiled(leaves(problem)).s, torch.tensor(answer["s"]))


def test_unsolved_problems_still_warn():
    with pytest.warns(wgqp.UnsolvedWarning, match="3 of 4"):
        torch.compile(solve, fullgraph=True, backend="aot_eager")(**leaves(with_failures()))


def test_what_a_graph_cannot_hold_breaks_it():
    Q, cones = scipy.sparse.eye(2), np.array([2])
    compiled = torch.compile(lambda q: solve(Q, q, G=-np.eye(2), h=0, cones=cones).x, backend="aot_eager")
    assert_close(compiled(torch.tensor([0.0, -2.0])), torch.ones(2).double())


def test_the_operator_is_exported_and_describes_itself_truly():
    class Model(torch.nn.Module):
        def forward(self, Q, q):
            return solve(Q, q, ub=0.5).x

    inputs = (torch.eye(2), torch.tensor([[-1.0, 1.0]]))
    program = torch.export.export(Model(), inputs)
    assert_close(program.module()(*inputs), torch.tensor([[0.5, -1.0]]), atol=1e-4, rtol=0)
    (node,) = (node for node in program.graph.nodes if node.target == torch.ops.wgqp.run.default)
    arguments = (node.args[0], [inputs[0][None], inputs[1], torch.ones(1, 1)])
    assert set(torch.library.opcheck(node.target, arguments).values()) == {"SUCCESS"}
