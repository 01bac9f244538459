"""Any incident field, given by its coefficients of regular spherical waves."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.base.values import frozen
from sphline.sphere.model.host import Host
from sphline.sphere.model.sources import SingleSource
from sphline.waves.angular import MAX_AZIMUTHAL_INDEX
from sphline.waves.expansion import Expansion, order_of
from sphline.waves.modes import checked_mode
from sphline.waves.profile import regular_field
from sphline.waves.translation.pairs import moved_from_origin


@frozen
class SphericalWaves(SingleSource):
    """E = Σ (a M + b N), with M = j_n(kr) X_nm for TE waves and N = ∇ × M / k for TM waves.

    X_nm = −j r × ∇Y_nm / √(n(n+1)) is orthonormal, and Y_nm has the factor exp(+jmφ) and the Condon–Shortley
    phase. Efficiencies refer to the intensity of a plane wave of 1 V/m.

    Parameters
    ----------
    coefficients : array_like of shape (..., 2N(N+2)), or dict
        In V/m. A vector runs by n from 1 to N, then by m from −n to n, then TM before TE. A dict names the
        waves that are present, as in `{(TM(1), 0): 1, (TE(2), -1): 0.5j}`.
    harmonic : int
        The waves have the frequency `frequency + harmonic * modulation`.
    """

    coefficients: Any
    harmonic: int = 0
    _lists: ClassVar[tuple[str, ...]] = ("coefficients",)

    def __post_init__(self) -> None:
        given = self.coefficients
        vector = checks.number("coefficients", _listed(given) if isinstance(given, Mapping) else given)
        count = np.shape(vector)[-1] if np.ndim(vector) else 1
        order = max(order_of(count // 2), 1)
        if count != _count(order):
            raise InputError(
                f"coefficients must have 2N(N+2) entries along its last axis for orders 1…N, such as "
                f"{_count(order)} or {_count(order + 1)}, but has {count}"
            )
        checks.integer("the top order of coefficients", order, most=MAX_AZIMUTHAL_INDEX)
        self._settle(coefficients=vector)

    def _top_order(self) -> int:
        return order_of(self.coefficients.shape[-1] // 2)

    def _is_live(self) -> Any:
        return self.coefficients.any(-1)

    def _strength(self, host: Host) -> Array:
        return np.ones(1)

    def _amplitudes(self, host: Host, max_order: int) -> Expansion:
        """The amplitudes A (V), for those m that are present."""
        pairs = self.coefficients.reshape(-1, self.coefficients.shape[-1] // 2, 2)[
            :, : _count(max_order) // 2
        ]
        present = np.union1d(np.flatnonzero(pairs.any((0, 2))), [1])
        n = np.sqrt(present + 1).astype(int)
        m, column = np.unique(present + 1 - n * (n + 1), return_inverse=True)
        check_memory(
            32 * len(pairs) * max_order * len(m), "the spherical waves", "solve fewer points at once"
        )
        table = np.zeros((len(pairs), max_order, len(m), 2), complex)
        table[:, n - 1, column] = pairs[:, present, ::-1]
        return Expansion(np.eye(3)[None], m, table.swapaxes(2, 3) / host.k[:, None, None, None])

    def _expansion(self, host: Host, max_order: int) -> Expansion:
        return self._amplitudes(host, max_order).times(host.inverse_outgoing(max_order)[..., None])

    def _field(self, host: Host, points: Array, magnetic: bool) -> Array:
        waves = self._amplitudes(host, self._top_order())
        if magnetic:
            dual = 1j * waves.coefficients[:, :, ::-1] / host.eta[:, None, None, None]
            waves = waves._replace(coefficients=dual)
        return regular_field(waves, host.k, points)

    def _seen_from(self, centres: Array, host: Host, max_order: int) -> SingleSource:
        moved = moved_from_origin(by_kind(self.coefficients)[..., None], centres, host.k[:, None], max_order)
        return SphericalWaves(by_wave(moved[..., 0]), self.harmonic)


def by_kind(coefficients: Array) -> Array:
    """Vectors of coefficients as listed waves, shape (P, kind, wave)."""
    return coefficients.reshape(-1, coefficients.shape[-1] // 2, 2)[..., ::-1].swapaxes(1, 2)


def by_wave(waves: Array) -> Array:
    """Listed waves (..., kind, wave) as vectors of coefficients."""
    return waves[..., ::-1, :].swapaxes(-1, -2).reshape(*waves.shape[:-2], -1)


def _count(max_order: int) -> int:
    return 2 * max_order * (max_order + 2)


def _listed(named: Mapping[Any, Any]) -> Array:
    """The vector of coefficients that a dict describes."""
    entries, top = {}, 1
    for key, value in named.items():
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"a key of coefficients must be a mode and m, as in (TM(1), 0), but is {key!r}")
        mode = checked_mode(key[0])
        n = checks.integer("the top order of coefficients", mode.order, most=MAX_AZIMUTHAL_INDEX)
        m = checks.integer(f"m of {mode}", key[1], -n, n)
        place = 2 * (n * (n + 1) + m - 1) + 1 - mode._kind
        entries[f"coefficients[{key}]"] = place, checks.number(f"coefficients[{key}]", value)
        top = max(top, n)
    if not entries:
        raise InputError("coefficients is empty; name at least one wave, as in {(TM(1), 0): 1}")
    shape = checks.common_shape({name: np.shape(value) for name, (_, value) in entries.items()})
    check_memory(16 * math.prod(shape) * _count(top), "the coefficients", "give fewer points at once")
    vector = np.zeros((*shape, _count(top)), complex)
    for place, value in entries.values():
        vector[..., place] = value
    return vector
