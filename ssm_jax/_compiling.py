"""`jax.jit` with less waiting, and with no global setting changed."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import get_opaque_trace_state

# XLA's older CPU code generator compiles these programs in under half the time, and they run as
# fast. Results do not depend on it.
_QUICK = {"xla_cpu_use_fusion_emitters": False}

with jax.core.eval_context():
    _UNTRACED = get_opaque_trace_state()


def jit(function: Callable, **options: Any) -> Callable:
    """Like `jax.jit`. JAX takes compiler options only on an outermost call, so there are two."""
    outermost = jax.jit(function, compiler_options=_QUICK, **options)
    nested = jax.jit(function, **options)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        return (outermost if get_opaque_trace_state() == _UNTRACED else nested)(*args, **kwargs)

    return call
