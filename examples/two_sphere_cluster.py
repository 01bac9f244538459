"""Two modulated spheres side by side, coupled by treams through a `.tmat.h5` file.

treams sees each sphere's response at the drive frequency, which includes the power lost to other harmonics.
It leaves out waves that one sphere converts and the other converts back. The last line shows how much is
converted.

Needs h5py and treams: pip install ".[tmat]" treams. Saves sphere.tmat.h5 in the current folder.
"""

import numpy as np
import treams
import treams.io

import sphline as sl

RADIUS, FREQUENCY, MODULATION = 0.03, 3e9, 0.7e9

sphere = sl.Sphere([sl.Layer(RADIUS, eps_r=2.45), sl.Sheet(sl.Resistor(sl.Cosine(mean=750, depth=0.5)))])
result = sl.solve(sphere, FREQUENCY, MODULATION)
sl.write_tmat("sphere.tmat.h5", result, max_order=6)  # the work in treams grows steeply with the order

single = treams.io.load_hdf5("sphere.tmat.h5", lunit="m")
wave = treams.plane_wave(
    [0, 0, single.k0], [1, 0, 0], k0=single.k0, material=single.material, poltype="parity"
)
area = np.pi * RADIUS**2


def efficiencies(tmatrix, spheres):
    """Scattering at the drive frequency and extinction, per sphere."""
    scattering, extinction = tmatrix.xs(wave.expand(tmatrix.basis))
    return scattering / (spheres * area), extinction / (spheres * area)


print(f"{'':28}  q_sca(0)     q_ext")
row = "{:28}  {:8.6f}  {:8.6f}".format
print(row("One sphere, sphline", result.q_sca(0), result.q_ext()))
print(row("One sphere, treams", *efficiencies(single, 1)))
for radii in (2.5, 4, 30):
    centres = [[-radii * RADIUS / 2, 0, 0], [radii * RADIUS / 2, 0, 0]]
    pair = treams.TMatrix.cluster([single, single], centres).interaction.solve()
    print(row(f"Each of two, {radii} radii apart", *efficiencies(pair, 2)))

converted = sum(result.q_sca(p) for p in result.harmonics if p)
print(f"One sphere scatters {converted / result.q_sca(0):.1%} as much into all other harmonics.")
