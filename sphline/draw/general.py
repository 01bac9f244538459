"""The layout of any circuit.

Nodes lie in a row. What joins neighbours lies in that row, what goes to ground hangs from it, and the rest
arches over it. A branch whose wire would cross another hangs too, and ends in the name of its far node.
"""

from collections import defaultdict
from typing import NamedTuple

from sphline.draw.blocks import DOWN, RIGHT, Block, block
from sphline.draw.nets import Nets
from sphline.draw.parts import Part, joined
from sphline.draw.sketch import LINE, Sketch, in_rows, literal, stacked, width
from sphline.network.wiring.circuit import GROUND

_GAP = 0.45


class Hanger(NamedTuple):
    """A block below a node, and the net at its lower end."""

    block: Block
    net: str

    @property
    def across(self) -> tuple[float, float]:
        low, high = self.block.across
        tag = 0.0 if self.net == GROUND else width(literal(self.net)) / 2 + 0.15
        return min(low, -tag), max(high, tag)

    @property
    def length(self) -> float:
        return self.block.length + (self.net != GROUND) * (LINE * len(literal(self.net)) + 0.5)


def general(nets: Nets) -> Sketch:
    order = nets.order()
    place = {node: i for i, node in enumerate(order)}
    # A rough width is enough to choose the rows. Every link counts once, at its earlier node.
    widths = [
        1.0 + 1.7 * sum(nets.count(node, far) for far in nets.neighbours[node] if place.get(far, i) >= i)
        for i, node in enumerate(order)
    ]
    rows = [[order[i] for i in row] for row in in_rows(widths)]
    following = [*(row[0] for row in rows[1:]), None]
    return stacked(_Row(nets, row, place, after).sketch for row, after in zip(rows, following, strict=True))


class _Row:
    """One row of nodes. `after` is the first node of the next row."""

    def __init__(self, nets: Nets, row: list[str], place: dict[str, int], after: str | None) -> None:
        self.sketch = Sketch()
        self.links = {
            (i, j): block(joined(False, nets.between(row[i], row[j])), RIGHT) for i, j in nets.wired(row)
        }
        if after in nets.neighbours[row[-1]]:
            self.links[len(row) - 1, len(row)] = block(joined(False, nets.between(row[-1], after)), RIGHT)
        drawn = {(row[i], [*row, after][j]) for i, j in self.links}
        self.hangers: list[list[Hanger]] = []
        for node in row:
            ends = [far for far in nets.neighbours[node] if (node, far) not in drawn]
            ends = [far for far in ends if far == GROUND or place[far] > place[node]]
            trees = [(tree, far) for far in ends for tree in nets.between(node, far)]
            outermost = not any(self.hangers) and node == row[0]
            self.hangers.append(
                [
                    Hanger(block(tree, DOWN, label_left=outermost and k == 0 and _is_port(tree)), far)
                    for k, (tree, far) in enumerate(trees)
                ]
            )
        self.starts: list[float] = []
        self.ends: list[float] = []
        self.clear: list[tuple[float, float]] = []  # the stretch of each node with its name
        self.columns: list[tuple[float, Hanger]] = []
        self._space(row)
        if (len(row) - 1, len(row)) in self.links and after is not None:
            self.starts.append(self.clear[-1][1] + self.links[len(row) - 1, len(row)].length)
            self.sketch.tag(after, self.starts[-1], RIGHT)
        self._link([LINE * len(literal(node)) + 0.1 for node in row])
        self._hang()

    def _space(self, row: list[str]) -> None:
        """Give each node its stretch of wire, as far left as the blocks above and below the row allow."""
        above = below = 0.0  # where the free room begins
        for j, node in enumerate(row):
            arriving = [(i, link) for (i, k), link in self.links.items() if k == j]
            arch_in = any(j - i > 1 for i, _ in arriving)
            arch_out = any(i == j and k - j > 1 for i, k in self.links)
            # The name lies above the wire, on the side that no arch rises from.
            name = width(literal(node)) + 0.3
            before = 0.0 if arch_in else name if arch_out else name / 2
            start = above + before + (self.links[j - 1, j].length if (j - 1, j) in self.links else 1.0)
            start = max([start, *(self.ends[i] + link.length for i, link in arriving)])
            end = start
            for k, hanger in enumerate(self.hangers[j]):
                end = max(end, below - hanger.across[0])
                start = start if k else end
                self.columns.append((end, hanger))
                below = end + hanger.across[1] + _GAP
            end = max(end, start + name * (arch_in and arch_out))
            self.sketch.wire(start, end)
            attached = len(self.hangers[j]) + sum(j in pair for pair in self.links)
            if attached:
                self.sketch.name(node, start - before + name / 2)
            if attached == 1:
                self.sketch.terminal(start)
            self.starts.append(start)
            self.ends.append(end)
            above = max(end, start - before + name)
            self.clear.append((start - before, above))

    def _link(self, names: list[float]) -> None:
        """Draw the links, each arch above all that it spans."""
        heights = defaultdict(float, enumerate(names))  # of what lies from a node to the next
        for (i, j), link in sorted(self.links.items(), key=lambda item: item[0][1] - item[0][0]):
            start, end = self.ends[i], self.starts[j]
            if j - i == 1:
                y = 0.0
                left, right = self.clear[i][1], self.clear[j][0] if j < len(names) else end
                self.sketch.wire(start, left)
                link.span(self.sketch, left, right)
                self.sketch.wire(right, end)
            else:
                y = max(names[j], *(heights[k] for k in range(i, j))) + _GAP - link.across[0]
                link.span(self.sketch, complex(start, y), complex(end, y))
                self.sketch.wire(start, complex(start, y))
                self.sketch.wire(end, complex(end, y))
            heights[i] = max(heights[i], y + link.across[1])

    def _hang(self) -> None:
        top = min([0.0, *(link.across[0] for (i, j), link in self.links.items() if j - i == 1)])
        top -= 0.3 * (top < -0.5)  # so that a label is nearer its own part than the one above
        bottom = top - max((hanger.length for _, hanger in self.columns), default=0.0)
        grounded = [x for x, hanger in self.columns if hanger.net == GROUND]
        for x, hanger in self.columns:
            self.sketch.wire(x, complex(x, top))
            low = complex(x, bottom + hanger.length - hanger.block.length)
            hanger.block.span(self.sketch, complex(x, top), low)
            if hanger.net != GROUND:
                self.sketch.tag(hanger.net, low, DOWN)
        if grounded:
            self.sketch.wire(complex(grounded[0], bottom), complex(grounded[-1], bottom))
            self.sketch.ground(complex(grounded[0], bottom))


def _is_port(tree: object) -> bool:
    return isinstance(tree, Part) and tree.kind in ("source", "terminals")
