"""Time the circuit solver on modulated ladders of 20, 200 and 2,000 nodes, at K = 10."""

import time

import numpy as np

import sphline as sl

FREQUENCY, MODULATION, MAX_HARMONIC = 1e9, 0.13e9, 10


def ladder(nodes: int) -> sl.Circuit:
    """An artificial 50 Ω line whose capacitors carry a travelling wave of modulation."""
    circuit = sl.Circuit()
    for i in range(1, nodes + 1):
        circuit.add(sl.Capacitor(sl.Cosine(1e-12, 0.1, phase=-0.3 * i)), i, 0)
        if i > 1:
            circuit.add(sl.Inductor(2.5e-9) + sl.Resistor(0.02), i - 1, i)
    circuit.add_port(1)
    circuit.add_port(nodes)
    return circuit


def seconds(nodes: int) -> float:
    """The least CPU time of three runs that build the ladder, solve it and form its S matrix."""
    times = []
    for _ in range(3):
        start = time.process_time()
        result = sl.solve(ladder(nodes), FREQUENCY, MODULATION, max_harmonic=MAX_HARMONIC, workers=1)
        result.s(1, 0)
        times.append(time.process_time() - start)
    # The power that enters and does not leave must be what the elements take.
    leaving = sum(np.abs(np.asarray(result.s(port, 0))[:, MAX_HARMONIC]) ** 2 for port in (0, 1)).sum()
    taken = sum(result.power(i).sum() for i in range(2 * nodes - 1)) * 2 * 50
    if abs(leaving + taken - 1) > 1e-9:
        raise SystemExit(f"Power does not balance on the ladder of {nodes} nodes.")
    return min(times)


if __name__ == "__main__":
    print("nodes  seconds  ratio to the row above")
    before = None
    for nodes in (20, 200, 2000):
        now = seconds(nodes)
        print(f"{nodes:5}  {now:7.3f}" + (f"  {now / before:5.1f}" if before else ""))
        before = now
