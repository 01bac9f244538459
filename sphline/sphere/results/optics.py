"""The quantities of Mie theory, as Bohren and Huffman define them, for each harmonic."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.sphere.model.sources import PlaneWave
from sphline.sphere.results.farfield import scattered_far_field, scattered_series
from sphline.sphere.results.fields import Fields
from sphline.sphere.results.series import Scene, chunks


class Optics(Fields):
    """All but `q_back` describe the response to one plane wave, whatever its direction and polarization."""

    def q_back(self, harmonic: int = 0) -> Any:
        """The backscattering efficiency: the monostatic `rcs` over π·(outer radius)²."""
        return self.rcs(None, harmonic) / self._area

    def asymmetry(self, harmonic: int = 0) -> Any:
        """The mean cosine of the scattering angle in one harmonic. It is 0 if that carries no power."""
        scene = self._plane_scene("asymmetry", harmonic := checks.integer("harmonic", harmonic))
        found = np.zeros(scene.size)
        for points, part, series in chunks(scene, partial(scattered_series, harmonic)):
            for expansion, *_ in series:
                found[points] = _mean_cosine(expansion.coefficients[..., -1]) * (_signs(part, harmonic) != 0)
        return self._reshaped(found)

    def amplitudes(self, theta: ArrayLike, harmonic: int = 0) -> tuple[Any, Any]:
        """S1 and S2 at the scattering angles `theta` (radians), each of shape `self.shape + theta.shape`.

        Far away, the scattered E is S·exp(−jkr)/(jkr) times the incident one, with the harmonic's signed k:
        S1 across the plane of scattering, and S2 within it.
        """
        angles = np.asarray(checks.real("theta", theta))
        scene = self._plane_scene("amplitudes", harmonic := checks.integer("harmonic", harmonic))
        cos, sin = np.cos(angles).ravel(), np.sin(angles).ravel()
        directions = self._fitting(np.stack([sin, 0 * sin, cos], axis=-1))
        # The wave has unit parts along x and y, within the plane xz and across it.
        far = scattered_far_field(scene, directions, harmonic)
        far *= (1j * abs(scene.host(harmonic).k) * _signs(scene, harmonic))[:, None, None]
        shape = self.shape + angles.shape
        return far[..., 1].reshape(shape)[()], (far[..., 0] * cos - far[..., 2] * sin).reshape(shape)[()]

    def mueller(self, theta: ArrayLike, harmonic: int = 0) -> Array:
        """The matrix M, shape `self.shape + theta.shape + (4, 4)`, that takes the Stokes vector (I, Q, U, V).

        The scattered vector is M/(kr)² times the incident one. Both are those of the real waves.
        """
        s1, s2 = self.amplitudes(theta, harmonic)
        across, within, cross = abs(s1) ** 2, abs(s2) ** 2, s1 * np.conj(s2)
        matrix = np.zeros((*np.shape(s1), 4, 4))
        matrix[..., 0, 0] = matrix[..., 1, 1] = (within + across) / 2
        matrix[..., 0, 1] = matrix[..., 1, 0] = (within - across) / 2
        matrix[..., 2, 2] = matrix[..., 3, 3] = cross.real
        matrix[..., 2, 3], matrix[..., 3, 2] = cross.imag, -cross.imag
        # A wave at a negative frequency is the conjugate of its phasor, and so has the other handedness.
        signs = np.sign(self._grid._at(np.array([harmonic, *self.source._harmonics()]), 0.0))
        signs = signs.reshape(*signs.shape[:-1], *[1] * np.ndim(theta), 2)
        matrix[..., 3, :] *= signs[..., :1]
        matrix[..., :, 3] *= signs[..., 1:]
        return matrix

    def _plane_scene(self, name: str, harmonic: int) -> Scene:
        terms = self.source._terms()
        if len(self.source._harmonics()) > 1 or not all(isinstance(term, PlaneWave) for term in terms):
            raise InputError(
                f"{name} is defined for a plane wave in one harmonic, but the source is {self.source!r}; "
                "use far_field, or solve with a PlaneWave"
            )
        wave = PlaneWave(polarization=(1, 1, 0), amplitude=np.sqrt(2), harmonic=terms[0].harmonic)
        return self._scene_of(harmonic)._replace(source=wave).flat()


def _signs(scene: Scene, harmonic: int) -> Array:
    return np.sign(scene.grid._at(np.array([harmonic]), 0.0)).ravel()


def _mean_cosine(far: Array) -> Array:
    """From the far field's coefficients (P, N, kind) at m = 1, about the axis toward the source."""
    far = far / (abs(far).max((1, 2), keepdims=True) + np.finfo(float).tiny)
    n = np.arange(1.0, far.shape[1] + 1)
    neighbours = (far[:, :-1] * far[:, 1:].conj()).real.sum(-1) @ (
        (n[1:] ** 2 - 1) / (n[1:] * np.sqrt(4 * n[1:] ** 2 - 1))
    )
    kinds = (far[..., 1] * far[..., 0].conj()).imag @ (1 / (n * (n + 1)))
    return -2 * (neighbours + kinds) / ((abs(far) ** 2).sum((1, 2)) + np.finfo(float).tiny)
