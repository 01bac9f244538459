"""Random circuits of every kind of part, and their growth over a period, stepped without sphline."""

import numpy as np
from scipy.linalg import expm

import sphline as sl

C0 = 299_792_458.0
MODULATION = 2e9
GRID = 40  # every jump and every delay is a whole number of these parts of a period
KINDS = "bare", "square", "negative", "subcircuit", "switch", "ideal", "vccs", "gyrator", "coupled", "line"
STRAY, SHORT = 1e-7, 1e-4  # pF at every node, and ohms, in place of what is ideal


class Netlist:
    """Tanks near half the modulation, joined at random. Values are in pF, nH, ohms and ns."""

    def __init__(self, seed):
        kinds = [
            kind
            for kind, draw in zip(KINDS, np.random.default_rng([seed, 1]).random(10), strict=True)
            if draw < 0.3
        ]
        rng = self.rng = np.random.default_rng(seed)
        tanks = int(rng.integers(1, 4))
        self.nodes = tanks + ("bare" in kinds)  # the last has no capacitor of its own
        self.circuit, self.kinds = sl.Circuit(), kinds
        self.capacitors, self.conductors, self.coils, self.mutuals, self.lines = [], [], [], [], []
        for node in range(1, tanks + 1):
            self._add("pumped", (node, 0))
            self._add("inductor", (node, 0))
            self._add("resistor", (node, 0))
        for node in range(2, self.nodes + 1):
            self._add(rng.choice(["capacitor", "inductor", "resistor"]), (node - 1, node))
        if "bare" in kinds:
            self._add("resistor", (self.nodes, 0))
        for kind in kinds:
            if kind not in ("bare", "square"):
                highest = tanks if kind in ("negative", "vccs", "gyrator") else self.nodes
                self._add(kind, *(tuple(map(int, rng.permutation(highest + 1)[:2])) for _ in range(2)))
        self.circuit.add_port(1, z0 := rng.uniform(300, 3000))
        self.conductors.append(((1, 0), (1, 0), lambda theta: 1 / z0))

    def _waveform(self, mean, deepest, unit):
        """As sphline's, and as a function of θ."""
        depth, phase = self.rng.uniform(0, deepest), 2 * np.pi * self.rng.integers(GRID) / GRID
        if "square" in self.kinds:
            pump = sl.Square(mean * unit * (1 + depth), mean * unit * (1 - depth), 0.5, phase)
            return pump, lambda theta: mean * (1 + depth * np.sign(np.cos(theta + phase)))
        return sl.Cosine(mean * unit, depth, phase), lambda theta: mean * (1 + depth * np.cos(theta + phase))

    def _add(self, kind, pair, other=None):
        rng, circuit = self.rng, self.circuit
        if kind in ("pumped", "capacitor"):
            mean = rng.uniform(3, 7) if kind == "pumped" else rng.uniform(0.2, 2)
            waveform, value = self._waveform(mean, 0.4, 1e-12)
            circuit.add(sl.Capacitor(waveform), *pair)
            self.capacitors.append((pair, pair, value))
        elif kind == "inductor":
            waveform, value = self._waveform(rng.uniform(4, 8) * (5 if pair[1] else 1), 0.2, 1e-9)
            circuit.add(sl.Inductor(waveform) + sl.Resistor(loss := rng.uniform(0.05, 1)), *pair)
            self.coils.append((pair, value, loss))
        elif kind in ("resistor", "negative", "subcircuit"):
            ohms = 10 ** rng.uniform(2.5, 4) * (-1 if kind == "negative" else 1)
            if kind == "subcircuit":
                inner = sl.Circuit().connect(sl.Transformer(2), "a", "b").add(sl.Resistor(ohms / 4), "b", "0")
                inner.add_port("a")
                circuit.connect(inner, pair := (max(pair), 0))
            else:
                circuit.add(sl.Resistor(ohms), *pair)
            self.conductors.append((pair, pair, lambda theta: 1 / ohms))
        elif kind in ("switch", "ideal"):
            duty, phase = 2 * rng.integers(1, GRID // 4) / GRID, 2 * np.pi * rng.integers(GRID) / GRID
            ohms = rng.uniform(100, 2000) * (kind == "switch")
            circuit.add(sl.Switch(ohms, duty=duty, phase=phase), *pair)
            closed = np.cos(np.pi * duty)
            self.conductors.append((pair, pair, lambda t: (np.cos(t + phase) > closed) / (ohms or SHORT)))
        elif kind == "vccs":
            waveform, value = self._waveform(rng.uniform(-4e-3, 4e-3), 1.5, 1)
            circuit.connect(sl.VCCS(waveform), pair, other)
            self.conductors.append((other, pair, value))
        elif kind == "gyrator":
            circuit.connect(sl.Gyrator(ohms := rng.uniform(100, 1000)), pair, other)
            self.conductors += [(pair, other, lambda _: 1 / ohms), (other, pair, lambda _: -1 / ohms)]
        elif kind == "coupled":
            own, coupling = rng.uniform(10, 40, 2), rng.uniform(-0.9, 0.9)
            inner = [(ends[0], f"coil {k}") for k, ends in enumerate((pair, other))]
            circuit.connect(sl.CoupledInductors(*own * 1e-9, coupling), *inner)
            self.mutuals.append((len(self.coils), coupling * np.sqrt(own.prod())))
            for (_, middle), ends, value in zip(inner, (pair, other), own, strict=True):
                circuit.add(sl.Resistor(0.5), middle, ends[1])
                self.coils.append((ends, lambda _, value=value: value, 0.5))
        elif kind == "line":
            ohms, steps = rng.uniform(50, 300), int(rng.integers(2, GRID))
            line = sl.TransmissionLine(ohms, C0 * steps / GRID / MODULATION)
            self.nodes += 1
            circuit.add(line, max(pair), self.nodes)
            self._add("resistor", (self.nodes, 0))
            self.lines.append((max(pair), self.nodes, ohms, steps))
            self.conductors += [((n, 0), (n, 0), lambda _: 1 / ohms) for n in (max(pair), self.nodes)]

    def _across(self, pair):
        return np.subtract(*np.eye(self.nodes + 1)[list(pair), 1:])

    def _matrices(self, theta):
        """What turns the charges and fluxes into voltages and currents, and those into their rates."""
        n, size = self.nodes, self.nodes + len(self.coils)
        storage, rates = np.zeros((2, size, size))
        storage[:n, :n] = STRAY * np.eye(n)
        for matrix, unit, stamps in ((storage, 1, self.capacitors), (rates, -1e3, self.conductors)):
            for driven, sensed, value in stamps:
                matrix[:n, :n] += unit * value(theta) * np.outer(self._across(driven), self._across(sensed))
        for k, (pair, value, loss) in enumerate(self.coils, n):
            storage[k, k], rates[k, k] = value(theta), -loss
            rates[k, :n], rates[:n, k] = self._across(pair), -1e3 * self._across(pair)
        for k, mutual in self.mutuals:
            storage[n + k, n + k + 1] = storage[n + k + 1, n + k] = mutual
        return np.linalg.inv(storage), rates

    def _growth(self, cuts):
        """The state holds the waves that have left each end of each line, the latest first."""
        size, step = self.nodes + len(self.coils), 1e9 / MODULATION / (GRID * cuts)
        ends = [(node - 1, ohms, steps * cuts) for *pair, ohms, steps in self.lines for node in pair]
        rows = np.eye(size + sum(steps + 1 for *_, steps in ends))
        state, *waves = np.split(rows, size + np.cumsum([0] + [steps + 1 for *_, steps in ends])[:-1])
        count = len(ends)
        for theta in (np.arange(GRID * cuts) + 0.5) * 2 * np.pi / (GRID * cuts):
            inverse, rates = self._matrices(theta)
            matrix = np.eye(size + 2 * count, k=count) * (np.arange(size + 2 * count) >= size)[:, None]
            matrix[:size, :size] = step * rates @ inverse
            for k, (node, ohms, _) in enumerate(ends):
                matrix[node, size + k] = step * 2e3 / ohms
            now, later = ([waves[k ^ 1][i] for k in range(count)] for i in (-1, -2))
            slopes = [b - a for a, b in zip(now, later, strict=True)]
            state = expm(matrix)[:size] @ np.vstack([state, *now, *slopes])
            if ends and not {"square", "bare"} & set(self.kinds):
                inverse = self._matrices(theta + np.pi / (GRID * cuts))[0]
            volts = inverse @ state
            waves = [np.vstack([volts[ends[k][0]] - later[k], waves[k][:-1]]) for k in range(count)]
        return MODULATION * np.log(np.abs(np.linalg.eigvals(np.vstack([state, *waves]))).max())

    def growth(self, cuts=2):
        """The greatest growth rate in 1/s, extrapolated from two sizes of step, and about its error."""
        coarse, fine = self._growth(cuts), self._growth(2 * cuts)
        return fine + (fine - coarse) / 3, abs(fine - coarse)
