"""What a sweep can record of each kind of model, and the dimensions and units of each."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_HARMONIC
from sphline.cluster.arrangement import Cluster
from sphline.network.wiring.circuit import Circuit
from sphline.solve import solve
from sphline.sphere.model.parts import Sphere
from sphline.sweep.recipe import Case


class Reading:
    """A solved case, and the harmonics, modes and places at which it is read."""

    def __init__(self, case: Case, at: Mapping[str, Any]) -> None:
        self.case, self.at = case, at
        self.result: Any = solve(**case.arguments, progress=False)

    @cached_property
    def wide(self) -> Any:
        """The result with a chosen truncation moved out by the farthest harmonic that is read.

        The solver chooses it for the driven harmonic, and may stop short of the others.
        """
        arguments, reach = self.case.arguments, max(map(abs, self.at["harmonic"]))
        listed = self.result.max_harmonic
        if not reach or arguments.get("max_harmonic") is not None:
            return self.result
        if getattr(self.result, "farthest_harmonic", listed) > listed:  # it reaches far beyond what it lists
            return self.result
        wider: dict[str, Any] = {"max_harmonic": min(listed + reach, MAX_HARMONIC), "check_stability": False}
        if not isinstance(arguments["model"], Circuit):
            wider["max_order"] = 1  # matrices do not depend on it
        return solve(**arguments | wider)

    def along(self, dimension: str, read: Callable[[Any], Any]) -> Array:
        """Stack readings along a new dimension, the first after the result's own."""
        return np.stack([read(item) for item in self.at[dimension]], axis=len(self.result.shape))

    def entries(self, matrix: Any) -> Array:
        return self.along("harmonic", lambda p: self.along("harmonic", lambda q: matrix.at(p, q)))


class Quantity(NamedTuple):
    title: str
    units: str
    dims: tuple[str, ...]
    read: Callable[[Reading], Any]
    blank: Any = None  # at a point that failed, if not NaN


def _number(name: str, title: str, units: str = "1") -> Quantity:
    return Quantity(title, units, (), lambda r: getattr(r.result, name)())


def _spectral(name: str, title: str, units: str = "1") -> Quantity:
    def read(r: Reading) -> Array:
        return r.along("harmonic", lambda p: getattr(r.result, name)(harmonic=p))

    return Quantity(title, units, ("harmonic",), read)


def _spatial(name: str, title: str, units: str, *dims: str, **options: bool) -> Quantity:
    def read(r: Reading) -> Array:
        return r.along("harmonic", lambda p: getattr(r.result, name)(r.at[dims[0]], p, **options))

    return Quantity(title, units, ("harmonic", *dims), read)


def _matrix(name: str, title: str, units: str, of: str) -> Quantity:
    def read(r: Reading) -> Array:
        return r.along(of, lambda item: r.entries(getattr(r.wide, name)(item)))

    return Quantity(title, units, (of, "out_harmonic", "in_harmonic"), read)


def _local(name: str, units: str, of: str) -> Quantity:
    def read(r: Reading) -> Array:
        return r.along(of, lambda item: r.along("harmonic", lambda p: getattr(r.wide, name)(item, p)))

    return Quantity(name, units, (of, "harmonic"), read)


def _s(r: Reading) -> Array:
    return r.along("port", lambda out: r.along("port", lambda into: r.entries(r.wide.s(out, into))))


def _noise_figure(r: Reading) -> Array:
    """From the first port to the last."""
    return r.along("harmonic", lambda p: r.wide.noise_figure(r.at["port"][-1], 0, p))


def _each(name: str, title: str, units: str, of: str) -> Quantity:
    return Quantity(
        title, units, (of,), lambda r: r.along(of, lambda item: getattr(r.result, name)(**{of: item}))
    )


def _amplitudes(r: Reading) -> Array:
    return r.along("harmonic", lambda p: np.stack(r.result.amplitudes(r.at["angle"], p), axis=-1))


def _by_mode(r: Reading) -> Array:
    return r.along("mode", lambda mode: r.along("harmonic", lambda p: r.result.q_sca(p, mode=mode)))


_ANY = {
    "error_estimate": Quantity("error estimate", "1", (), lambda r: r.result.error_estimate),
    "stable": Quantity("stable", "1", (), lambda r: r.result.stable, blank=False),
}
_SCATTERER = {
    "sigma_ext": _number("sigma_ext", "extinction cross section", "m^2"),
    "sigma_abs": _number("sigma_abs", "absorption cross section", "m^2"),
    "sigma_sca": _spectral("sigma_sca", "scattering cross section", "m^2"),
    "scattered_power": _spectral("scattered_power", "scattered power", "W"),
    "radiated_power": _spectral("radiated_power", "radiated power", "W"),
    "dipole_power": _number("dipole_power", "dipole power", "W"),
    "purcell_factor": _number("purcell_factor", "Purcell factor"),
    "monostatic_rcs": _spectral("rcs", "monostatic RCS", "m^2"),
    "rcs": _spatial("rcs", "bistatic RCS", "m^2", "direction"),
    "far_field": _spatial("far_field", "far field", "V", "direction", "component"),
    "e_field": _spatial("e_field", "E", "V/m", "probe", "component"),
    "h_field": _spatial("h_field", "H", "A/m", "probe", "component"),
    "scattered_e_field": _spatial("e_field", "scattered E", "V/m", "probe", "component", scattered=True),
    "scattered_h_field": _spatial("h_field", "scattered H", "A/m", "probe", "component", scattered=True),
}
_SPHERE = {
    "q_ext": _number("q_ext", "extinction efficiency"),
    "q_abs": _number("q_abs", "absorption efficiency"),
    "q_pump": _number("q_pump", "pump efficiency"),
    "q_sca": _spectral("q_sca", "scattering efficiency"),
    "sheet_current": _spatial("sheet_current", "sheet current", "A/m", "direction", "component"),
    "gamma": _matrix("gamma", "Γ", "1", "mode"),
    "t_matrix": _matrix("t_matrix", "T", "1", "mode"),
    "s_matrix": _matrix("s_matrix", "S", "1", "mode"),
    "input_admittance": _matrix("input_admittance", "input admittance", "S", "mode"),
    "q_back": _spectral("q_back", "backscattering efficiency"),
    "asymmetry": _spectral("asymmetry", "asymmetry parameter"),
    "amplitudes": Quantity("S1 and S2", "1", ("harmonic", "angle", "amplitude"), _amplitudes),
    "mueller": _spatial("mueller", "Mueller matrix", "1", "angle", "out_stokes", "in_stokes"),
    "q_sca_by_mode": Quantity("scattering efficiency", "1", ("mode", "harmonic"), _by_mode),
    "q_abs_by_part": _each("q_abs", "absorption efficiency", "1", "part"),
}
_CLUSTER = {
    "sigma_pump": _number("sigma_pump", "pump cross section", "m^2"),
    "sigma_abs_by_sphere": _each("sigma_abs", "absorption cross section", "m^2", "sphere"),
    "sigma_pump_by_sphere": _each("sigma_pump", "pump cross section", "m^2", "sphere"),
}
_CIRCUIT = {
    "gamma": _matrix("gamma", "Γ", "1", "port"),
    "s": Quantity("S", "1", ("out_port", "in_port", "out_harmonic", "in_harmonic"), _s),
    "voltage": _local("voltage", "V", "node"),
    "current": _local("current", "A", "element"),
    "power": _local("power", "W", "element"),
    "mean_power": _each("mean_power", "mean power", "W", "element"),
    "noise": _local("noise", "W/Hz", "port"),
    "noise_figure": Quantity("noise figure", "dB", ("harmonic",), _noise_figure),
}


class Kind(NamedTuple):
    """A kind of model, all its quantities, and those that are recorded by default."""

    model: type
    quantities: dict[str, Quantity]
    usual: tuple[str, ...]
    counted: dict[str, str]  # a dimension that runs over all of something, and the attribute that lists them


KINDS = {
    "sphere": Kind(Sphere, _SPHERE | _SCATTERER | _ANY, ("q_ext", "q_abs", "q_sca"), {"part": "parts"}),
    "circuit": Kind(Circuit, _CIRCUIT | _ANY, ("s",), {"port": "ports"}),
    "cluster": Kind(
        Cluster, _CLUSTER | _SCATTERER | _ANY, ("sigma_ext", "sigma_abs", "sigma_sca"), {"sphere": "spheres"}
    ),
}
# The labels along dimensions that are the same in every sweep.
FIXED: dict[str, Any] = {"component": "xyz", "amplitude": ("S1", "S2"), "stokes": "IQUV"}
