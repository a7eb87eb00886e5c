"""The IRIS dialect. Text passes through comments, controls, abbreviations and blocks in turn."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ssm_jax.language.iris.abbreviations import write_out
from ssm_jax.language.iris.blocks import split_blocks
from ssm_jax.language.iris.controls import Preparser
from ssm_jax.language.iris.description import describe
from ssm_jax.language.iris.names import CORRELATION, respelt
from ssm_jax.language.tree import Description


def looks_like_iris(text: str) -> bool:
    return bool(
        re.search(r"^[ \t]*!(transition|variables|equations|parameters|import)", text, re.M)
    )


def read_iris(files: Sequence[tuple[str, Path | None]], values: Mapping[str, Any]) -> Description:
    """Describe the model that the files, each a text and its path, make together."""
    preparser = Preparser(values)
    sources = write_out([preparser.run(*file) for file in files], preparser.budget)
    sources = [source.replace(CORRELATION, lambda m: respelt(m[0])) for source in sources]
    blocks = [block for source in sources for block in split_blocks(source)]
    return describe(blocks, values, files[0][1], preparser.words, preparser.skipped)
