"""The waves at a circuit's ports, and the matrices between them."""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.network.parts.terminals import ImpedanceReference, RealReference
from sphline.network.solvers.problem import Problem
from sphline.network.solvers.response import Response


class Waves(NamedTuple):
    """How a port's waves depend on its voltage V and on its source E. Each is (..., harmonics or 1)."""

    per_volt: Array  # the E that sends an incident wave of 1 V
    per_unit: Array  # the E that sends a unit power wave, a
    root: Array  # the power wave that leaves is root·V − mirror·a
    mirror: Array


def waves_at(problem: Problem, port: int, harmonics: Array) -> Waves:
    reference = problem.snapshot.ports[port]
    if isinstance(reference, RealReference):
        frequencies = np.ones(1)  # which make no difference to it
    else:
        frequencies = np.concatenate([problem.grid._nonzero_at(p) for p in harmonics.tolist()], axis=-1)
    incident, reflected = reference._waves(frequencies)
    root = np.sqrt(np.maximum(-reflected.real, 0))
    # Kurokawa's waves are in phase with the port's current, and a sphere's with its voltage.
    phase = (
        -reflected / np.abs(reflected) if isinstance(reference, ImpedanceReference) else np.ones(root.shape)
    )
    return Waves(1 - incident / reflected, -2 * root * phase / reflected, root * phase, phase**2)


def reflection(response: Response, port: int, outputs: Array, inputs: Array) -> Array:
    """Γ, shape (..., outputs, inputs)."""
    matrix = response.between(port, port, outputs, inputs)
    matrix *= waves_at(response.problem, port, inputs).per_volt[..., None, :]
    matrix[..., outputs[:, None] == inputs] -= 1
    return matrix


def scattering(response: Response, out_port: int, in_port: int, outputs: Array, inputs: Array) -> Array:
    """S, shape (..., outputs, inputs)."""
    matrix, leaving = (
        response.between(out_port, in_port, outputs, inputs),
        waves_at(response.problem, out_port, outputs),
    )
    matrix *= waves_at(response.problem, in_port, inputs).per_unit[..., None, :]
    matrix *= leaving.root[..., None]
    if out_port == in_port:
        rows, columns = np.nonzero(outputs[:, None] == inputs)
        matrix[..., rows, columns] -= leaving.mirror[..., rows % leaving.mirror.shape[-1]]
    return matrix
