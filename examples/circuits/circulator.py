"""A circulator with no magnet: three resonators in a wye, whose capacitors are modulated 120° apart.

The modulation turns about the centre, as the precession in a ferrite does. It splits the two rotating modes
of the wye, which then add at one port and cancel at the other.

Checks S by integrating the circuit in time, and saves circulator.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import sphline as sl

FREQUENCY, MODULATION = 1e9, 250e6
RESISTANCE, INDUCTANCE, CAPACITANCE, DEPTH, Z0 = 0.5, 100e-9, 0.2645e-12, 0.305, 50.0
PHASES = 2 * np.pi * np.arange(3) / 3

circuit = sl.Circuit()
for k, phase in enumerate(PHASES):
    varactor = sl.Capacitor(sl.Cosine(CAPACITANCE, DEPTH, phase))
    circuit.add(sl.Resistor(RESISTANCE) + sl.Inductor(INDUCTANCE) + varactor, f"p{k}", "centre")
    circuit.add_port(f"p{k}", Z0)


def from_port_0(frequency):
    result = sl.solve(circuit, frequency, MODULATION)
    return np.array([result.s(port, 0).at(0, 0) for port in range(3)])


def in_time():
    """The same from the currents and charges, once the wave exp(jωt) has run for 20 periods."""

    def slope(time, state):
        current, charge = state[:3], state[3:] * CAPACITANCE
        capacitance = CAPACITANCE * (1 + DEPTH * np.cos(2 * np.pi * MODULATION * time + PHASES))
        source = np.array([2, 0, 0]) * np.exp(2j * np.pi * FREQUENCY * time)
        across = source - (Z0 + RESISTANCE) * current - charge / capacitance
        return np.concatenate([(across - across.mean()) / INDUCTANCE, current / CAPACITANCE])

    times = (20 + np.arange(64) / 64) / MODULATION
    run = solve_ivp(slope, (0, times[-1]), np.zeros(6, complex), "DOP853", times, rtol=1e-8, atol=1e-10)
    return [1, 0, 0] - Z0 * np.mean(run.y[:3] * np.exp(-2j * np.pi * FREQUENCY * times), axis=1)


names = ("S00, reflected", "S10, passed", "S20, isolated")
s = from_port_0(FREQUENCY)
difference = np.abs(s - in_time()).max()
for name, value in zip(names, s, strict=True):
    print(f"{name}: {20 * np.log10(abs(value)):.1f} dB")
print(f"Largest difference from the run in time: {difference:.0e}")
assert difference < 1e-6

band = np.linspace(0.92e9, 1.08e9, 161)
figure, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
for name, curve, colour in zip(names, from_port_0(band), ("#009E73", "#0072B2", "#D55E00"), strict=True):
    ax.plot(band / 1e9, 20 * np.log10(abs(curve)), color=colour, label=name)
ax.set(xlabel="Frequency (GHz)", ylabel="|S| (dB)", ylim=(-40, 1), title="A circulator with no magnet")
ax.legend()
figure.savefig("circulator.png", dpi=150)
