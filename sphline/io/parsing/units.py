"""The unit in the heading of a time or of a waveform's values."""

import re
from typing import NamedTuple

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_PREFIXES |= {"kilo": 1e3, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9, "pico": 1e-12, "femto": 1e-15}
SECONDS = rf"({'|'.join(_PREFIXES)})(?:s|secs?|seconds?)"
_VALUE_PREFIXES = _PREFIXES | {"a": 1e-18, "kil": 1e3, "meg": 1e6, "mega": 1e6, "g": 1e9, "giga": 1e9}
# For each base unit, its spellings and the names of what it measures.
_BASES = {
    "Ω": ("ω|ohms?", "r|res|resistance"),
    "S": ("s|siemens", "g|conductance"),
    "F": ("f|farads?", "c|cap|capacitance"),
    "H": ("h|henry", "l|inductance"),
    "V": ("v|volts?", "v|voltage"),
    "A": ("a|amps?", "i|current"),
}
_VALUE_UNIT = re.compile(
    r"(?!g[^ωo]$|a[^f]$)"  # the gs of V_gs is no unit
    rf"({'|'.join(_VALUE_PREFIXES)})[ -]?({'|'.join(spelt for spelt, _ in _BASES.values())})"
)
_PROPER = re.compile(r"[afpnuμmk][SFHVA]|[mkKMG](?:Ω|[Oo]hms?)")  # with a prefix, and spelt as the SI does
_PER_SQUARE = re.compile(r"[\s_]*(?:/|per|[\s_])[\s_]*(?:sq\.?|square|[□◻☐?])(?=\s*(?:[)\],]|$))", re.I)
_PROBE = re.compile(r"(?<![^\W_])(v|vm|vr|vi|i|i[bcdegsx])\(([^()]*)\)", re.I)  # a simulator's V(node)
_BRACKETS = re.compile(r"[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
_CONDITION = re.compile(r"(?:(?:\bat|@|=)\s*[-+]?|(?<![\w.])[-+]?(?=[\d.]+[^\W\d_]))[\d.]+\s*[^\W\d_]+")
_FACTOR = re.compile(
    r"(?:(?:^|[\s(\[])[x×*·/]|[×*·/(\[])\s*(?:10\s*(?:\^|\*\*|[-−])\W*\d|1e[-+]?\d)|[\s(\[][x×]\s*10+\b", re.I
)
_PER_LENGTH = re.compile(r"/\s*[cmuμn]m(?![^\W\d_])")
_LOST = re.compile(r"[^\x00-\x3e@-\x7f][VAFHS]|[kmM][^\x00-\x3e@-\x7f]")  # a letter that a code page lost


class Doubt(Exception):
    """A heading that may mean more than one scale. The message says why."""


class _Unit(NamedTuple):
    spelt: str
    prefix: str
    base: str


def has_unit(heading: str) -> bool:
    bracketed, words = _candidates(heading)
    return any(re.fullmatch(SECONDS, word.casefold()) or _unit(word) for word in bracketed + words[-1:])


def time_scale(heading: str) -> float:
    """Seconds in the unit of a heading, or 1 if it names none."""
    bracketed, words = _candidates(heading)
    for word in map(str.casefold, [*reversed(bracketed), *reversed(words)]):
        if known := re.fullmatch(rf"(?:time|t)?{SECONDS}", word):
            return _PREFIXES[known[1]]
        if word in ("min", "minutes"):
            return 60.0
    if bracketed and not re.fullmatch(r"|-|deg\w*|°|rad\w*|samples?|a\.?u\.?", bracketed[-1].casefold()):
        raise Doubt(
            f"the unit of time in {heading!r} is unknown; write s, ms, us, ns, ps or fs, or give encoding"
        )
    return 1.0


def value_scale(heading: str, line: str) -> float:
    """What converts values in the unit of a heading to SI. The whole `line` shows whether case counts."""
    plain = _PROBE.sub(_without_node, heading)
    bracketed, words = _candidates(plain)
    if any(_LOST.fullmatch(word) and not _unit(word) for word in bracketed + words[-1:]) or (
        {"k", "K", "M"} & {*bracketed}
    ):
        raise Doubt(f"the unit in {heading!r} is unknown")
    if _PER_LENGTH.search(plain) or (plain == heading and _FACTOR.search(plain)):
        raise Doubt(f"the unit in {heading!r} holds a factor")
    # A lone small letter in brackets, as in "(a)", is more likely a label. It would change no scale.
    named = [word for word in bracketed if len(word) > 1 or word.isupper()]
    units = [unit for word in named if (unit := _unit(word))]
    stray = [word for word in words if _PROPER.fullmatch(word)]
    units += [unit for word in stray + words[-1:] * (not units) if (unit := _unit(word))]
    within = [word for text in bracketed if not _unit(text) for word in _words(text)]
    scales = {_scale(unit, heading, line) for unit in units}
    if len(scales) > 1 or (not units and any(map(_PROPER.fullmatch, within))):
        raise Doubt(f"{heading!r} leaves the unit in doubt")
    return scales.pop() if scales else 1.0


def _candidates(heading: str) -> tuple[list[str], list[str]]:
    """What stands in brackets, and the other words, less any condition such as "at 5 mV"."""
    heading = _CONDITION.sub(" 0 ", _PER_SQUARE.sub("", heading))
    words = _words(_BRACKETS.sub(" () ", heading))
    alone = len(words) == 1 and len(heading) == 1
    return _BRACKETS.findall(heading), [] if alone else words


def _words(text: str) -> list[str]:
    return [word for word in re.split(r"[\s/_,:;*·]+", text) if word]


def _without_node(probe: re.Match[str]) -> str:
    """Drop the node of V(node) or the device of I(device), unless it is a unit of just that quantity."""
    unit = _unit(probe[2])
    if unit is None or unit.base != ("V" if probe[1][0] in "vV" else "A") or not unit.prefix:
        return " probe "
    if _PROPER.fullmatch(unit.spelt) or len(unit.spelt) > 4:
        return probe[0]
    if unit.base == "A" and unit.spelt.istitle():  # as simulators write a device's name
        return " probe "
    raise Doubt(f"in {probe[0]!r}, {unit.spelt!r} may be a unit, or the name of a node or a device")


def _unit(word: str) -> _Unit | None:
    if (known := _VALUE_UNIT.fullmatch(word.casefold())) is None:
        return None
    base = next(base for base, (spelt, _) in _BASES.items() if re.fullmatch(spelt, known[2]))
    return _Unit(word, known[1], base)


def _scale(unit: _Unit, heading: str, line: str) -> float:
    name = re.split(r"[\W_]+", heading.casefold())[0]
    measured = next((base for base, (_, names) in _BASES.items() if re.fullmatch(names, name)), unit.base)
    if unit.prefix and measured != unit.base and not _PROPER.fullmatch(unit.spelt):
        raise Doubt(f"{unit.spelt!r} in {heading!r} may be a unit or a name")
    if unit.prefix != "m":
        return _VALUE_PREFIXES[unit.prefix]
    if unit.base == "Ω":
        if line.islower() or (line.isupper() and "Ω" not in unit.spelt):
            raise Doubt(f"{unit.spelt!r} may be milliohms or megohms (scale=1e-3 or scale=1e6)")
        return 1e6 if unit.spelt[0] == "M" else 1e-3
    if unit.spelt[0] == "M" and not line.isupper():
        raise Doubt(f"{unit.spelt!r} may have the prefix milli or mega (scale=1e-3 or scale=1e6)")
    return 1e-3
