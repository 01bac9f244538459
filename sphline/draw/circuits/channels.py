"""The wires between two layers. A net that is not straight has an upright track, which its pins run to."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from sphline.draw.circuits.structure.netlist import Net

_APART = 0.3  # level wires nearer than this would seem to be one


@dataclass(eq=False)
class Track:
    """The heights at which wires come from the left and leave to the right. Tracks stand in `column`."""

    net: Net
    left: list[float]
    right: list[float]
    column: int = 0

    def __post_init__(self) -> None:
        self.low, self.high = min(self.left + self.right), max(self.left + self.right)

    def must_precede(self, other: "Track") -> bool:
        """Whether a wire to it would otherwise run along one that leaves the other."""
        return (
            self is not other
            and any(abs(a - b) < _APART for a in self.left for b in other.right)
            and self.net != other.net
        )

    def crossings(self, later: "Track") -> int:
        return sum(later.low <= y <= later.high for y in self.right) + sum(
            self.low <= y <= self.high for y in later.left
        )

    def overlaps(self, other: "Track") -> bool:
        return self.low < other.high + _APART and other.low < self.high + _APART


def tracks(left: Mapping[Net, list[float]], right: Mapping[Net, list[float]]) -> list[Track]:
    """Tracks from left to right, for the heights of each net's pins on the two sides."""
    waiting = [Track(net, left.get(net, []), right.get(net, [])) for net in {**left, **right}]
    heights = [y for track in waiting for y in track.left + track.right]
    waiting = [track for track in waiting if track.high - track.low > 1e-6]
    while (ordered := _ordered(waiting))[1]:
        # Nets that change places block one another. One of them steps aside to a free height.
        split = next(t for t in ordered[1] if any(t.must_precede(other) for other in ordered[1]))
        levels = sorted([*heights, min(heights) - 4 * _APART, max(heights) + 4 * _APART])
        free = [(a + b) / 2 for a, b in pairwise(levels) if b - a > 2.1 * _APART]
        heights.append(y := min(free, key=lambda y: abs(2 * y - split.low - split.high)))
        waiting.remove(split)
        waiting += [Track(split.net, split.left, [y]), Track(split.net, [y], split.right)]
    done = ordered[0]
    for k, track in enumerate(done):
        track.column = max((other.column + 1 for other in done[:k] if track.overlaps(other)), default=0)
    return done


def _ordered(given: list[Track]) -> tuple[list[Track], list[Track]]:
    """Take next the track that saves most crossings by going first. Also return any that are blocked."""
    near = {a: [b for b in given if b is not a and a.overlaps(b)] for a in given}
    # The two halves of a split net keep their order, which is that of the list.
    blockers = {
        a: {b for b in near[a] if b.must_precede(a) or (a.net == b.net and b in given[:k])}
        for k, a in enumerate(given)
    }
    loss = {a: sum(a.crossings(b) - b.crossings(a) for b in near[a]) for a in given}
    done = []
    while ready := [track for track in loss if not blockers[track]]:
        done.append(first := min(ready, key=loss.__getitem__))
        del loss[first]
        for other in near[first]:
            blockers[other].discard(first)
            if other in loss:
                loss[other] -= other.crossings(first) - first.crossings(other)
    return done, list(loss)
