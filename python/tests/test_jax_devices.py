"""JAX on two devices, for a solve and its closed form. It needs no PyTorch, so the newest JAX runs it."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding
from jax.sharding import PartitionSpec as P

import wgqp.jax

DIAGONAL = np.array([1.0, 2.0, 4.0], np.float32)
POINTS = np.random.default_rng(0).normal(size=(4, 3)).astype(np.float32)


def solved(diagonal, points):
    return wgqp.jax.solve(jnp.diag(diagonal), -points, ub=0.3, kappa=0).x


def closed_form(diagonal, points):
    return jnp.minimum(points / diagonal, 0.3)


def transforms(function):
    mesh = Mesh(np.array(jax.devices()), ("batch",))
    spread = jax.device_put(POINTS, NamedSharding(mesh, P("batch")))
    halves = POINTS.reshape(2, 2, 3)

    def sharded(inner, **options):
        return jax.shard_map(inner, mesh=mesh, in_specs=(P(), P("batch")), out_specs=P("batch"), **options)

    def gradients(mapped):
        return jax.grad(lambda *arrays: jnp.sin(mapped(*arrays)).sum(), (0, 1))

    def scanned(diagonal, points):
        return jax.lax.scan(lambda last, _: (function(diagonal, last - 0.1), None), points, length=2)[0]

    return {
        "shard_map": gradients(sharded(function))(DIAGONAL, POINTS),
        "jit of shard_map": jax.jit(gradients(sharded(function)))(DIAGONAL, POINTS),
        "unchecked": jax.jit(gradients(sharded(function, check_vma=False)))(DIAGONAL, POINTS),
        "vmap inside": jax.jit(gradients(sharded(jax.vmap(function, (None, 0)))))(DIAGONAL, POINTS),
        "scan inside": jax.jit(gradients(sharded(scanned)))(DIAGONAL, POINTS),
        "grad inside": jax.jit(sharded(lambda *arrays: gradients(function)(*arrays)[0]))(DIAGONAL, POINTS),
        "jacfwd": jax.jit(jax.jacfwd(sharded(function)))(DIAGONAL, POINTS),
        "pmap": gradients(jax.pmap(function, in_axes=(None, 0)))(DIAGONAL, halves),
        "sharded, eager": gradients(function)(DIAGONAL, spread),
        "sharded, jit": jax.jit(gradients(function))(DIAGONAL, spread),
        "checkpoint": gradients(jax.checkpoint(function))(DIAGONAL, POINTS),
        "linearize": jax.linearize(function, DIAGONAL, POINTS)[1](DIAGONAL, POINTS[::-1]),
    }


def test_transformations_over_two_devices_match_the_closed_form():
    environment = os.environ | {
        "XLA_FLAGS": "--xla_force_host_platform_device_count=2",
        "JAX_PLATFORMS": "cpu",
    }
    run = subprocess.run([sys.executable, __file__], env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


if __name__ == "__main__":
    found, expected = transforms(solved), transforms(closed_form)
    for name in expected:
        for ours, plain in zip(jax.tree.leaves(found[name]), jax.tree.leaves(expected[name]), strict=True):
            np.testing.assert_allclose(ours, plain, atol=1e-4, err_msg=name)
    second = jax.devices()[1]
    assert solved(DIAGONAL, jax.device_put(POINTS, second)).devices() == {second}
