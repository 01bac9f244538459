"""The radial line of every mode, with its layers and time-invariant sheets, in compiled code.

Harmonics do not mix here, so each harmonic of each point is a *channel* of its own, and one lane of a pack.
`shells` carries the modes outward and inward, and this module tabulates them.

A *node* is an interface at which the line is wanted: one with a time-varying sheet, and the outer surface.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import LANES, any_lane, complex_packs, front, load, norm, re, spread, sqrt, write
from sphline.sphere.solver.kernels.shells import (
    GAIN,
    SHEET,
    TE,
    TM,
    W,
    Y,
    admittances,
    cross_sheet,
    cross_shell,
    enter_medium,
    leave_medium,
    medium_of,
    radius_of,
    reflection,
)
from sphline.waves.ratios import TINY, outgoing, regular

# The rows of the table for each node. Admittances are times η0 and look inward.
IMPEDANCE = 0  # the voltage there per current injected there, 1/(INWARD − OUTWARD)
OUTWARD = 1  # the admittance of the outgoing solution, just outside the node
STEP = 2  # the voltage of the regular solution at the node below, over that here
# Only for driven channels:
INWARD = 3  # the admittance of the regular solution, just outside the node
INSIDE = 4  # the same just inside the node, below its time-invariant sheet
REFLECTION = 5  # at the outer surface, the scattered voltage per Norton current of the incident wave
DOUBT = 6  # how far REFLECTION moves per relative error in y, which matters for a faint scatterer
STANDING = 7  # at the outer surface, Y1 of the host
ROWS = 8


class Line(NamedTuple):
    """The time-invariant part of some spheres."""

    media: Array  # (shells + 1, row, line, harmonics or 1), ending with the host
    k0: Array  # (line, harmonic)
    metal: bool
    nodes: Array  # the shell of each node, ascending


@step
def _gather(line: Line, start: int, count: int, first: int, media: Array, k0: Array) -> None:
    """Copy the media and k0 of a pack of the channels (harmonic, line) of `count` lines from `start`.

    Lanes past the end repeat the last one.
    """
    harmonic, number = divmod(first, count)
    fresh = first == 0 or LANES % count or line.media.shape[3] > 1  # or else the last pack had these media
    for lane in range(LANES):
        at = min(start + number, len(line.k0) - 1)
        k0[lane] = line.k0[np.uintp(at), np.uintp(harmonic)]
        if fresh:
            own = min(harmonic, line.media.shape[3] - 1)
            for shell in range(len(media)):
                for row in range(4):
                    media[shell, row, lane] = line.media[shell, row, at, own]
        if number + 1 < count:
            number += 1
        elif harmonic + 1 < line.k0.shape[1]:
            harmonic, number = harmonic + 1, 0


@step
def _record(table: Array, first: int, node: int, row: int, state: Array, lowest: int) -> None:
    for n in range(lowest, state.shape[1]):
        write(table[node, row], (first, 2 * (n - lowest)), admittances(state[W, n, TE], state[W, n, TM]))


@step
def _arrive(table: Array, first: int, node: int, state: Array, inward: Array, lowest: int) -> None:
    """Note the regular solution at a node. The voltage of a TM mode is proportional to F·W."""
    for n in range(lowest, state.shape[1]):
        w = state[W, n, TM]
        inward[node, n, TE], inward[node, n, TM] = admittances(state[W, n, TE], w)
        if node:
            write(table[node, STEP], (first, 2 * (n - lowest)), (state[GAIN, n, TE], state[GAIN, n, TM] / w))
        if node + 1 < len(table):
            state[GAIN, n, TE], state[GAIN, n, TM] = spread(1 + 0j), w


@step
def _reflect(
    table: Array, first: int, state: Array, u: Array, w: Array, host: Any, x: Any, lowest: int
) -> None:
    """Fill the rows that only the outer surface has."""
    surface, te_scale, tm_scale = len(table) - 1, host[TE] * x, 1 / (host[TM] * x)
    for n in range(lowest, len(u)):
        slope, standing, mode = n + 1 - w[n], n + 1 - u[n] + TINY, 2 * (n - lowest)
        te = reflection(state[Y, n, TE], u[n], w[n], te_scale)
        tm = reflection(state[Y, n, TM], u[n], w[n], slope * slope * tm_scale)
        write(table[surface, STANDING], (first, mode), admittances(standing / te_scale, standing * tm_scale))
        write(table[surface, REFLECTION], (first, mode), (te[0], tm[0]))
        write(table[surface, DOUBT], (first, mode), (te[1], tm[1]))


@step
def _join(
    table: Array, first: int, node: int, y: Array, medium: Any, x: Any, inward: Array, lowest: int
) -> None:
    """Meet the regular solution at a node with the outgoing one, which has y[n, kind or 0] just outside."""
    te_scale, tm_scale, tm = 1 / (medium[TE] * x), 1 / (medium[TM] * x), y.shape[1] - 1
    for n in range(lowest, len(y)):
        outward = admittances((n + 1 - y[n, TE] + TINY) * te_scale, (n + 1 - y[n, tm] + TINY) * tm_scale)
        impedances = 1 / (inward[node, n, TE] - outward[TE]), 1 / (inward[node, n, TM] - outward[TM])
        write(table[node, OUTWARD], (first, 2 * (n - lowest)), outward)
        write(table[node, IMPEDANCE], (first, 2 * (n - lowest)), impedances)


@kernel
def tabulate(line: Line, start: int, driven: tuple[int, int], lowest: int, out: Array) -> None:
    """Fill out[node, row, harmonic, line − start, mode], where mode = 2(n − lowest) + kind.

    `driven` is the range of harmonic positions that need every row.
    """
    _, _, harmonics, lines, modes = out.shape
    nodes, shells, count = line.nodes, len(line.media) - 1, lowest + modes // 2
    table = out.reshape((len(nodes), ROWS, harmonics * lines, modes))
    media, k0 = np.empty((shells + 1, 4, LANES), np.complex128), np.empty(LANES)
    state, waves = complex_packs((3, count, 2)), complex_packs((2, count))
    inward, yes, no = complex_packs((len(nodes), count, 2)), np.bool_(True), np.bool_(False)
    for first in range(0, harmonics * lines, LANES):
        _gather(line, start, lines, first, media, k0)
        k, detailed = load(k0, (0,)), driven[0] * lines < first + LANES and first < driven[1] * lines

        node = np.intp(0)
        for shell in range(shells):  # the regular solution, from the core outward
            below, above = medium_of(media, shell), medium_of(media, shell + 1)
            x, sheet = k * radius_of(media, shell), load(media, (shell, SHEET, 0))
            is_node, shunted, metal = (
                shell == nodes[node],
                any_lane(norm(sheet) > 0),
                line.metal and not shell,
            )
            cross_shell(state, waves, media, shell, k, no, node > 0)
            if is_node or shunted:
                leave_medium(state, below, x, metal)
            if is_node and detailed:
                _record(table, first, node, np.intp(INSIDE), state, lowest)
            if detailed or shell < shells - 1:
                enter_medium(state, below, above, x, metal)
            if shunted:
                cross_sheet(state, above, x, sheet, node > 0)
            if is_node:
                _arrive(table, first, node, state, inward, lowest)
                if detailed:
                    _record(table, first, node, np.intp(INWARD), state, lowest)
                node += 1

        host, x = medium_of(media, shells), k * radius_of(media, shells - 1)
        size = x * sqrt(re(host[TE]) * re(host[TM])) + 0j
        outgoing(size, waves[1])
        if detailed:
            regular(size, waves[0])
            _reflect(table, first, state, waves[0], waves[1], host, x, lowest)
        for n in range(1, count if len(nodes) > 1 else 0):
            state[Y, n, TE] = state[Y, n, TM] = waves[1, n]

        for shell in range(shells - 1, nodes[0] - 1, -1):  # the outgoing solution, from the host inward
            below, above = medium_of(media, shell), medium_of(media, shell + 1)
            x, sheet = k * radius_of(media, shell), load(media, (shell, SHEET, 0))
            if shell == nodes[node - 1]:
                node -= 1
                y = state[Y] if shell < shells - 1 else front(waves[1], (count, 1))
                _join(table, first, node, y, above, x, inward, lowest)
            if node:
                shunted = any_lane(norm(sheet) > 0)
                if shunted:
                    leave_medium(state, above, x, no)
                enter_medium(state, above, below, x, no)
                if shunted:
                    cross_sheet(state, below, x, -sheet, no)
                cross_shell(state, waves, media, shell, k, yes, no)
