"""`jax.jit` with less waiting, and with no global setting changed."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import get_opaque_trace_state

# XLA's older CPU code generator compiles these programs in under half the time, and they run as
# fast. Results do not depend on it.
_QUICK = {"xla_cpu_use_fusion_emitters": False}
# Without LLVM's optimiser they compile four times sooner again, and run at about half the speed.
_UNOPTIMISED = _QUICK | {"xla_backend_optimization_level": 0}

with jax.core.eval_context():
    _UNTRACED = get_opaque_trace_state()


def jit(function: Callable, *, seldom: bool = False, **options: Any) -> Callable:
    """Like `jax.jit`. A function that is `seldom` called is compiled in haste."""
    # JAX takes compiler options only on an outermost call, so there are two.
    outermost = jax.jit(function, compiler_options=_UNOPTIMISED if seldom else _QUICK, **options)
    nested = jax.jit(function, **options)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        return (outermost if get_opaque_trace_state() == _UNTRACED else nested)(*args, **kwargs)

    return call
