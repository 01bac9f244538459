"""The steady state of a sphere."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.display import Table, signed, span
from sphline.base.steady import SteadyState
from sphline.base.units import si
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.model.parts import Sphere
from sphline.sphere.results import shares
from sphline.sphere.results.efficiencies import Efficiencies
from sphline.sphere.results.matrices import Matrices
from sphline.sphere.results.optics import Optics
from sphline.sphere.solver.interfaces import InterfaceWaves, interface_waves
from sphline.sphere.solver.task import Task
from sphline.waves.modes import Mode, checked_mode

_SHOWN = 4  # harmonics printed either side of those that are driven


class SphereResult(Optics, Matrices, SteadyState):
    """What `solve` returns for a `Sphere`. The shape of the parameters leads the shape of every answer.

    Efficiencies are powers over the incident intensity times π·(outer radius)². They balance:
    q_ext + q_pump = q_abs + the sum of q_sca over all harmonics.

    Attributes
    ----------
    sphere, source, frequency, modulation, tol
        What was solved.
    shape : tuple
        The shape to which all parameters broadcast.
    max_harmonic, max_order : int
        The truncations. Where they were chosen, these are the largest that any point needed.
    """

    _hooks = ("_pump_in_layer", "_scattered_by_harmonic", "_shaped", "_task", "_waves")

    def __init__(self, task: Task, efficiencies: Efficiencies) -> None:
        self._task, self._efficiencies = task, efficiencies
        self.sphere, self.source, self.tol, self.shape = task.sphere, task.source, task.tol, task.shape
        self.frequency, self.modulation = task.grid.frequency, task.grid.modulation
        self.max_harmonic, self.max_order = efficiencies.max_harmonic, efficiencies.max_order
        self._grid = task.grid._resized(self.max_harmonic)

    @property
    def error_estimate(self) -> Any:
        """The error of any efficiency at each point, relative to the largest there."""
        return self._shaped(self._efficiencies.error)

    def q_sca(self, harmonic: int = 0, mode: Mode | None = None) -> Any:
        """The scattering efficiency into one signed harmonic, or the share of it that one `mode` carries.

        It is 0 beyond an automatic truncation.
        """
        whole = self._scattered(harmonic)
        if mode is None:
            return self._relative(whole)
        return self._relative(shares.scattered_in_mode(self._scene(), harmonic, checked_mode(mode)))

    def q_ext(self) -> Any:
        """The extinction efficiency: the power taken from the incident wave."""
        return self._relative(self._shaped(self._efficiencies.extinction))

    def q_abs(self, part: int | None = None) -> Any:
        """The absorption efficiency: the heat at all harmonics, in the sphere or in `sphere.parts[part]`.

        With a waveform that jumps, it allows for the power that is scattered beyond `max_harmonic`.
        """
        if part is None:
            return self._relative(self._shaped(self._efficiencies.absorption))
        scene, pump = self._scene()._replace(max_order=self.max_order), self._shaped(self._efficiencies.pump)
        return self._relative(
            shares.heat(scene, part, self._efficiencies.weights(), pump, self._pump_in_layer)
        )

    def q_pump(self) -> Any:
        """The power that the modulation supplies through time-varying reactances, as an efficiency."""
        return self._relative(self._shaped(self._efficiencies.pump))

    def sigma_sca(self, harmonic: int = 0, mode: Mode | None = None) -> Any:
        """The cross section (m²) of `q_sca`."""
        return self.q_sca(harmonic, mode) * self._area

    def sigma_ext(self) -> Any:
        """The cross section (m²) of `q_ext`."""
        return self.q_ext() * self._area

    def sigma_abs(self, part: int | None = None) -> Any:
        """The cross section (m²) of `q_abs`."""
        return self.q_abs(part) * self._area

    def sigma_pump(self) -> Any:
        """The cross section (m²) of `q_pump`."""
        return self.q_pump() * self._area

    def _description(self) -> tuple[Any, ...]:
        task = self._task
        given = task.max_harmonic, task.max_order, self.tol
        return self.sphere, self.source, self.frequency, self.modulation, *given

    def _scattered(self, harmonic: int) -> Any:
        return self._shaped(self._efficiencies.scattered(self._reported(harmonic)))

    def _scattered_by_harmonic(self) -> Array:
        """Shape (points, 2K+1)."""
        found, size = self._efficiencies, self._grid.size
        values = np.broadcast_to(
            found.scattered_by_harmonic().reshape(*found.shape, size), (*self.shape, size)
        )
        return self._relative(values.reshape(-1, size).copy())

    def _cross_section(self, harmonic: int | None) -> Any:
        extinction = self._efficiencies.extinction
        return self._area * (self._shaped(extinction) if harmonic is None else self._scattered(harmonic))

    def _pump_in_layer(self, part: int) -> Any:
        """The share of `q_pump` that is supplied within the layer `sphere.parts[part]`."""
        return 0.0

    def _waves(
        self,
        sphere: Sphere,
        grid: HarmonicGrid,
        max_order: int,
        driven: Sequence[int],
        shells: Sequence[int],
        wanted: range,
    ) -> InterfaceWaves:
        """What the fields are made from."""
        return interface_waves(sphere, grid, max_order, driven, shells, wanted)

    def _shaped(self, values: Array) -> Any:
        if not self.shape:
            return float(values[0])
        return np.broadcast_to(values.reshape(self._efficiencies.shape), self.shape).copy()

    def _table(self) -> Table:
        found, driven = self._efficiencies, self._task.driven
        shown = sorted(
            {p + d for p in driven for d in range(-_SHOWN, _SHOWN + 1)} & {*self.harmonics.tolist()}
        )
        frequencies = self._grid._at(np.array(shown), 0.0)
        rows = [
            [signed(p), si(frequencies[..., i], "Hz", 6), span(found.scattered(p), ".6e")]
            for i, p in enumerate(shown)
        ]
        if self.max_harmonic:
            rows.append([f"all {self._grid.size}", "", span(found.scattered_in_all(), ".6e")])
        notes = [
            f"q_ext = {span(found.extinction, '.7g')}, q_abs = {span(found.absorption, '.7g')}, "
            f"q_pump = {span(found.pump, '.7g')}",
            f"max_harmonic = {self.max_harmonic}, max_order = {self.max_order}, "
            f"error_estimate = {found.error.max():.1e}",
        ]
        notes += self._stability_notes()
        batch = f", ranges over shape {self.shape}" if self.shape else ""
        title = f"Scattering by a sphere of ka = {span(self._task.size, '.4g')}{batch}"
        return Table(title, ["harmonic", "frequency", "q_sca"], rows, notes)
