"""Physical constants (CODATA 2022) and numbers with SI prefixes."""

import math

import numpy as np
from numpy.typing import ArrayLike

C0 = 299_792_458.0
MU0 = 1.25663706127e-6
ETA0 = MU0 * C0
EPS0 = 1 / (ETA0 * C0)

_PREFIXES = dict(zip(range(-6, 7), [*"afpnµm", "", *"kMGTPE"], strict=True))


def si(value: ArrayLike, unit: str, digits: int = 3) -> str:
    """Format a real quantity with an SI prefix, such as "4.7 kΩ". An array gives its range."""
    values = np.asarray(value, dtype=float)
    low, high = float(values.min()), float(values.max())
    if low < high:
        return f"{si(low, unit, digits)} … {si(high, unit, digits)}"
    if math.isinf(low):
        return f"{'−' if low < 0 else ''}∞ {unit}"
    mantissa, exponent = f"{low:.{digits - 1}e}".split("e")
    group = int(exponent) // 3
    if group not in _PREFIXES:
        return f"{low:.{digits}g} {unit}".replace("-", "−")
    scaled = float(mantissa) * 10 ** (int(exponent) - 3 * group)
    return f"{scaled:.{max(digits, 3)}g} {_PREFIXES[group]}{unit}".replace("-", "−")
