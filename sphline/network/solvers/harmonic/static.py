"""What the time-invariant network between the multipliers does at each harmonic.

Its sources are numbered: the ports, then the independent sources together, then the multipliers.
"""

from collections.abc import Container

import numpy as np

from sphline.base.checks import Array
from sphline.base.values import trailing
from sphline.conversion.bands import IDENTITY
from sphline.network.equations.assembly import Equations, voltage
from sphline.network.equations.layout import Layout, fixed
from sphline.network.equations.multipliers import multipliers_of
from sphline.network.equations.sparse import solve_sparse
from sphline.network.parts.relation import Form
from sphline.network.parts.sources import Source
from sphline.network.solvers.problem import Problem

_SPREAD = 1e5  # so that only a node which truly floats seems to
_GOLDEN_ANGLE = 2.399963229728653  # radians; its multiples share no symmetry with any circuit


def has_multipliers(problem: Problem) -> bool:
    """Whether every part that varies has a law in time."""
    return all(leaf._law() is not None for leaf in problem.snapshot.leaves() if leaf._waveforms())


class Static:
    """The network of a problem whose points lie along one axis.

    If `merged`, one source drives every multiplier, each in a phase of its own. The pieces that are `noisy`,
    if any, get a further source in each of their equations.

    Attributes
    ----------
    inputs, state, ports : list of Form
        The multipliers' u, the rows of the state, and the ports' voltages.
    """

    def __init__(
        self, problem: Problem, layout: Layout, merged: bool = False, noisy: Container[int] = ()
    ) -> None:
        self.problem, self.layout, self.reference = problem, layout, problem.reference()
        self._numbered = multipliers_of(layout, self.reference)
        self.multipliers = list(self._numbered.values())
        grid, self.first = problem.grid, len(layout.ports) + 1
        frequencies, equations = grid._nonzero, Equations(layout.nodes, self.reference)
        for (a, b), load in zip(layout.ports, problem.loads(frequencies), strict=True):
            equations.add_relation(fixed(load), a, b, driven=True)
        into: dict[int, list[Form]] = {}
        self.inputs: list[Form] = []
        for k, (number, multiplier) in enumerate(self._numbered.items()):
            source, weight = (0, np.exp(1j * _GOLDEN_ANGLE * k * k)) if merged else (k, 1)
            into[number], u = multiplier.connect(equations, frequencies, self.first + source, weight)
            self.inputs.append(u)
        count = self.first + (1 if merged else len(self.inputs))
        for number, (part, ends, _) in enumerate(layout.pieces):
            if isinstance(part, Source):
                signal = (trailing(part.amplitude) * (grid.harmonics == part.harmonic))[..., None]
                into[number] = [equations.add_source(part._banded(grid)[0], ends[0], self.first - 1, signal)]
            elif number in noisy:
                drives = [{-1 - source: IDENTITY} for source in range(count, count + len(ends))]
                count += len(ends)
                into[number] = equations.add_static(part._equations(frequencies), ends, drives)
            elif number not in into:
                into[number] = layout.add_constant(equations, number, frequencies)
        equations.sources = count
        equations.finish()
        self._equations, self.ports = equations, [voltage(*pair) for pair in layout.ports]
        self.state = [voltage(node) for node in layout.numbers.values()] + layout.branch_currents(into)

    def transfer(self, probes: list[Form], first: int = 0) -> tuple[Array, Array]:
        """From the sources `first`… to the probes: (points, H, probes, sources). Also its rounding."""
        drives = [(source, slice(None)) for source in range(first, self._equations.sources)]
        values, rounding, _ = solve_sparse(self._equations, self.problem.grid.size, probes, drives)
        values = np.broadcast_to(values, (self.problem.points, *values.shape[-3:]))
        return values.swapaxes(1, 2), rounding

    def instant(self, frequency: Array) -> Array:
        """How u answers e at once, as seen near `frequency` (..., 1). Shape (points, J, J)."""
        equations = self.layout.instant_equations(frequency, self.reference, list(self._numbered), _SPREAD)
        for (a, b), load in zip(self.layout.ports, self.problem.loads(frequency), strict=True):
            equations.add_relation(fixed(np.abs(load)), a, b)
        inputs = [m.connect(equations, -1j * frequency, k)[1] for k, m in enumerate(self.multipliers)]
        equations.sources = len(inputs)
        equations.finish()
        values = solve_sparse(equations, 1, inputs, [(k, 0) for k in range(len(inputs))]).values
        return np.broadcast_to(values[..., 0, :].real, (self.problem.points, len(inputs), len(inputs)))
