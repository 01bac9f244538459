"""How the classes and functions of the first release are spelt in a store's digests.

Stores hold digests of these words, so they never change. The tags look like modules, but are only words: code
may move, and classes may gain fields. Anything newer needs no entry, as it is known by its name and by the
arguments that differ from their defaults.
"""

from typing import Any

_TAGGED = {
    "base.errors": "InputError ConvergenceWarning ModelWarning",
    "conversion.grid": "HarmonicGrid",
    "conversion.matrix": "ConversionMatrix",
    "conversion.sampled": "Samples Periodic",
    "conversion.waveforms": "Waveform Cosine Square Fourier",
    "crosscheck.comparison": "compare",
    "crosscheck.spice": "spice_gamma",
    "draw": "draw",
    "io.admittance": "read_admittance",
    "io.material": "read_material",
    "io.spice": "write_spice",
    "io.tmat": "write_tmat read_tmat StoredTMatrices",
    "io.touchstone": "write_touchstone",
    "io.waveform": "read_waveform",
    "network.circuit": "Circuit Branch Port",
    "network.elements": "Element Series Parallel",
    "network.lines": "TransmissionLine",
    "network.lumped": "Resistor Conductor Capacitor Inductor Switch Admittance",
    "network.oneport": "CircuitElement",
    "network.snapshot": "Snapshot",
    "network.terminals": "RealReference",
    "plot.accuracy": "convergence comparison",
    "plot.harmonics": "spectrum matrix",
    "plot.patterns": "pattern",
    "plot.slices": "field animation",
    "plot.waveforms": "waveform coefficients",
    "solve": "solve",
    "sphere.beams": "SphericalWaves",
    "sphere.dipoles": "Dipole MagneticDipole",
    "sphere.equivalent": "equivalent_circuit",
    "sphere.parts": "Layer PEC Sheet Sphere",
    "sphere.sections": "RadialSection CoreTermination RadiationTermination",
    "sphere.sources": "SourceSum PlaneWave",
    "sweep": "sweep",
    "sweep.notices": "SweepWarning",
    "waves.database": "OpticalMaterial",
    "waves.dispersion": "Drude Lorentz Debye",
    "waves.materials": "Material Offset Sum",
    "waves.modes": "TE TM",
    "waves.tables": "Tabulated",
}
_TAGS = {name: f"sphline.{tag}" for tag, names in _TAGGED.items() for name in names.split()}

# The attributes of each value, in order, and then some constants.
SPELLINGS: dict[str, tuple[Any, ...]] = {
    "Admittance": ("value",),
    "Capacitor": ("value", "capacitance", "F"),
    "CircuitElement": ("snapshot",),
    "Conductor": ("value", "conductance", "S"),
    "CoreTermination": ("radius mode eps_r mu_r conductivity",),
    "Cosine": ("mean depth phase harmonic",),
    "Debye": ("strength relaxation_time eps_inf",),
    "Dipole": ("position moment harmonic", ("position", "moment"), False),
    "Drude": ("plasma_frequency damping eps_inf",),
    "Fourier": ("coefficients",),
    "HarmonicGrid": ("frequency modulation max_harmonic",),
    "Inductor": ("value", "inductance", "H"),
    "Layer": ("radius eps_r mu_r conductivity",),
    "Lorentz": ("strength resonance damping eps_inf",),
    "MagneticDipole": ("position moment harmonic", ("position", "moment"), True),
    "Offset": ("value",),
    "OpticalMaterial": ("name",),
    "PEC": ("radius",),
    "Parallel": ("parts", " | "),
    "Periodic": ("function _samples _error",),
    "PlaneWave": ("direction polarization amplitude harmonic", ("direction", "polarization")),
    "RadialSection": ("inner_radius outer_radius mode eps_r mu_r conductivity",),
    "RadiationTermination": ("radius mode eps_r mu_r",),
    "RealReference": ("z0",),
    "Resistor": ("value", "resistance", "Ω"),
    "Samples": ("values interpolation",),
    "Series": ("parts", " + "),
    "Sheet": ("element",),
    "Snapshot": ("elements wiring ports terminals",),
    "SourceSum": ("terms",),
    "Sphere": ("parts host_eps_r host_mu_r",),
    "SphericalWaves": ("coefficients harmonic", ("coefficients",)),
    "Square": ("high low duty phase",),
    "Sum": ("terms",),
    "Switch": ("r_on r_off duty phase",),
    "Tabulated": ("frequencies values linear_in interpolate",),
    "TransmissionLine": ("z0 length eps_r attenuation",),
}


def tag_of(qualified_name: str) -> str:
    """The word that goes with one of sphline's classes, functions or methods."""
    return _TAGS.get(qualified_name.partition(".")[0], "sphline")
