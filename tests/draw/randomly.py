"""Seeded random elements and circuits."""

import random
from itertools import combinations

import numpy as np

import sphline as sl


def random_element(rng):
    value = 10 ** rng.uniform(-13, 5)
    waveform = rng.choice(
        [
            value,
            value,
            value * np.array([1, 30]),
            sl.Cosine(value, 0.5, rng.choice([0, -1.0])),
            sl.Square(value, 2 * value),
            sl.Samples([value, 2 * value, value]),
        ]
    )
    lumped = [kind(waveform) for kind in (sl.Resistor, sl.Conductor, sl.Capacitor, sl.Inductor)]
    return rng.choice([*lumped, sl.Switch(), sl.Switch(1, 1e6, 0.3, 1), sl.Admittance(value * (1 - 2j))])


def random_tree(rng, depth=2):
    if depth == 0 or rng.random() < 0.7:
        return random_element(rng)
    a, b = random_tree(rng, depth - 1), random_tree(rng, depth - 1)
    return a + b if rng.random() < 0.5 else a | b


def random_block(rng):
    measured = sl.SParameters([1e9, 2e9], np.zeros((2, 3, 3)))
    controlled = rng.choice([sl.VCVS, sl.VCCS, sl.CCVS, sl.CCCS])(rng.choice([2.0, sl.Cosine(1, 0.5)]))
    return rng.choice(
        [sl.Transformer(rng.uniform(1, 3)), sl.CoupledInductors(1e-9, 2e-9, 0.5), controlled, measured]
    )


def random_circuit(seed):
    """A random graph, or a ring, star, wheel, lattice or bridge with random arms and a few parts more."""
    rng = random.Random(seed)
    nodes = ["in", "a rather long name", *map(str, range(1, 12))][: rng.choice([2, 3, 4, 4, 5, 7, 12])]
    nodes += ["0"] * (rng.random() < 0.8)
    rng.shuffle(nodes)
    shape, pairs, ports = rng.choice(["any", "any", "ring", "star", "wheel", "lattice", "bridge"]), [], []
    rim = [node for node in nodes if node != "0"][:6]
    if shape in ("ring", "star", "wheel") and len(rim) > 2:
        pairs += [(rim[k - 1], node) for k, node in enumerate(rim)] * (shape != "star")
        pairs += [(node, "hub") for node in rim] * (shape != "ring")
        ports = [(node, "0") for node in rim]
    elif shape in ("lattice", "bridge") and len(nodes) > 3:
        pairs = list(combinations(nodes[:4], 2))[1 : 5 + (shape == "bridge")]
        ports = [nodes[:2], nodes[2:4]][: 1 + (shape == "lattice")]
    circuit, alike = sl.Circuit(), random_tree(rng) if shape == "star" or rng.random() < 0.5 else None
    for pair in pairs:
        circuit.add(alike or random_tree(rng), *pair, rng.choice([None, None, "arm"]))

    def port():
        plus, minus = rng.sample(nodes, 2)
        return plus, "0" if plus != "0" and rng.random() < 0.5 else minus

    for i in range(rng.randint(0, 1) if pairs else rng.randint(1, 2 * len(nodes))):
        if rng.random() < 0.15:
            block = random_block(rng)
            circuit.connect(block, *(port() for _ in range(block._ports)), label=f"X{i}")
        else:
            rare = [sl.TransmissionLine(50, 0.1), sl.VoltageSource(1j, 2), sl.CurrentSource(1e-3)]
            element = rng.choice(rare) if rng.random() < 0.15 else random_tree(rng)
            circuit.add(element, *port(), rng.choice([None, f"X{i}"]))
    for plus, minus in ports or [port() for _ in range(rng.randint(0, 3))]:
        circuit.add_port(plus, reference=minus)
    return circuit


def random_positions(circuit, seed):
    rng = random.Random(seed)
    nodes = rng.sample(sorted(circuit.graph), rng.randint(1, len(circuit.graph)))
    grid = [(3 * x, 2 * y) for x in range(-1, 4) for y in range(-2, 2)]
    return dict(zip(nodes, rng.sample(grid, len(nodes)), strict=True))
