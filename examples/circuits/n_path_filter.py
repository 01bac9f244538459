"""An N-path band-pass filter, whose centre is set by its clock.

N switches connect a through line to N capacitors in turn. Near the clock frequency each capacitor always sees
the same part of the wave, charges up to it and then draws no current. Elsewhere they short the line.

Checks S21 against the closed form, and saves n_path_filter.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np

import sphline as sl

PATHS, R_ON, CAPACITANCE, Z0 = 8, 2.0, 20e-12, 50.0

circuit = sl.Circuit()
for k in range(PATHS):
    circuit.add(sl.Switch(R_ON, duty=1 / PATHS, phase=-2 * np.pi * k / PATHS), "line", f"c{k}")
    circuit.add(sl.Capacitor(CAPACITANCE), f"c{k}", "0")
circuit.add_port("line", Z0)
circuit.add_port("line", Z0)

frequency = np.linspace(0.4e9, 1.6e9, 601)
clock = np.array([[0.8e9], [1.0e9], [1.2e9]])
s21 = sl.solve(circuit, frequency, clock).s(1, 0).at(0, 0)


def closed_form(frequency, clock):
    """Each capacitor follows the wave through one resistance for 1/N of the period, and then holds."""
    source, on = Z0 / 2, 1 / (PATHS * clock)
    rate, turning = 1 / ((source + R_ON) * CAPACITANCE), 2j * np.pi * frequency
    start = np.expm1(-turning * (1 / clock - on)) / -np.expm1(-rate * on - turning / clock)
    mean = rate / (rate + turning) * (1 - start * np.expm1(-(rate + turning) * on) / ((rate + turning) * on))
    return (R_ON + source * mean) / (source + R_ON)


difference = np.abs(s21 - closed_form(frequency, clock)).max()
gain = 20 * np.log10(np.abs(s21))
passed = frequency[gain[1] > gain[1].max() - 3]
print(f"With a 1 GHz clock: loss {-gain[1].max():.2f} dB, bandwidth {np.ptp(passed) / 1e6:.0f} MHz")
print(f"Far from it the switches leave {20 * np.log10(R_ON / (R_ON + Z0 / 2)):.1f} dB")
print(f"Largest difference from the closed form: {difference:.0e}")
assert difference < 1e-10

figure, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
for curve, rate, colour in zip(gain, clock.flat, ("#D55E00", "#0072B2", "#009E73"), strict=True):
    ax.plot(frequency / 1e9, curve, color=colour, label=f"{rate / 1e9:.1f} GHz")
ax.set(xlabel="Frequency (GHz)", ylabel="|S21| (dB)", title=f"A filter of {PATHS} paths, tuned by its clock")
ax.legend(title="Clock", loc="upper left")
figure.savefig("n_path_filter.png", dpi=150)
