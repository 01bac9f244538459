"""Two modulated spheres that steer a sideband with the phase between their pumps.

Advancing a pump by φ advances its sphere's harmonic p by pφ, and leaves the drive alone. So the pair is a
phased array at the sideband: with its centres d apart, the beam leans to sin θ = −φ/kd. The table sets that
beside the full solution, which has each sphere's own pattern and all the waves that pass between the two.

Saves phased_pair.png in the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np

import sphline as sl

DRIVE, MODULATION = 3e9, 0.3e9
WAVELENGTH = sl.C0 / (DRIVE + MODULATION)  # of harmonic +1
RADIUS, SPACING = 0.12 * WAVELENGTH, 0.5 * WAVELENGTH
PHASES = np.radians([-90, 0, 90])


def bead(phase):
    varactor = sl.Capacitor(sl.Cosine(mean=0.1e-12, depth=0.5, phase=phase))
    return sl.Sphere([sl.Layer(RADIUS, eps_r=2.45), sl.Sheet(varactor | sl.Resistor(5000))])


pair = sl.Cluster([bead(0), bead(PHASES)], [[-SPACING / 2, 0, 0], [SPACING / 2, 0, 0]])
result = sl.solve(pair, DRIVE, MODULATION, source=sl.PlaneWave(polarization=[0, 1, 0]))

angles = np.linspace(-60, 60, 241)
directions = np.stack([np.sin(np.radians(angles)), 0 * angles, np.cos(np.radians(angles))], axis=-1)
beams = angles[result.rcs(directions, harmonic=1).argmax(axis=-1)]
print("pump phase  steered to  array factor alone")
for phase, beam in zip(PHASES, beams, strict=True):
    print(f"{np.degrees(phase):9.0f}°  {beam:9.1f}°  {np.degrees(np.arcsin(-phase / np.pi)) + 0:17.1f}°")

figure = plt.figure(figsize=(11, 4.4), layout="constrained")
polar, plane = figure.add_subplot(121, polar=True), figure.add_subplot(122)
for i, phase in enumerate(PHASES):
    sl.plot.pattern(
        result, 1, index=i, decades=2.5, label=f"φ = {np.degrees(phase):.0f}°".replace("-", "−"), ax=polar
    )
sl.plot.field(result, 1, index=2, component="Ey", part="real", extent=3 * WAVELENGTH, limit=0.01, ax=plane)
figure.savefig("phased_pair.png", dpi=110)
