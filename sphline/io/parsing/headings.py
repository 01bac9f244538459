"""What the headings of a material's table mean."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0

_HZ_PER_EV = 1.602176634e-19 / 6.62607015e-34


class Unit(NamedTuple):
    """A unit of some `kind` of axis. Its `size` is in metres for a wavelength, and in Hz for the rest."""

    kind: str
    size: float

    def hertz(self, values: Array) -> Array:
        return C0 / (values * self.size) if self.kind == "wavelength" else values * self.size

    def from_hertz(self, values: Array) -> Array:
        return C0 / (values * self.size) if self.kind == "wavelength" else values / self.size


_UNITS = {
    **{
        f"{prefix[:1]}hz|{prefix}hertz": Unit("frequency", 1e3**i)
        for i, prefix in enumerate(["", "kilo", "mega", "giga", "tera", "peta"])
    },
    "rad/s": Unit("angular frequency", 1 / (2 * np.pi)),
    "m": Unit("wavelength", 1.0),
    "cm": Unit("wavelength", 1e-2),
    "mm": Unit("wavelength", 1e-3),
    "um|μm|microns?|micromet(?:er|re)s?": Unit("wavelength", 1e-6),
    "nm|nanomet(?:er|re)s?": Unit("wavelength", 1e-9),
    "a|å|[aå]ngstr[oö]ms?": Unit("wavelength", 1e-10),
    "ev": Unit("energy", _HZ_PER_EV),
    "mev": Unit("energy", 1e-3 * _HZ_PER_EV),
    "kev": Unit("energy", 1e3 * _HZ_PER_EV),
    "1/cm|cm-1": Unit("wavenumber", 100 * C0),
}
# No name may end in a wildcard: it would swallow the prefix of the unit after it.
_AXES = {
    "f|nu|ν|fr[eé]q|fr[eé](?:qu|kv|kw|cu)[eê]n(?:cy|cies|ce|cia|za?|tie|s)": (
        "frequency",
        "angular frequency",
        "wavenumber",
    ),
    "w|ω|omega|angularfrequency": ("angular frequency", "energy", "wavenumber"),
    "(?:vacuum|freespace)?(?:l|wl|wvl|wave|wavel|wavelen|wavelengths?|lam|lambda|λ)(?:0|(?:in)?vacuum)?"
    "|wellenl..?nge|longueurd'onde": ("wavelength",),
    "e|(?:photon)?energ(?:y|ie)|hν|hv": ("energy",),
    "wavenumbers?": ("wavenumber",),
}
_EPS = r"(?:relative|rel)?(?:e|eps|(?:var)?epsilon|ε|ɛ|permittivity|dielectric(?:constant|function))r?"
_MU = r"(?:relative|rel)?(?:u|mu|μ|permeability)r?"
_INDEX = r"(?:n|(?:refractive)?index(?:ofrefraction)?n?)"
_REAL, _IMAGINARY = r"(?:re|real)(?:part)?(?:of)?", r"(?:im|imag|imaginary)(?:part)?(?:of)?"


def _real(base: str) -> str:
    return rf"(?:{_REAL})?{base}(?:{_REAL})?(?:{base})?(?:'r?|1|p|prime)?(?:{_REAL})?"


def _imaginary(base: str) -> str:
    twice = r"(?:''r?|2|i|pp|(?:d|dbl|double|prime|2)prime|second|loss)"
    return (
        rf"(?:{_IMAGINARY}{base}|{base}{_IMAGINARY})(?:{base})?{twice}?|(?:{base})+{twice}(?:{_IMAGINARY})?"
    )


_TANGENT = r"(?:losstan(?:gent)?|dissipationfactor|df|(?:tan|tg)(?:d|δ|delta)?){1,2}"
_ROLES = {
    "n": _real(_INDEX) + "|nr",
    "k": _imaginary(_INDEX)
    + r"|(?:k|κ|kappa|absorptionindex|ext(?:inction)?(?:coeff?|coefficient|index)?){1,2}",
    "eps'": _real(_EPS) + rf"|(?:{_EPS})?dk|dk{_EPS}",
    "eps''": _imaginary(_EPS) + rf"|(?:dielectric)?lossfactor(?:{_EPS}'')?",
    "eps tangent": rf"(?:dielectric|electric)?{_TANGENT}(?:e|ε)?",
    "mu'": _real(_MU),
    "mu''": _imaginary(_MU),
    "mu tangent": rf"magnetic{_TANGENT}|{_TANGENT}(?:m|u|mu|μ)",
}
_WORD = re.compile(r"[^\W\d_][^\W_]+")
_NO_UNIT = re.compile(
    r"[(\[]\s*(?:-*|1|unitless|dimensionless|a\.u\.|[fλω]|lambda)\s*[)\]]| -+$| 1$(?<!\w 1)"
)
_PRIMES = str.maketrans({**dict.fromkeys("′’‘`ʹ", "'"), **dict.fromkeys('"”“ʺ', "''"), "−": "-"})


def unit_named(name: str) -> Unit | None:
    spelled = _squeezed(name)
    return next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, spelled)), None)


def axis_named(heading: str) -> tuple[tuple[str, ...], Unit | None] | None:
    """If a heading names an axis: the kinds of unit that suit it, and its own unit if it has a known one."""
    spelled = _squeezed(heading)
    for names, kinds in _AXES.items():
        for pattern, unit in _UNITS.items():
            if re.fullmatch(rf"(?:{names}){{1,2}}(?:in|/)?(?:{pattern})", spelled) and unit.kind in kinds:
                return kinds, unit
    # A unit alone will do, as will one after a name in another script or one that a code page has lost.
    words = re.split(r"[\s_,(\[]+", heading.strip(" )]"))
    if not re.search("[a-z]", "".join(words[:-1]), re.IGNORECASE) and len(words[-1]) > 1:
        alone = unit_named(words[-1])
        if alone is not None:
            return (alone.kind,), alone
    first = _squeezed(re.split(r"[(\[/,]", heading)[0])
    for names, kinds in _AXES.items():
        if any(re.fullmatch(names, name) for name in (first, _squeezed(words[0]))) and first != "e":
            return kinds, None
    return None


def roles_named(headings: dict[int, str]) -> dict[int, str]:
    """Which of n, k and the parts of eps and mu each heading names, for those that name one."""
    roles = {c: role for c, name in headings.items() if (role := _role(name))}
    others = {c: name for c, name in headings.items() if name and not axis_named(name)}
    if roles or len(others) < 2:
        return roles
    # A word that they all share, as in "n_Au, k_Au", names the sample.
    shared = set.intersection(*(set(_WORD.findall(name)) for name in others.values()))
    bare = {c: _WORD.sub(lambda w: "" if w[0] in shared else w[0], name) for c, name in others.items()}
    return {c: role for c, name in bare.items() if (role := _role(name))}


def _role(heading: str) -> str | None:
    spelled = _squeezed(_NO_UNIT.sub("", heading))
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, spelled)), None)


def _squeezed(heading: str) -> str:
    """Reduce a heading to lower case without its punctuation, but with its primes."""
    plain = unicodedata.normalize("NFKC", heading[:100]).casefold().translate(_PRIMES)
    return re.sub(r"[\s_.,:^$\\(){}<>\[\]]|-(?!1)", "", plain)
