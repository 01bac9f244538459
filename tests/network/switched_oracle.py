"""Random switched circuits, and their steady state by plain nodal analysis in time, carried to 200 digits.

Nothing here is ideal: a closed switch has 1e-24 Ω and an open one 1e24 Ω, and every node has a trace of
capacitance and leakage to ground. So the equations are ordinary, and share no step with the solver.
"""

import mpmath
import numpy as np

import sphline as sl

CLOCK = 1e9
NODES = "abc"


def random_element(random, ideal):
    kind = random.choice(["S", "S", "S", "C", "C", "L", "R", "stepped"])
    duty, phase = random.choice([0.25, 0.5, random.uniform(0.1, 0.9)]), random.choice([0, np.pi, 1.0])
    if kind == "S":
        r_on = random.choice([0, 0, 1e-3, 5]) if ideal else 10 ** random.uniform(0, 1.5)
        return sl.Switch(r_on, random.choice([np.inf, np.inf, 1e9, 1e4]), duty, phase)
    means = {"C": (sl.Capacitor, 3e-12), "L": (sl.Inductor, 8e-9), "R": (sl.Resistor, 50)}
    make, mean = means[random.choice(list(means)) if kind == "stepped" else kind]
    mean *= 10 ** random.uniform(-1, 1)
    return make(sl.Square(1.2 * mean, 0.8 * mean, duty, phase) if kind == "stepped" else mean)


def random_circuit(seed, ideal=True):
    """A ring of elements through every node, a switch, two chords and a 50 Ω port at "a"."""
    random, circuit = np.random.default_rng(seed), sl.Circuit()
    ring = zip("0" + NODES, NODES + "0", strict=True)
    for a, b in [*ring, *(random.choice(list("0" + NODES), 2, False) for _ in range(2))]:
        circuit.add(random_element(random, ideal), str(a), str(b))
    circuit.add(sl.Switch(0 if ideal else 10, duty=0.4, phase=2.0), "a", "b").add_port("a")
    return circuit


def _clock(element):
    return element if isinstance(element, sl.Switch) else element.value


def _value(element, theta):
    if isinstance(element, sl.Switch):
        on = sl.Square(1, 0, element.duty, element.phase)(theta)
        return mpmath.mpf(min(max(element.r_on if on else element.r_off, 1e-24), 1e24))
    return mpmath.mpf(float(element.value(theta)) if callable(element.value) else element.value)


def _across(size, a, b):
    return mpmath.matrix([(node == a) - (node == b) for node in NODES] + [0] * (size - len(NODES)))


def _frozen(branches, theta):
    """E and G of d/dt(E z) + G z = source, where z is the node voltages and then the inductors' currents."""
    size = len(NODES) + sum(isinstance(branch.element, sl.Inductor) for branch in branches)
    traces = [1] * len(NODES) + [0] * (size - len(NODES))
    storage, conduction = mpmath.diag(traces) * mpmath.mpf(1e-90), mpmath.diag(traces) * mpmath.mpf(1e-38)
    conduction[0, 0] += mpmath.mpf(1) / 50
    rows = iter(range(len(NODES), size))
    for element, a, b, _ in branches:
        value, ends = _value(element, theta), _across(size, a, b)
        if isinstance(element, sl.Capacitor):
            storage += ends * ends.T * value
        elif isinstance(element, sl.Inductor):
            own = mpmath.eye(size)[:, next(rows)]
            storage += own * own.T * value
            conduction += ends * own.T - own * ends.T
        else:
            conduction += ends * ends.T / value
    return storage, conduction


@mpmath.workdps(250)
def steady_state(circuit, frequency, harmonics):
    """For 1 V incident: the node voltages (node, harmonic), and each resistance's heat, by its number."""
    branches, period = circuit.branches, 1 / mpmath.mpf(CLOCK)
    omega, turn = 2 * mpmath.pi * (mpmath.mpf(frequency) + 1e-7), 2 * mpmath.pi / period
    clocks = [clock for b in branches if hasattr(clock := _clock(b.element), "duty")]
    edges = sorted(
        {round((s * c.duty / 2 - c.phase / 2 / np.pi) % 1, 14) % 1 for c in clocks for s in (-1, 1)}
    )
    steps = []
    for start, end in zip(edges, [*edges[1:], mpmath.mpf(edges[0]) + 1], strict=True):
        theta = np.pi * float(start + end)
        storage, conduction = _frozen(branches, theta)
        rates, modes = mpmath.eig(-(storage**-1) * conduction - 1j * omega * mpmath.eye(storage.rows))
        forced = (1j * omega * storage + conduction) ** -1 * mpmath.eye(storage.rows)[:, 0] / 25
        steps.append(
            (theta, start * period, (mpmath.mpf(end) - start) * period, storage, rates, modes, forced)
        )

    whole, gained = mpmath.eye(storage.rows), mpmath.zeros(storage.rows, 1)
    for _, _, width, storage, rates, modes, forced in steps:
        step = storage * modes * mpmath.diag([mpmath.exp(r * width) for r in rates]) * (storage * modes) ** -1
        whole, gained = step * whole, step * (gained - storage * forced) + storage * forced
    charges = (mpmath.eye(storage.rows) - whole) ** -1 * gained

    voltages, heat = np.zeros((len(NODES), len(harmonics)), complex), {}
    for theta, start, width, storage, rates, modes, forced in steps:
        weights = (storage * modes) ** -1 * (charges - storage * forced)
        terms = [(0, forced), *((rate, modes[:, k] * weights[k]) for k, rate in enumerate(rates))]

        def mean(rate, width=width):
            return (mpmath.expm1(rate * width) / rate if rate else width) / period

        for i, p in enumerate(map(int, harmonics)):
            total = sum((z * mean(rate - 1j * p * turn) for rate, z in terms), 0 * forced)
            voltages[:, i] += [complex(x * mpmath.exp(-1j * p * turn * start)) for x in total[: len(NODES)]]
        overlaps = mpmath.matrix([[mean(r + mpmath.conj(s)) for s, _ in terms] for r, _ in terms])
        for number, (element, a, b, _) in enumerate(branches):
            if isinstance(element, sl.Switch | sl.Resistor):
                drops = mpmath.matrix([(_across(storage.rows, a, b).T * z)[0] for _, z in terms])
                watts = (drops.T * overlaps * drops.conjugate())[0].real / _value(element, theta) / 2
                heat[number] = heat.get(number, 0) + float(watts)
        charges = storage * sum((z * mpmath.exp(rate * width) for rate, z in terms), 0 * forced)
    return voltages, heat
