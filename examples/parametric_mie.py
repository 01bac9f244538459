"""Parametric Mie resonance: a sphere whose permittivity is pumped at twice a resonant frequency.

The pump splits each of its photons into a signal and an idler, and both ring in the magnetic dipole mode.
Below a threshold depth the sphere is an amplifier: more leaves in that mode than came in. At the threshold
the pump makes up for all that the mode radiates and absorbs, and the sphere oscillates by itself.

Prints the resonance, the threshold and the gain, and saves parametric_mie.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np

import sphline as sl

RADIUS, EPS_R, MODE = 0.02, 36.0, sl.TE(1)
# Without some loss, a narrower mode of higher order could oscillate first.
CONDUCTIVITY = 0.02


def pumped(depth):
    return sl.Sphere([sl.Layer(RADIUS, sl.Cosine(EPS_R, depth), conductivity=CONDUCTIVITY)])


still = sl.Sphere([sl.Layer(RADIUS, EPS_R, conductivity=CONDUCTIVITY)])
found = sl.poles(still, (1.0e9, 1.5e9), modes=[MODE])
resonance, q_factor = found.frequencies[0].real, found.q_factors[0]
pump = 2 * resonance
threshold = sl.threshold(pumped, 0, 0.2, pump)
print(f"Magnetic dipole resonance at {resonance / 1e9:.4f} GHz, with Q = {q_factor:.1f}")
print(f"Oscillates from a depth of {threshold:.4f} (a lumped tank of that Q: 2/Q = {2 / q_factor:.4f})")

# An even number of points keeps the signal off the idler, where the gain would depend on its phase.
frequency = resonance * np.linspace(0.97, 1.03, 400)
shares = np.array([0, 0.65, 0.8, 0.9])
result = sl.solve(pumped(threshold * shares[:, None]), frequency, pump)
gain = 10 * np.log10(abs(result.s_matrix(MODE).at(0, 0)) ** 2)
for share, row in zip(shares[1:], gain[1:], strict=True):
    print(f"  at {share:.0%} of it, the mode is reflected with a gain of up to {row.max():.1f} dB")

depths = threshold * np.linspace(0, 1.4, 15)
growth = sl.stability(pumped(depths), pump, modes=[MODE]).growth_rate

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for share, row, colour in zip(shares, gain, ("0.4", "#0072B2", "#009E73", "#D55E00"), strict=True):
    left.plot(frequency / 1e9, row, color=colour, label=f"{share:.0%}")
left.set(xlabel="Signal frequency (GHz)", ylabel="Gain |S(0, 0)|² of TE(1) (dB)", title="Amplification")
left.legend(title="Depth, of threshold")
right.plot(depths, growth / 1e6, "o-", color="#0072B2", markersize=4)
right.axhline(0, color="0.4", linewidth=0.8)
right.axvline(threshold, color="#D55E00", linestyle="--", label=f"threshold, {threshold:.4f}")
right.set(xlabel="Depth of the modulation", ylabel="Growth rate of TE(1) (1/µs)", title="Oscillation")
right.legend()
figure.savefig("parametric_mie.png", dpi=150)
