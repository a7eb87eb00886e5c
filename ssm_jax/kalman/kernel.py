"""A function compiled as one CPU kernel, which JAX's transformations never look inside.

It is a primitive because a scan that is differentiated twice drops the custom rules in its body.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

_kernel = Primitive("one_kernel")
_kernel.multiple_results = True


def one_kernel(body: Callable, *arguments: Any) -> Any:
    """`body(*arguments)`. It must call no library, and use every argument, or XLA aborts."""
    leaves, layout = jax.tree.flatten(arguments)
    shapes, result_layout = jax.tree.flatten(jax.eval_shape(body, *arguments))
    results = tuple(jax.core.ShapedArray(shape.shape, shape.dtype) for shape in shapes)
    found = _kernel.bind(*leaves, body=body, layout=layout, results=results)
    return jax.tree.unflatten(result_layout, found)


def _unfused(*leaves: Array, body: Callable, layout: Any, results: tuple) -> list[Array]:
    return jax.tree.leaves(body(*layout.unflatten(leaves)))


def _fused(*leaves: Array, **params: Any) -> list[Array]:
    # Without the barrier, XLA would copy a constant inside and leave its argument idle.
    results = jax.jit(partial(_unfused, **params))(*lax.optimization_barrier(leaves))
    return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")


def _jvp(primals: tuple, tangents: tuple, **params: Any) -> tuple:
    changes = tuple(map(ad.instantiate_zeros, tangents))
    return jax.jvp(partial(_unfused, **params), tuple(primals), changes)


def _batched(leaves: tuple, axes: tuple, **params: Any) -> tuple:
    """One member at a time: a batch's products would be large enough for a library."""

    def member(rows: list) -> list[Array]:
        own = (leaf if row is None else row for leaf, row in zip(leaves, rows, strict=True))
        return _kernel.bind(*own, **params)

    batch = [
        None if a is None else jnp.moveaxis(x, a, 0) for x, a in zip(leaves, axes, strict=True)
    ]
    results = lax.map(member, batch)
    return results, [0] * len(results)


_kernel.def_impl(_unfused)
_kernel.def_abstract_eval(lambda *_, results, **__: list(results))
mlir.register_lowering(_kernel, mlir.lower_fun(_unfused, multiple_results=True))
mlir.register_lowering(_kernel, mlir.lower_fun(_fused, multiple_results=True), platform="cpu")
ad.primitive_jvps[_kernel] = _jvp
batching.primitive_batchers[_kernel] = _batched
