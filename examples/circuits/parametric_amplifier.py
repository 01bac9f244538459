"""A parametric amplifier behind a circulator, with its gain and its noise figure.

A capacitor pumped at 10 GHz joins a loop tuned to the signal, 1 GHz, and one tuned to the idler, 9 GHz. The
signal sees a negative resistance, and is reflected with gain. The noise is that of the idler's resistor,
converted down, so a high idler frequency makes a quiet amplifier even at room temperature.

With too little loss in the idler's loop, the negative resistance outweighs the line's, and it oscillates.

Checks all three against a theory of two harmonics. Saves parametric_amplifier.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np

import sphline as sl

SIGNAL, PUMP, Z0 = 1e9, 10e9, 50.0
INDUCTANCE, IDLER_RESISTANCE = 500e-9, 1.75

# The pumped capacitor's elastance 1/C is E0 + 2·E1·cos θ.
E0, E1 = 1e12, 0.16e12
varactor = sl.Capacitor(sl.Periodic(lambda theta: 1 / (E0 + 2 * E1 * np.cos(theta))))


def tuned(frequency):
    """An inductor and a capacitor that resonate in series with the varactor."""
    return sl.Inductor(INDUCTANCE) + sl.Capacitor(1 / ((2 * np.pi * frequency) ** 2 * INDUCTANCE - E0))


def amplifier(idler_resistance):
    circuit = sl.Circuit()
    # A gyrator whose common terminal is a third port is a circulator: in → amplifier → out.
    circuit.connect(sl.Gyrator(Z0), ("in", "out"), ("amplifier", "out"))
    circuit.add(tuned(SIGNAL), "amplifier", "x")
    circuit.add(varactor, "x", "0")
    circuit.add(tuned(PUMP - SIGNAL) + sl.Resistor(idler_resistance), "x", "0")
    circuit.add_port("in", Z0)
    circuit.add_port("out", Z0)
    return circuit


frequency = SIGNAL + np.linspace(-0.3e6, 0.3e6, 121)
result = sl.solve(amplifier(IDLER_RESISTANCE), frequency, PUMP)
gain = 20 * np.log10(np.abs(result.s(1, 0).at(0, 0)))
noise_figure = result.noise_figure(1, 0)

# With currents at only two frequencies, the Manley–Rowe relation gives the noise: the idler's resistor is
# heard at the signal with the power gain (G − 1)·f_signal/f_idler.
resistance = -(E1**2) / (4 * np.pi**2 * SIGNAL * (PUMP - SIGNAL) * IDLER_RESISTANCE)
power_gain = ((resistance - Z0) / (resistance + Z0)) ** 2
by_hand = 10 * np.log10([power_gain, 1 + (1 - 1 / power_gain) * SIGNAL / (PUMP - SIGNAL)])
centre = len(frequency) // 2
print(f"Gain: {gain[centre]:.2f} dB, and {by_hand[0]:.2f} dB from two harmonics")
print(f"Noise figure: {noise_figure[centre]:.3f} dB, and {by_hand[1]:.3f} dB from two harmonics")
assert abs(gain[centre] - by_hand[0]) < 0.1 and abs(noise_figure[centre] - by_hand[1]) < 0.005

threshold, expected = sl.threshold(amplifier, 1, IDLER_RESISTANCE, PUMP), -resistance * IDLER_RESISTANCE / Z0
print(
    f"Oscillates with an idler's resistance below {threshold:.3f} Ω, and {expected:.3f} Ω from two harmonics"
)
assert result.stable.all() and abs(threshold / expected - 1) < 0.01

figure, axes = plt.subplots(2, sharex=True, figsize=(6.4, 5), layout="constrained")
for ax, curve, point in zip(axes, (gain, noise_figure), by_hand, strict=True):
    ax.plot((frequency - SIGNAL) / 1e6, curve, color="#0072B2", label="all harmonics")
    ax.plot(0, point, "o", color="#D55E00", label="two harmonics")
axes[0].set(ylabel="Gain (dB)", title="A parametric amplifier at 290 K")
axes[1].set(xlabel="Signal frequency − 1 GHz (MHz)", ylabel="Noise figure (dB)")
axes[0].legend()
figure.savefig("parametric_amplifier.png", dpi=150)
