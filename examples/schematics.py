"""Draw the pictures of the README and of docs/schematics.md.

Run `python examples/schematics.py docs/images` to renew them. The default folder is the working one.
"""

import sys
from pathlib import Path

import sphline as sl

shell = sl.Sphere([sl.Layer(0.1, eps_r=2.45), sl.Sheet(sl.Resistor(sl.Cosine(mean=750, depth=0.9)))])

tank = sl.Inductor(2e-9) | sl.Capacitor(sl.Cosine(1e-12, 0.3))
coated = sl.Sphere(
    [sl.PEC(0.05), sl.Layer(0.08, 4 - 0.2j), sl.Sheet(sl.Resistor(20) + tank), sl.Layer(0.1, 2.1)]
)

mixer = sl.Circuit()
for node_a, node_b, depth in [("rf", "a", 0.8), ("rf", "b", -0.8), ("a", "0", -0.8), ("b", "0", 0.8)]:
    mixer.add(sl.Resistor(sl.Cosine(100, depth)), node_a, node_b)
mixer.add_port("rf")
mixer.add_port("a", reference="b")

pictures = {
    "tm1": sl.equivalent_circuit(shell, sl.TM(1)),
    "coated-te2": sl.equivalent_circuit(coated, sl.TE(2)),
    "coated": coated,
    "mixer": mixer,
    "cluster": sl.Cluster(coated, [[0, 0, 0], [0.3, 0, 0], [0.15, 0.26, 0]]),
}

if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    for name, model in pictures.items():
        sl.draw(model).save(folder / f"{name}.svg")
