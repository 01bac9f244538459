"""Solve the paper's sphere, print its harmonics and Γ, and save a schematic and a spectrum here."""

from matplotlib.figure import Figure

import sphline as sl

shell = sl.Sheet(sl.Resistor(sl.Cosine(mean=750, depth=0.9)))
sphere = sl.Sphere([sl.Layer(radius=0.1, eps_r=2.45), shell])
result = sl.solve(sphere, frequency=3e9, modulation=4.5e9)

print(result, end="\n\n")
print(result.gamma(sl.TM(1)), end="\n\n")

sl.draw(sl.equivalent_circuit(sphere, sl.TM(1))).save("tm1.svg")
figure = Figure(figsize=(6.4, 4), layout="constrained")
sl.plot.spectrum(result, ax=figure.subplots())
figure.savefig("spectrum.png", dpi=150)
print("Saved tm1.svg and spectrum.png")
