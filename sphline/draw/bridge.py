"""The layout of a bridge: two legs side by side, fed at their ends, with a diagonal between their middles."""

from sphline.draw.blocks import DOWN, RIGHT, block
from sphline.draw.nets import Nets
from sphline.draw.parts import joined
from sphline.draw.sketch import LINE, Sketch, literal, width
from sphline.network.wiring.circuit import GROUND


def bridge(nets: Nets) -> Sketch | None:
    """Draw four nodes that are all joined to each other. Return None for any other circuit."""
    nodes = nets.neighbours
    if len(nodes) != 4 or any(len(near) != 3 for near in nodes.values()):
        return None
    if nets.ports:
        top, _, bottom = nets.ports[0]
    else:
        top, *_, bottom = sorted(nodes, key=lambda node: node == GROUND)
    left, right = (node for node in nodes if node not in (top, bottom))
    sketch = Sketch()
    feeds = [block(tree, DOWN, label_left=k == 0) for k, tree in enumerate(nets.between(top, bottom))]
    legs = [
        [
            block(joined(False, nets.between(*pair)), DOWN, node == left)
            for pair in ((top, node), (node, bottom))
        ]
        for node in (left, right)
    ]
    diagonal = block(joined(False, nets.between(left, right)), RIGHT)
    name = LINE * max(len(literal(node)) for node in (left, right)) / 2
    arm = max(part.length for leg in legs for part in leg) + 2 * name
    arm = max(arm, diagonal.across[1] + 0.4, 0.4 - diagonal.across[0], *(f.length / 2 for f in feeds))

    x = free = 0.0
    for k, feed in enumerate(feeds):
        x = free - feed.across[0] * (k > 0)
        feed.span(sketch, complex(x, arm), complex(x, -arm))
        free = x + feed.across[1] + 0.5
    first = free + max(width(literal(left)) + 0.2, *(-part.across[0] for part in legs[0]))
    inner = first + max(part.across[1] for part in legs[0]), max(-part.across[0] for part in legs[1])
    second = inner[0] + diagonal.length + inner[1]
    for x, (upper, lower) in zip((first, second), legs, strict=True):
        upper.span(sketch, complex(x, arm), x)
        lower.span(sketch, x, complex(x, -arm))
    sketch.wire(first, inner[0])
    diagonal.span(sketch, inner[0], second - inner[1])
    sketch.wire(second - inner[1], second)
    for y in (arm, -arm):
        sketch.wire(1j * y, complex(second, y))
    sketch.name(top, complex(first, arm))
    sketch.name(left, first - 0.2, "right", above=0.5)
    sketch.name(right, second + 0.2, "left", above=0.5)
    if bottom == GROUND:
        sketch.ground(complex(first, -arm))
    else:
        sketch.name(bottom, complex(first, -arm), above=0)
    return sketch
