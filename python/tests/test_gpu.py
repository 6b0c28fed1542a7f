"""The GPU backend, on any adapter. Without one, pass `-k 'not gpu'`."""

import jax
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import wgqp
import wgqp.jax
import wgqp.torch
from planted import broadcast_problem, plant


@pytest.mark.parametrize("layout", ["workgroup", "thread"])
def test_a_solver_keeps_its_pipelines_and_runs_float64_in_f32(layout):
    problem, answer = plant((3, 4))
    solver = wgqp.Solver(backend="gpu", layout=layout)
    first, second = solver.solve(**problem), solver.solve(**problem)
    assert (first.report.backend, first.report.layout) == ("gpu", layout)
    assert first.report.compile_time > 0 and second.report.compile_time == 0
    assert second.all_solved() and second.x.dtype == np.float32
    assert_allclose(second.x, answer["x"], atol=2e-3)


def test_f64_stays_on_the_cpu():
    problem, _ = plant((3,))
    assert wgqp.solve(**problem).report.backend == "cpu"
    with pytest.raises(ValueError, match="`precision`"):
        wgqp.solve(**problem, backend="gpu", precision="f64")


def test_torch_gradients_match_the_cpus():
    tensors = [torch.tensor(array, requires_grad=True) for array in broadcast_problem().values()]

    def gradients(**options):
        return torch.autograd.grad(wgqp.torch.solve(*tensors, **options).x.sin().sum(), tensors)

    torch.testing.assert_close(
        gradients(backend="gpu", layout="workgroup"), gradients(), atol=2e-3, rtol=2e-3
    )


def test_jax_jacobians_match_the_cpus():
    problem = broadcast_problem()

    def jacobians(**options):
        return jax.jit(jax.jacrev(lambda problem: wgqp.jax.solve(**problem, **options).x))(problem)

    found, expected = jacobians(backend="gpu", layout="workgroup"), jacobians(backend="cpu", precision="f64")
    for name in problem:
        assert_allclose(found[name], expected[name], atol=2e-3, rtol=2e-3)
