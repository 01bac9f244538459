"""A silica bead wrapped in graphene whose Fermi level is modulated.

Below its interband edge graphene is a Drude sheet: a kinetic inductance L = πħ²/(e²·E_F) in series with
R = L/τ, both per square. A gate that moves the Fermi level E_F changes the two together. An `Inductor` obeys
v = d(Li)/dt, so here the carriers keep their drift momentum while the Drude weight changes.

Prints the plasmon resonance and the conversion there, and saves graphene_sheet.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import e, epsilon_0, hbar

import sphline as sl

RADIUS, EPS_R = 5e-6, 3.9
FERMI_LEVEL, DEPTH = 0.4 * e, 0.2  # J, and the part of it that the gate moves
COLLISION_TIME = 1e-12
MODULATION = 0.5e12

unmodulated = np.pi * hbar**2 / (e**2 * FERMI_LEVEL)


def inductance(theta):
    return unmodulated / (1 + DEPTH * np.cos(theta))


def bead(graphene):
    return sl.Sphere([sl.Layer(RADIUS, EPS_R), sl.Sheet(graphene)])


still = sl.Resistor(unmodulated / COLLISION_TIME) + sl.Inductor(unmodulated)
gated = sl.Resistor(sl.Periodic(lambda theta: inductance(theta) / COLLISION_TIME)) + sl.Inductor(
    sl.Periodic(inductance)
)

frequency = np.linspace(1e12, 4.5e12, 351)
reference = sl.solve(bead(still), frequency)
result = sl.solve(bead(gated), frequency, MODULATION, tol=1e-6)

peak = np.argmax(reference.q_abs())
quasistatic = np.sqrt(2 / (unmodulated * epsilon_0 * (EPS_R + 2) * RADIUS)) / (2 * np.pi)
print(f"L = {unmodulated * 1e12:.1f} pH and R = {unmodulated / COLLISION_TIME:.1f} ohms per square")
print(f"Dipole plasmon at {frequency[peak] / 1e12:.2f} THz (quasistatic limit: {quasistatic / 1e12:.2f} THz)")
for p in (-1, 0, 1):
    print(f"  q_sca({p:2d}) = {result.q_sca(p)[peak]:.4f}")

figure, (upper, lower) = plt.subplots(2, sharex=True, figsize=(6.4, 5.6), layout="constrained")
upper.plot(frequency / 1e12, reference.q_abs(), "--", color="0.4", label="not modulated")
upper.plot(frequency / 1e12, result.q_abs(), color="#0072B2", label=f"modulated at {MODULATION / 1e12:g} THz")
upper.set(ylabel="Absorption efficiency", title="Graphene on a silica bead of radius 5 µm")
for p, colour in ((-1, "#D55E00"), (0, "#0072B2"), (1, "#009E73")):
    lower.semilogy(frequency / 1e12, result.q_sca(p), color=colour, label=f"harmonic {p}")
lower.set(xlabel="Drive frequency (THz)", ylabel="Scattering efficiency", ylim=(1e-5, None))
upper.legend()
lower.legend()
figure.savefig("graphene_sheet.png", dpi=150)
