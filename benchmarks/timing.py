"""Timing that stays fair on a noisy machine."""

import os
import platform
import time
from collections.abc import Callable
from importlib import metadata

import jax


def compiled(function: Callable, *arguments: object) -> tuple[Callable, float]:
    """A call of the compiled function that waits for its result, and the seconds to compile it."""
    start = time.perf_counter()
    program = jax.jit(function).lower(*arguments).compile()
    return lambda: jax.block_until_ready(program(*arguments)), time.perf_counter() - start


def fastest(*calls: Callable, seconds: float = 3.0) -> list[float]:
    """Each call's shortest time in milliseconds. They take turns, so that noise hits all alike."""
    best, deadline = [float("inf")] * len(calls), time.perf_counter() + seconds
    while True:
        for place, call in enumerate(calls):
            turn_ends = time.perf_counter() + seconds / (5 * len(calls))
            while (start := time.perf_counter()) < turn_ends:
                call()
                best[place] = min(best[place], 1e3 * (time.perf_counter() - start))
        if time.perf_counter() > deadline:
            return best


def setting(*packages: str) -> str:
    """The hardware and versions that the figures belong to."""
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("jax", *packages))
    return (
        f"{platform.machine()}, {os.cpu_count()} cores, {jax.devices()[0].device_kind}; {versions}"
    )


def print_row(*cells: object) -> None:
    """One row of a Markdown table."""
    numbers = (f"{float(f'{c:.3g}'):g}" if isinstance(c, float) else str(c) for c in cells)
    print("|", " | ".join(numbers), "|", flush=True)


def print_header(*headings: str) -> None:
    print()
    print_row(*headings)
    print("|" + "---|" * len(headings))
