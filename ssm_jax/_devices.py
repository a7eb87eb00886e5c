"""Batches over several devices."""

import math
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec


def vectorises() -> bool:
    """Whether a batch runs best all at once. One CPU is quickest with one member after another."""
    return jax.default_backend() != "cpu" or jax.local_device_count() > 1


def shared_out(batch: Any) -> Any:
    """A pytree with its leading axis split evenly over as many devices as divide it."""
    devices = jax.local_devices()
    count = math.gcd(len(jax.tree.leaves(batch)[0]), len(devices))
    mesh = Mesh(np.array(devices[:count]), ("batch",))
    return (
        jax.device_put(batch, NamedSharding(mesh, PartitionSpec("batch"))) if count > 1 else batch
    )
