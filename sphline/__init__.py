"""Scattering by layered spheres with time-varying shells, solved as circuits.

SI units, frequencies in Hz, angles in radians, and the time factor exp(+jωt): loss is a negative imaginary
part of eps_r. Harmonic p has the signed frequency `frequency + p * modulation`.
"""

from sphline import plot
from sphline.base.errors import ConvergenceWarning, InputError, ModelWarning
from sphline.base.units import C0, ETA0
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import ConversionMatrix
from sphline.conversion.sampled import Periodic, Samples
from sphline.conversion.waveforms import Cosine, Fourier, Square
from sphline.crosscheck.comparison import compare
from sphline.crosscheck.spice import spice_gamma
from sphline.draw import draw
from sphline.io.admittance import read_admittance
from sphline.io.material import read_material
from sphline.io.spice import write_spice
from sphline.io.tmat import read_tmat, write_tmat
from sphline.io.touchstone import write_touchstone
from sphline.io.waveform import read_waveform
from sphline.network.circuit import Circuit
from sphline.network.lines import TransmissionLine
from sphline.network.lumped import Admittance, Capacitor, Conductor, Inductor, Resistor, Switch
from sphline.solve import solve
from sphline.sphere.beams import SphericalWaves
from sphline.sphere.dipoles import Dipole, MagneticDipole
from sphline.sphere.equivalent import equivalent_circuit
from sphline.sphere.parts import PEC, Layer, Sheet, Sphere
from sphline.sphere.sections import CoreTermination, RadialSection, RadiationTermination
from sphline.sphere.sources import PlaneWave
from sphline.sweep import SweepWarning, sweep
from sphline.waves.database import OpticalMaterial
from sphline.waves.dispersion import Debye, Drude, Lorentz
from sphline.waves.modes import TE, TM
from sphline.waves.tables import Tabulated

__all__ = [
    "C0",
    "ETA0",
    "PEC",
    "TE",
    "TM",
    "Admittance",
    "Capacitor",
    "Circuit",
    "Conductor",
    "ConvergenceWarning",
    "ConversionMatrix",
    "CoreTermination",
    "Cosine",
    "Debye",
    "Dipole",
    "Drude",
    "Fourier",
    "HarmonicGrid",
    "Inductor",
    "InputError",
    "Layer",
    "Lorentz",
    "MagneticDipole",
    "ModelWarning",
    "OpticalMaterial",
    "Periodic",
    "PlaneWave",
    "RadialSection",
    "RadiationTermination",
    "Resistor",
    "Samples",
    "Sheet",
    "Sphere",
    "SphericalWaves",
    "Square",
    "SweepWarning",
    "Switch",
    "Tabulated",
    "TransmissionLine",
    "compare",
    "draw",
    "equivalent_circuit",
    "plot",
    "read_admittance",
    "read_material",
    "read_tmat",
    "read_waveform",
    "solve",
    "spice_gamma",
    "sweep",
    "write_spice",
    "write_tmat",
    "write_touchstone",
]
