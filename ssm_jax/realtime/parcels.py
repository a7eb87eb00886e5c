"""Send models to other processes without making them compile again for every task."""

import functools
import io
import pickle
from typing import Any, Generic, TypeVar

import cloudpickle

from ssm_jax import _compiling

Content = TypeVar("Content")

_CachedFunction = type(functools.cache(abs))


class Parcel(Generic[Content]):
    """A value, closures and all, that each worker unpacks once however often it arrives.

    Compiled code is keyed on the identity of a model's structure, which a fresh copy would lose.
    Parcels travel only between a caller and its own workers, and are never stored.
    """

    def __init__(self, content: Content) -> None:
        self.content = content

    @functools.cached_property
    def _packed(self) -> bytes:
        buffer = io.BytesIO()
        _Packer(buffer).dump(self.content)
        return buffer.getvalue()

    def __reduce__(self) -> tuple:
        return _unpack, (self._packed,)


@functools.lru_cache(maxsize=8)
def _unpack(packed: bytes) -> Parcel:
    parcel = Parcel(pickle.loads(packed))
    # Passed on by a scheduler, it must still be the same bytes.
    vars(parcel)["_packed"] = packed
    return parcel


class _Packer(cloudpickle.Pickler):
    """Also packs the two things in a model's closures that belong to one process."""

    def reducer_override(self, value: Any) -> Any:
        if value is _compiling._UNTRACED:
            return getattr, (_compiling, "_UNTRACED")
        if isinstance(value, _CachedFunction) and "<" in getattr(value, "__qualname__", "<"):
            return functools.cache, (value.__wrapped__,)
        return super().reducer_override(value)
