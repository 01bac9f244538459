"""What is written beside each part, as short lines. An array parameter is given as its range."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sphline.base.checks import Real
from sphline.base.display import signed, span
from sphline.base.units import si
from sphline.conversion.waveforms import Cosine, Square, Waveform
from sphline.draw.look import look
from sphline.draw.sketch import literal
from sphline.materials.material import varies
from sphline.network.parts.blocks import Controlled, CoupledInductors, Gyrator
from sphline.network.parts.lines import TransmissionLine
from sphline.network.parts.lumped import Admittance, Capacitor, Conductor, Inductor, Lumped, Resistor, Switch
from sphline.network.parts.measured import SParameters
from sphline.network.parts.sources import Source
from sphline.network.parts.terminals import WaveReference
from sphline.network.wiring.circuit import Circuit
from sphline.sphere.model.sections import CoreTermination, RadialSection, RadiationTermination

DIGITS = 4
_HARMONICS = 8  # by which waveforms that have no formula are compared
_LETTERS = {Resistor: "R", Conductor: "G", Capacitor: "C", Inductor: "L", Switch: "S", TransmissionLine: "TL"}


def quantity(value: Any, unit: str) -> str:
    if not np.iscomplexobj(value):
        return si(value, unit, DIGITS) if unit else _plain(value)
    largest = np.abs(value).max() or 1.0
    size, unit = si(largest, unit, 12).split()
    return f"({_complex(value * float(size) / largest)}) {unit}"


def letter(element: Any) -> str | None:
    """What an element is called in a bank, if it is of a kind that can be in one."""
    return next((letter for kind, letter in _LETTERS.items() if isinstance(element, kind)), None)


def untitled(part: Any) -> str | None:
    """What a box with no label is called."""
    return "Subcircuit" if isinstance(part, Circuit) else "[S]" if isinstance(part, SParameters) else None


def subscript(number: int) -> str:
    return str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def settings(element: Any) -> dict[str, str]:
    """The texts of what may differ between the members of a bank, by name."""
    if (waveform := element._waveform()) is None:
        return {}
    found = {"depth": f"m = {_plain(waveform.depth)}"} if isinstance(waveform, Cosine) else {}
    found |= {"duty": f"D = {_percent(waveform.duty)}"} if isinstance(waveform, Square) else {}
    return found | {"phase": f"φ = {_degrees(_fundamental(waveform)[0])}"}


def likeness(element: Any) -> tuple[Any, ...]:
    """What the members of a bank have in common: all but their `settings`."""
    waveform = element._waveform()
    return type(element), *part_lines(element, settings(element)), waveform and _fundamental(waveform)[1]


def phase_of(element: Any) -> float:
    waveform = element._waveform() if isinstance(element, Lumped | Switch | Controlled) else None
    return 0.0 if waveform is None else float(np.mean(_fundamental(waveform)[0]))


@lru_cache(256)
def _fundamental(waveform: Waveform) -> tuple[Any, bytes]:
    """The φ for which a waveform is w(θ + φ), and the first harmonics of that w if no formula gives them."""
    if isinstance(waveform, Cosine | Square):
        return waveform.phase, b""
    series, q = waveform.spectrum(_HARMONICS)[..., _HARMONICS:], np.arange(_HARMONICS + 1)
    series = series / (abs(series).max() or 1.0)
    lowest = 1 + np.argmax(abs(series[..., 1:]).reshape(-1, _HARMONICS).max(axis=0) > 1e-6)
    phase = (np.angle(series[..., lowest]) + 1e-9) % (2 * np.pi) / lowest - 1e-9
    shape = series * np.exp(-1j * q * np.asarray(phase)[..., None])
    return np.radians(np.degrees(phase).round(2) + 0.0), (shape.round(2) + 0.0).tobytes()


def part_lines(part: Any, free: Collection[str] = ()) -> list[str]:
    """The value of a basic part. The `settings` named in `free` are left open."""
    if not look().values or isinstance(part, Circuit):
        return []
    if isinstance(part, Lumped):
        if not isinstance(part.value, Waveform):
            return [quantity(part.value, part._unit)]
        return _varying(str(letter(part)), part.value, part._unit, free)
    if isinstance(part, Switch):
        lines = [f"duty {'D' if 'duty' in free else _percent(part.duty)}", *_phase(part.phase, free)]
        lines += [f"on: {quantity(part.r_on, 'Ω')}"] if np.any(part.r_on != 0) else []
        return lines + ([f"off: {quantity(part.r_off, 'Ω')}"] if np.any(np.isfinite(part.r_off)) else [])
    if isinstance(part, Admittance):
        return ["Y(f)" if callable(part.value) else f"Y = {quantity(part.value, 'S')}"]
    if isinstance(part, Source):
        harmonic = f"harmonic {signed(part.harmonic)}".replace("-", "−")
        return [quantity(part.amplitude, part._unit)] + [harmonic] * bool(part.harmonic)
    if isinstance(part, CoupledInductors):
        return [f"k = {_plain(part.coupling)}"]
    if isinstance(part, Gyrator):
        return [quantity(part.resistance, "Ω")]
    if isinstance(part, SParameters):
        return [quantity(part.frequency_range, "Hz")]
    return _wave_lines(part)


def turns(ratio: Any) -> tuple[str, str]:
    """The turns of a transformer's two windings."""
    small = np.ndim(ratio) == 0 and abs(ratio) < 1 and len(_plain(1 / ratio)) <= 4
    return ("1", _plain(1 / ratio)) if small else (_grouped(_plain(ratio)), "1")


def gain_lines(source: Controlled, sensed: str) -> list[str]:
    """What a controlled source supplies, in terms of the name of what it senses."""
    if not look().values:
        return [f"∝ {sensed}"]
    if isinstance(source.gain, Waveform):
        return [f"g(t) · {sensed}", *_varying("g", source.gain, source._unit)]
    return [f"{_grouped(quantity(source.gain, source._unit))} · {sensed}"]


def impedance_lines(z0: Any) -> list[str]:
    """What a port ends in."""
    if not look().values:
        return []
    z0 = getattr(z0, "z0", z0)
    return _wave_lines(z0) if isinstance(z0, WaveReference) else [f"Z₀ = {quantity(z0, 'Ω')}"]


def _wave_lines(part: Any) -> list[str]:
    if isinstance(part, TransmissionLine):
        lines = [f"{quantity(part.z0, 'Ω')}, {quantity(part.length, 'm')}"]
        lines += [permittivity(part.eps_r)] if np.any(part.eps_r != 1) else []
        if callable(part.attenuation):
            return [*lines, "α(f)"]
        return lines + ([f"α = {quantity(part.attenuation, 'Np/m')}"] if np.any(part.attenuation) else [])
    if isinstance(part, RadialSection):
        inner, outer = radius_texts([part.inner_radius, part.outer_radius])
        return [f"{part.mode} section", f"{inner} < r < {outer}", *medium_lines(part)]
    if isinstance(part, CoreTermination | RadiationTermination):
        what = "core" if isinstance(part, CoreTermination) else "exterior"
        return [f"{part.mode} {what}", f"r = {quantity(part.radius, 'm')}", *medium_lines(part)]
    return [type(part).__name__]


def _waveform_lines(waveform: Waveform, unit: str, free: Collection[str] = ()) -> list[str]:
    if isinstance(waveform, Cosine):
        angle = "θ" if np.all(waveform.harmonic == 1) else f"{_grouped(_plain(waveform.harmonic))}θ"
        shift = "+ φ" if "phase" in free else f"{_term(np.degrees(waveform.phase))}°"
        cosine = f"cos({angle} {shift})" if "phase" in free or np.any(waveform.phase != 0) else f"cos {angle}"
        depth = "+ m" if "depth" in free else _term(waveform.depth)
        return [_grouped(quantity(waveform.mean, unit)), f"× (1 {depth} {cosine})"]
    if isinstance(waveform, Square):
        duty = "a share D" if "duty" in free else _percent(waveform.duty)
        lines = [f"{quantity(waveform.high, unit)} for {duty},", f"else {quantity(waveform.low, unit)}"]
        return lines + _phase(waveform.phase, free)
    low, high = waveform._bounds()
    lines = [f"{quantity(np.min(low), unit)} to {quantity(np.max(high), unit)}", type(waveform).__name__]
    return lines + _phase(0.0, free)


def one_line(lines: Sequence[str]) -> str:
    return ", ".join(line.rstrip(",") for line in lines).replace(", ×", " ×")


def permittivity(eps_r: Any) -> str:
    return one_line(_material("εᵣ", eps_r))


def medium_lines(medium: Any) -> list[str]:
    return medium_texts(medium) if look().values else []


def medium_texts(medium: Any) -> list[str]:
    """eps_r, with mu_r and the conductivity where they are not those of vacuum."""
    lines = _material("εᵣ", medium.eps_r)
    if callable(medium.mu_r) or np.any(medium.mu_r != 1):
        lines += _material("μᵣ", medium.mu_r)
    conductivity = getattr(medium, "conductivity", 0)
    if isinstance(conductivity, Waveform) or np.any(conductivity != 0):
        lines += _material("σ", conductivity, "S/m")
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


def _material(symbol: str, value: Any, unit: str = "") -> list[str]:
    if isinstance(value, Waveform):
        return _varying(symbol, value, unit)
    if not callable(value):
        return [f"{symbol} = {quantity(value, unit) if unit else _complex(value)}"]
    name = getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__)
    first = f"{symbol}(f{', t' * varies(value)})"
    first += "" if name == "<lambda>" else f": {' '.join(literal(str(name)))}"
    density = getattr(value, "density", None)
    return [first, *(_varying("density", density) if isinstance(density, Waveform) else [])]


def _varying(symbol: str, waveform: Waveform, unit: str = "", free: Collection[str] = ()) -> list[str]:
    first, *rest = _waveform_lines(waveform, unit, free)
    return [f"{symbol}(t) = {first}", *rest]


def _complex(value: Any) -> str:
    if not np.iscomplexobj(value):
        return _plain(value)
    return f"{_grouped(_plain(value.real))} {_term(value.imag)}j"


def _plain(value: Real) -> str:
    text = span(np.add(value, 0.0), f".{DIGITS}g")
    return re.sub(r"e\+?(-?)0*", r"e\1", text).replace("-", "−")


def _term(value: Real) -> str:
    """A value to add, with its sign in front."""
    sign = "−" if np.all(value <= 0) and np.any(value < 0) else "+"
    return f"{sign} {_grouped(_plain(-value if sign == '−' else value))}"


def _grouped(text: str) -> str:
    return f"[{text}]" if "…" in text else text


def _percent(share: Real) -> str:
    return f"{_plain(100 * share)}%"


def _degrees(angle: Real) -> str:
    return f"{_grouped(_plain(np.degrees(angle).round(9)))}°"


def _phase(phase: Real, free: Collection[str]) -> list[str]:
    return ["phase φ"] if "phase" in free else [f"phase {_degrees(phase)}"] if np.any(phase != 0) else []
