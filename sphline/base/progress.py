"""A progress bar for long work."""

import sys
import warnings
from typing import Any

_QUIET_SECONDS = 2.0  # work that is over sooner shows no bar


def bar(description: str, total: float | None, unit: str, shown: bool | None = None, done: int = 0) -> Any:
    """A tqdm bar. Unless `shown` decides, it appears once work is long, in a terminal or a notebook."""
    with warnings.catch_warnings(action="ignore"):  # a notebook without widgets gets a bar of text
        from tqdm.auto import tqdm

    watched = "ipykernel" in sys.modules or "marimo" in sys.modules or (sys.stderr and sys.stderr.isatty())
    return tqdm(
        desc=description,
        total=total,
        initial=done,
        unit=f" {unit.strip()}",
        unit_scale=(total or 0) >= 10_000,
        disable=not (watched if shown is None else shown),
        delay=0 if shown else _QUIET_SECONDS,
    )
