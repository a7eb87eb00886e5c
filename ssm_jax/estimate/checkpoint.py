"""Keep a run on disk, so that it can go on after a kill."""

import os
import time
from typing import Any, Self

import numpy as np

from ssm_jax.errors import DataError
from ssm_jax.estimate import netcdf
from ssm_jax.estimate.chains import Geometry, Run, Spot
from ssm_jax.estimate.coordinates import Edges
from ssm_jax.estimate.source import Source, recognised
from ssm_jax.model.parameters import flatten

# The time between two saves, as a multiple of what the last one took.
_PATIENCE = 30


class Checkpoint:
    """A file that follows a run. With no path it does nothing."""

    def __init__(
        self, path: str | os.PathLike[str] | None, source: Source, settings: dict[str, Any]
    ) -> None:
        self._path = None if path is None else netcdf.writable(path)
        self._source, self._settings = source, settings
        self._unsaved: Run | None = None
        self._due = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._save()

    def read(self) -> Run | None:
        """The run so far, if there is one. Any other file is refused, and left as it is."""
        if self._path is None or not self._path.exists():
            return None
        kind, header, arrays = netcdf.read(self._path)
        if kind != "checkpoint":
            raise DataError(f"{self._path} holds a {kind}, not a checkpoint. Choose another file.")
        source = self._source
        with netcdf.intact(self._path):
            where = f"The checkpoint {self._path}"
            recognised(header["fingerprint"], where, source.model, source.data, source.judgment)
            if list(header["fingerprint"]["model"]["priors"]) != list(source.model.priors):
                raise DataError(f"{where} lists the priors in another order.")
            for name, value in self._settings.items():
                if (stored := header["settings"][name]) != value:
                    raise DataError(
                        f"{where} was made with {name}={stored!r}, not {value!r}. Repeat its "
                        "settings, or delete it to start afresh."
                    )
            return _run(arrays)

    def keep(self, run: Run) -> None:
        """Save the run now, or soon: saving takes a small and steady share of the time."""
        self._unsaved = run
        if time.monotonic() >= self._due:
            self._save()

    def _save(self) -> None:
        if self._path is None or self._unsaved is None:
            return
        header = {"fingerprint": self._source.fingerprint, "settings": self._settings}
        arrays = {name: np.asarray(leaf) for name, leaf in flatten(self._unsaved).items()}
        began = time.monotonic()
        netcdf.write(self._path, netcdf.Contents("checkpoint", header, arrays), {})
        self._unsaved, self._due = None, began + _PATIENCE * (time.monotonic() - began)


def _run(arrays: dict[str, np.ndarray]) -> Run:
    def under(prefix: str) -> dict[str, Any]:
        names = (name for name in arrays if name.rpartition(".")[0] == prefix)
        return {name.rpartition(".")[2]: arrays[name] for name in names}

    geometry = Geometry(Edges(**under("geometry.edges")), **under("geometry"))
    return Run(geometry, Spot(**under("spots")), arrays["log_steps"], under("history"))
