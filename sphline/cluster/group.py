"""Some points of a batch that are solved together, at whatever truncations are asked of them."""

from functools import cached_property

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.base.progress import bar
from sphline.cluster.coupling import LEAST_RESIDUAL, Equations, Solution, Truncation, reporter
from sphline.cluster.members import Member
from sphline.cluster.resonances import Spheres
from sphline.cluster.task import ClusterTask
from sphline.sphere.model.host import Host, host_at
from sphline.sphere.model.sources import SingleSource
from sphline.waves.expansion import listed_waves
from sphline.waves.radial import inverse_outgoing
from sphline.waves.translation.pairs import Translation

_MOST_WORK = 6e10  # nanoseconds for one step of the iteration, at any truncation


class Group:
    """P points along one axis, and S spheres. Its waves are those of the source over its `reference`.

    `points` are flat numbers in the batch. Solutions are kept, and each new one starts from the last.
    """

    def __init__(self, task: ClusterTask, points: Array, threads: int, shown: bool | None) -> None:
        self.task, self.points, self.threads, self.shown = task, points, threads, shown
        at = task.shape, np.unravel_index(points, task.shape) if task.shape else ()
        cluster, self.grid, self.source = (
            task.cluster._take(*at),
            task.grid._take(*at),
            task.source._take(*at),
        )
        self.shape = len(points), len(cluster.spheres)
        self.centres = np.broadcast_to(cluster.positions, (*self.shape, 3))
        self.radii = np.broadcast_to(cluster._radii(), self.shape)
        self.size = np.broadcast_to(task.size, task.shape).ravel()[points]
        self._first = cluster.spheres[0]
        trial_order = int(self.size.max() + 8 * np.cbrt(self.size.max())) + 4
        self.members = [
            Member(
                own._replace(sphere=cluster.spheres[like[0]], grid=self.grid), like, len(points), trial_order
            )
            for own, like in task.members
        ]
        self.solutions: dict[Truncation, Solution] = {}
        # The iteration's error is its residual times a condition number, for which this leaves room.
        self.residual_wanted = min(max(1e-4 * task.tol, LEAST_RESIDUAL), 1e-6)

    def host(self, harmonic: int) -> Host:
        """The host at each point."""
        host = host_at(self._first, self.grid, harmonic)
        omega, k, eta, radius = (np.broadcast_to(values, self.shape[:1]) for values in host[:4])
        return Host(omega, k, eta, radius, host.functions)

    def wavenumbers(self, max_harmonic: int) -> Array:
        """Signed, and vanishing but not zero at 0 Hz. Shape (P, H)."""
        grid = self.grid._resized(max_harmonic)
        return self.host(0).k[:, None] * (grid._nonzero / np.reshape(grid.frequency, (-1, 1)))

    def spheres(self, max_harmonic: int) -> Spheres:
        return Spheres(self.members, self.radii, self.wavenumbers(max_harmonic))

    def seen(self, term: SingleSource, max_order: int) -> tuple[SingleSource, Host]:
        """A term of the source and its host, from the centre of each sphere. Their points are (P·S,)."""
        each = np.repeat(np.arange(self.shape[0]), self.shape[1])
        omega, k, eta, _, functions = self.host(term.harmonic)
        host = Host(omega[each], k[each], eta[each], self.radii.ravel(), functions)
        return term._take(self.shape[:1], (each,))._seen_from(
            self.centres.reshape(-1, 3), host, max_order
        ), host

    @cached_property
    def reference(self) -> Array:
        """The root mean square of the spheres' reference fields (V/m), shape (P,)."""
        total = np.zeros(self.radii.size)
        for term in self.source._terms():
            seen, host = self.seen(term, 1)
            total = np.hypot(total, seen._strength(host))
        return np.hypot.reduce(total.reshape(self.shape), axis=1) / np.sqrt(self.shape[1])

    def incident(self, truncation: Truncation) -> Array:
        waves = np.zeros((self.radii.size, 2, truncation.waves, truncation.size), complex)
        for term in self.source._terms():
            seen, host = self.seen(term, truncation.order)
            waves[..., truncation.harmonic + term.harmonic] += seen._expansion(
                host, truncation.order
            ).listed()
        unit = np.where(self.reference, self.reference, 1).reshape(-1, 1, 1, 1, 1)
        return waves.reshape(*self.shape, *waves.shape[1:]) / unit

    def inverse_outgoing(self, truncation: Truncation) -> Array:
        """1/ξ_n(ka), which turns B·ξ into B, and A into A/ξ. Shape (P, S, 1, wave, H)."""
        size = self.radii[..., None] * self.wavenumbers(truncation.harmonic)[:, None]
        inverse = inverse_outgoing(size.ravel(), truncation.order).reshape(*size.shape, -1)
        return inverse.swapaxes(2, 3)[:, :, None, listed_waves(truncation.order)[0] - 1]

    def equations(self, truncation: Truncation) -> Equations:
        harmonic, order = truncation
        what = f"coupling {self.shape[1]} spheres with max_harmonic={harmonic} and max_order={order}"
        mend = "lower max_harmonic or max_order, or take fewer spheres"
        check_memory(self.shape[0] * truncation.memory(self.shape[1]), what, mend)
        if (work := truncation.work(self.shape[1])) > _MOST_WORK:
            raise InputError(
                f"{what} would take about {work / 1e9:.0f} s for each of its many steps, over the limit of "
                f"{_MOST_WORK / 1e9:g} s; {mend}"
            )
        responses = np.empty((order, *self.shape, 2, truncation.size, truncation.size), complex)
        spheres = self.spheres(harmonic)
        extinction, sharpest = spheres.extinction(), 0.0
        for member in self.members:
            response = member.response(harmonic, order)
            responses[:, :, member.numbers] = response.swapaxes(0, 1)[:, :, None]
            sharpest = max(sharpest, spheres.weights(member, response, extinction).max())
        translation = Translation(self.centres, spheres.k, order, self.radii, self.threads)
        blocks = truncation.blocks(self.shape[1])
        return Equations(responses, translation, blocks, max(1, np.sqrt(sharpest) / 10))

    def solution(self, truncation: Truncation) -> Solution:
        if truncation not in self.solutions:
            equations, incident = self.equations(truncation), self.incident(truncation)
            guess = None
            if self.solutions:
                last, found = next(reversed(self.solutions.items()))
                guess = incident + truncation.fitted(found.exciting - last.fitted(incident))
            title = f"Coupling {self.shape[1]} spheres, K = {truncation.harmonic}, N = {truncation.order}"
            with bar(title, 100, "%", self.shown) as progress:
                found = equations.solve(incident, self.residual_wanted, guess, reporter(progress.update))
                progress.update(100 - progress.n)
            self.solutions[truncation] = found
        return self.solutions[truncation]
