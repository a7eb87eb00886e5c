"""Dynare's .mod files: macros, then statements in their order, then one `Description`."""

from collections.abc import Mapping
from pathlib import Path

from ssm_jax.language.dynare.description import describe
from ssm_jax.language.dynare.macros import expand_macros
from ssm_jax.language.dynare.run import Run
from ssm_jax.language.source import Source
from ssm_jax.language.tree import Description

__all__ = ["read_dynare"]


def read_dynare(
    text: str,
    path: Path | None = None,
    *,
    defines: Mapping[str, object] | None = None,
    order: int | None = None,
) -> Description:
    """Describe the model of a .mod file. The files that it names are sought beside `path`."""
    folder = path.parent if path else None
    source = expand_macros(Source.of(text, str(path or "<text>")), folder, defines or {})
    return describe(Run(source, folder), path, order)
