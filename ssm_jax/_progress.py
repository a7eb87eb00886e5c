"""Progress bars, for a person who is watching and not for a log."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(shown: bool | None, description: str, **options: Any) -> Any:
    """A tqdm bar; by default only in a terminal or a notebook, where it can redraw itself."""
    if shown is None:
        shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(desc=description, disable=not shown, **options)
