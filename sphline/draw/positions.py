"""The positions at which a user pins nodes."""

import reprlib
from collections.abc import Mapping

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.network.wiring.circuit import Circuit, node_name

_FARTHEST = 2000
_IN_LINE = 1e-3  # of the extent of all the positions


def checked_positions(model: object, positions: object) -> dict[str, complex]:
    """Points by node. Those nearly in a row or column are put in it, as a step needs room of its own."""
    if not isinstance(positions, Mapping | None):
        raise InputError(f"positions must map nodes to (x, y), but is {reprlib.repr(positions)}")
    if not positions:
        return {}
    if not isinstance(model, Circuit):
        raise InputError(f"positions pins the nodes of a Circuit, but model is {reprlib.repr(model)}")
    nodes = {node for placement in model.parts for pair in placement.ends for node in pair}
    nodes |= {node for port in model.ports for node in (port.node, port.reference)}
    given: dict[str, Array] = {}
    for key, position in positions.items():
        node, name = node_name("each key of positions", key), f"positions[{key!r}]"
        if node not in nodes:
            raise InputError(f"positions names {node!r}, but the nodes are {reprlib.repr(sorted(nodes))}")
        if node in given:
            raise InputError(f"positions names {node!r} twice, as 1 is the same node as '1'")
        given[node] = xy = np.asarray(checks.real(name, position))
        if xy.shape != (2,):
            raise InputError(f"{name} must be (x, y), but is {reprlib.repr(position)}")
        checks.check(name, xy, abs(xy) <= _FARTHEST, f"must be within ±{_FARTHEST}, as a resistor is 1 long")
    points = np.array(list(given.values()))
    extent = np.ptp(points, axis=0).max() or 1.0
    x, y = (_in_line(axis, _IN_LINE * extent) / min(extent, 1.0) for axis in points.T)
    found: dict[complex, str] = {}
    for node, point in zip(given, (x + 1j * y).tolist(), strict=True):
        if found.setdefault(point, node) != node:
            raise InputError(
                f"positions puts both {found[point]!r} and {node!r} at {tuple(given[node].tolist())}"
            )
    return {node: point for point, node in found.items()}


def _in_line(values: Array, tolerance: float) -> Array:
    """Each value, or the first of those before it that is nearly the same."""
    for k in range(len(values)):
        values[k] = values[np.argmax(abs(values - values[k]) < tolerance)]
    return values
