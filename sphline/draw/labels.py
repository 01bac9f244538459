"""What is written beside each part, as short lines. An array parameter is given as its range."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sphline.base.checks import Real
from sphline.base.display import span
from sphline.base.units import si
from sphline.conversion.waveforms import Cosine, Square, Waveform
from sphline.draw.sketch import literal
from sphline.network.parts.lumped import Admittance, Capacitor, Conductor, Inductor, Lumped, Resistor, Switch

DIGITS = 4
_LETTERS = {Resistor: "R", Conductor: "G", Capacitor: "C", Inductor: "L"}


def quantity(value: Real, unit: str) -> str:
    return si(value, unit, DIGITS)


def element_lines(element: Any) -> list[str]:
    """The value of a basic element."""
    if isinstance(element, Switch):
        lines = [f"duty {_percent(element.duty)}", *_phase(element.phase)]
        if np.any(element.r_on != 0):
            lines.append(f"on: {quantity(element.r_on, 'Ω')}")
        if np.any(np.isfinite(element.r_off)):
            lines.append(f"off: {quantity(element.r_off, 'Ω')}")
        return lines
    if isinstance(element, Admittance):
        return ["Y(f)" if callable(element.value) else f"Y = {_siemens(element.value)}"]
    if not isinstance(element, Lumped):
        return [type(element).__name__]
    if not isinstance(element.value, Waveform):
        return [quantity(element.value, element._unit)]
    first, *rest = _waveform_lines(element.value, element._unit)
    letter = next(letter for kind, letter in _LETTERS.items() if isinstance(element, kind))
    return [f"{letter}(t) = {first}", *rest]


def _waveform_lines(waveform: Waveform, unit: str) -> list[str]:
    if isinstance(waveform, Cosine):
        angle = "θ" if np.all(waveform.harmonic == 1) else f"{_grouped(_plain(waveform.harmonic))}θ"
        shifted = np.any(waveform.phase != 0)
        cosine = f"cos({angle} {_term(np.degrees(waveform.phase))}°)" if shifted else f"cos {angle}"
        return [_grouped(quantity(waveform.mean, unit)), f"× (1 {_term(waveform.depth)} {cosine})"]
    if isinstance(waveform, Square):
        return [
            f"{quantity(waveform.high, unit)} for {_percent(waveform.duty)},",
            f"else {quantity(waveform.low, unit)}",
            *_phase(waveform.phase),
        ]
    low, high = waveform._bounds()
    return [f"{quantity(np.min(low), unit)} to {quantity(np.max(high), unit)}", type(waveform).__name__]


def permittivity(eps_r: Any) -> str:
    return f"εᵣ{_material(eps_r)}"


def medium_lines(medium: Any) -> list[str]:
    """eps_r, with mu_r and the conductivity where they are not those of vacuum."""
    lines = [permittivity(medium.eps_r)]
    if callable(medium.mu_r) or np.any(medium.mu_r != 1):
        lines.append(f"μᵣ{_material(medium.mu_r)}")
    if np.any(getattr(medium, "conductivity", 0) != 0):
        lines.append(f"σ = {quantity(medium.conductivity, 'S/m')}")
    return lines


def layer_name(index: int) -> str:
    """Layers count outward from the core."""
    return f"Layer {index}" if index else "Core"


def radius_texts(radii: Sequence[Real]) -> list[str]:
    """Radii with as many digits as it takes to tell them apart."""
    for digits in range(DIGITS, 16):
        texts = [si(radius, "m", digits) for radius in radii]
        if len(set(texts)) == len(texts):
            break
    return texts


def _material(value: Any) -> str:
    if not callable(value):
        return f" = {_complex(value)}"
    name = getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__)
    return "(f)" if name == "<lambda>" else f"(f): {' '.join(literal(str(name)))}"


def _siemens(value: Any) -> str:
    if not np.iscomplexobj(value):
        return quantity(value, "S")
    largest = np.abs(value).max()
    size, unit = si(largest, "S", 12).split()
    return f"({_complex(value * float(size) / largest)}) {unit}"


def _complex(value: Any) -> str:
    if not np.iscomplexobj(value):
        return _plain(value)
    return f"{_grouped(_plain(value.real))} {_term(value.imag)}j"


def _plain(value: Real) -> str:
    return span(np.add(value, 0.0), f".{DIGITS}g").replace("-", "−")


def _term(value: Real) -> str:
    """A value to add, with its sign in front."""
    sign = "−" if np.all(value <= 0) and np.any(value < 0) else "+"
    return f"{sign} {_grouped(_plain(-value if sign == '−' else value))}"


def _grouped(text: str) -> str:
    return f"[{text}]" if "…" in text else text


def _percent(share: Real) -> str:
    return f"{_plain(100 * share)}%"


def _phase(phase: Real) -> list[str]:
    return [f"phase {_grouped(_plain(np.degrees(phase)))}°"] if np.any(phase != 0) else []
