"""Scattering by layered spheres with time-varying shells, solved as circuits.

SI units, frequencies in Hz, angles in radians, and the time factor exp(+jωt): loss is a negative imaginary
part of eps_r. Harmonic p has the signed frequency `frequency + p * modulation`.
"""

from sphline import plot
from sphline.base.errors import ConvergenceWarning, InputError, InstabilityWarning, ModelWarning
from sphline.base.units import C0, ETA0
from sphline.cluster.arrangement import Cluster
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import ConversionMatrix
from sphline.conversion.sampled import Periodic, Samples
from sphline.conversion.waveforms import Cosine, Fourier, Square
from sphline.crosscheck.comparison import compare
from sphline.draw import draw
from sphline.io.material import read_material
from sphline.io.measured import read_admittance, read_touchstone
from sphline.io.spice import write_spice
from sphline.io.tmat import read_tmat, write_tmat
from sphline.io.touchstone import write_touchstone
from sphline.io.waveform import read_waveform
from sphline.materials.database import OpticalMaterial
from sphline.materials.dispersion import Debye, Drude, Lorentz
from sphline.materials.tables import Tabulated
from sphline.network.parts.blocks import CCCS, CCVS, VCCS, VCVS, CoupledInductors, Gyrator, Transformer
from sphline.network.parts.lines import TransmissionLine
from sphline.network.parts.lumped import Admittance, Capacitor, Conductor, Inductor, Resistor, Switch
from sphline.network.parts.measured import SParameters
from sphline.network.parts.sources import CurrentSource, VoltageSource
from sphline.network.wiring.circuit import Circuit
from sphline.solve import solve
from sphline.sphere.model.beams import SphericalWaves
from sphline.sphere.model.dipoles import Dipole, MagneticDipole
from sphline.sphere.model.equivalent import equivalent_circuit
from sphline.sphere.model.parts import PEC, Layer, Sheet, Sphere
from sphline.sphere.model.sections import CoreTermination, RadialSection, RadiationTermination
from sphline.sphere.model.sources import PlaneWave
from sphline.spice.witness import spice_gamma
from sphline.stability.growth import stability
from sphline.stability.onset import threshold
from sphline.stability.resonances import poles
from sphline.sweep import SweepWarning, sweep
from sphline.waves.modes import TE, TM

__all__ = [
    "C0",
    "CCCS",
    "CCVS",
    "ETA0",
    "PEC",
    "TE",
    "TM",
    "VCCS",
    "VCVS",
    "Admittance",
    "Capacitor",
    "Circuit",
    "Cluster",
    "Conductor",
    "ConvergenceWarning",
    "ConversionMatrix",
    "CoreTermination",
    "Cosine",
    "CoupledInductors",
    "CurrentSource",
    "Debye",
    "Dipole",
    "Drude",
    "Fourier",
    "Gyrator",
    "HarmonicGrid",
    "Inductor",
    "InputError",
    "InstabilityWarning",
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
    "SParameters",
    "Samples",
    "Sheet",
    "Sphere",
    "SphericalWaves",
    "Square",
    "SweepWarning",
    "Switch",
    "Tabulated",
    "Transformer",
    "TransmissionLine",
    "VoltageSource",
    "compare",
    "draw",
    "equivalent_circuit",
    "plot",
    "poles",
    "read_admittance",
    "read_material",
    "read_tmat",
    "read_touchstone",
    "read_waveform",
    "solve",
    "spice_gamma",
    "stability",
    "sweep",
    "threshold",
    "write_spice",
    "write_tmat",
    "write_touchstone",
]
