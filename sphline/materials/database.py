"""Optical constants from refractiveindex.info, through the `refractiveindex` package."""

import difflib
from functools import cache
from typing import Any
from urllib.parse import parse_qs, urlsplit

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError, require
from sphline.base.units import C0
from sphline.base.values import frozen
from sphline.conversion.ranges import Range, Ranged
from sphline.materials.material import Material

_LISTED = 40  # names offered in a message


@frozen
class OpticalMaterial(Material, Ranged):
    """The permittivity (n − jk)² of an entry of refractiveindex.info. Needs the "materials" extra.

    `name` is "shelf/book/page", as in "main/Au/Johnson", or just "book/page", or the address of the entry's
    web page. Nothing is downloaded. Formulas, like tables, hold their end values outside their stated range.
    """

    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, such as 'main/Au/Johnson', but is {self.name!r}")
        # Only the name is kept, so that the material can be compared, and pickled for other processes.
        self._settle(name=_full_name(self.name))
        _entry(self.name)

    @property
    def frequency_range(self) -> Range:
        """The lowest and highest frequencies of the data, in Hz."""
        _, shortest, longest = _entry(self.name)
        return C0 * 1e6 / longest, C0 * 1e6 / shortest

    def __repr__(self) -> str:
        return f"OpticalMaterial({self.name!r})"

    def _values(self, frequencies: Array) -> Array:
        entry, shortest, longest = _entry(self.name)
        with np.errstate(all="ignore"):
            microns = np.clip(C0 * 1e6 / frequencies, shortest, longest)
            values = _permittivity(entry, microns)
            if not np.isfinite(values).all():
                # A formula's unused terms are 0/0 at one wavelength, often 1 µm. Its neighbour has the limit.
                beside = np.nextafter(microns, np.where(microns < longest, np.inf, 0))
                values = np.where(np.isnan(values), _permittivity(entry, beside), values)
        rule = f"must be one at which the formula of {self!r} gives a real index"
        checks.check("each frequency", frequencies, np.isfinite(values), rule)
        return values


def _permittivity(entry: Any, microns: Array) -> Array:
    return entry.get_epsilon(microns, unit="um", exp_type="exp(+jwt)") + np.zeros(microns.shape, complex)


@cache
def _catalogue() -> dict[str, Any]:
    pages = require("refractiveindex", "materials").search()
    return {f"{page.shelf}/{page.book}/{page.page}": page for page in pages}


@cache
def _entry(name: str) -> tuple[Any, float, float]:
    """The package's material, and the shortest and longest wavelengths of its data in µm."""
    try:
        with np.errstate(all="ignore"):
            entry = _catalogue()[name].material()
        shortest, longest = entry.get_wl_range(unit="um")
    except Exception as error:  # the package raises a bare Exception for an entry without n
        raise InputError(
            f"name is {name!r}, which gives no permittivity ({error}); choose another page"
        ) from None
    return entry, float(shortest), float(longest)


@cache
def _full_name(given: str) -> str:
    """The one "shelf/book/page" that is meant. Letter case matters only where it tells entries apart."""
    wanted = given.strip().strip("/")
    if query := parse_qs(urlsplit(wanted).query) if "?" in wanted else None:
        wanted = "/".join(query[key][0] for key in ("shelf", "book", "page") if key in query)
    pages = _catalogue()
    if wanted in pages:
        return wanted
    forms = {
        name: (name, f"{page.book}/{page.page}", f"{page.shelf}/{page.book}", page.book)
        for name, page in pages.items()
    }
    found = [name for name in pages if wanted in forms[name]]
    found = found or [name for name in pages if _plain(wanted) in map(_plain, forms[name])]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"name is {given!r}, which fits {len(found)} entries; choose one of {_listed(found)}"
        )
    words = wanted.replace("/", " ")
    near = [f"{p.shelf}/{p.book}/{p.page}" for p in require("refractiveindex", "materials").search(words)]
    near = near or difflib.get_close_matches(wanted, pages, n=5)
    hint = f"the nearest are {_listed(near)}" if near else "give 'shelf/book/page', such as 'main/Au/Johnson'"
    raise InputError(f"name is {given!r}, which is not an entry of refractiveindex.info; {hint}")


def _plain(name: str) -> str:
    return name.casefold().replace(" ", "_")


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(map(repr, names[:_LISTED])) + more
