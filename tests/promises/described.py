"""What users of the first release could describe, and the list of its public names.

Run under that release, this script wrote tests/data/released. Those files are never written again.
"""

import inspect
import json
import sys
from pathlib import Path

import numpy as np

import sphline as sl

AXES = {"eps_r": np.linspace(1, 4, 6), "r0": np.array([100.0, 300, 900])}
BEAD = {"frequency": 2e9, "modulation": 0.7e9}


def bead(eps_r, r0):
    coat = sl.Layer(0.06, sl.Lorentz(1.5, resonance=9e9, damping=1e8))
    sheet = sl.Sheet(sl.Resistor(sl.Cosine(r0, 0.6)) | sl.Inductor(1e-7))
    return sl.Sphere([sl.Layer(0.05, eps_r), coat, sheet])


def mixer(g=0.02):
    circuit = sl.Circuit().add(sl.Conductor(sl.Cosine(g, 0.5)), "in", "out", "D")
    circuit.add(sl.TransmissionLine(50, 0.1), "out", "end").add(sl.Capacitor(1e-12), "end", "0")
    circuit.add_port("in", 75)
    return circuit


PLAIN = sl.solve(sl.Sphere([sl.Layer(0.05, 2.0)]), 2e9)

# The arguments of each sweep that was stored half-way.
SWEEPS = {
    "bead": {"build": bead, "axes": AXES, **BEAD, "source": sl.PlaneWave([1, 0, 0]), "modes": sl.TM(1)},
    "mixer": {"build": mixer, "axes": {"g": [0.01, 0.02, 0.03, 0.04]}, **BEAD, "nodes": ["out"]},
    "relative": {
        "build": bead,
        "axes": AXES,
        **BEAD,
        "quantities": {"gain": lambda result: result.q_ext() / PLAIN.q_ext()},
    },
}


def values():
    """One of everything that can be on an axis, in a setting or in a variable that a function reads."""
    table = sl.Tabulated([1e9, 2e9], [2, 3 - 1j], "wavelength", "index")
    sphere = sl.Sphere([sl.PEC(0.01), sl.Layer(0.02, 2 - 1j, 3, 0.5), sl.Sheet(sl.Switch(5, 1e5))], 2, 3)
    found = {name: getattr(sl, name) for name in RELEASED if name not in ("C0", "ETA0")}
    return found | {
        "waveforms": [
            sl.Cosine(np.array([1.0, 2]), 0.5, 1, 2),
            sl.Square(2, 1),
            sl.Fourier({0: 1, 1: 0.25j}),
            sl.Samples([1, 2, 3], "linear"),
            sl.Periodic(np.ones_like),
        ],
        "elements": (sl.Resistor(1) + sl.Inductor(2)) | sl.Capacitor(3) | sl.Conductor(4) | sl.Admittance(1j),
        "materials": [sl.Drude(1, 2, 3) + sl.Lorentz(1, 2) + sl.Debye(1, 2) + 2, table],
        "gold": sl.OpticalMaterial("main/Au/Johnson"),
        "sphere": sphere,
        "circuit": mixer(),
        "sheet of a circuit": sl.Sheet(mixer()),
        "line of a mode": sl.equivalent_circuit(bead(2, 100), sl.TE(2)),
        "sources": sl.PlaneWave(amplitude=2j)
        + sl.Dipole([0, 0, 1], [1, 0, 0])
        + sl.MagneticDipole([0, 0, 1], [1, 0, 0], 1)
        + sl.SphericalWaves({(sl.TM(1), 0): 1}),
        "grid": sl.HarmonicGrid(1e9, 1e8, 2),
        "matrix": sl.ConversionMatrix(np.eye(3), "unit"),
        "methods": [table.__call__, sl.Square(2, 1).spectrum, sl.Resistor(1).admittance, mixer().add],
    }


def surface():
    """The parameters of every public function, class and method, and the attributes of what they return."""
    sphere, circuit = bead(2.0, 300.0), mixer()
    given = values()
    objects = {
        "sphline": sl,
        "plot": sl.plot,
        "sphere's result": sl.solve(sphere, **BEAD),
        "circuit's result": sl.solve(circuit, **BEAD),
        "comparison": sl.compare(sphere, **BEAD, max_harmonic=2, max_order=2),
        "drawing": sl.draw(circuit),
        "stored matrices": sl.read_tmat(Path(__file__).parents[1] / "data/released/bead.tmat.h5"),
        "branch": circuit.branches[0],
        "port": circuit.ports[0],
        "element of a circuit": sl.Sheet(circuit).element,
        "mode": sl.TM(1),
        **{name: given[name] for name in ("elements", "gold", "sphere", "circuit", "grid", "matrix")},
    }
    for item in [
        *given["waveforms"],
        *given["materials"],
        *given["materials"][0].terms[:3],
        *given["elements"].parts,
        *given["sources"].terms,
        *given["sphere"].parts,
        *(branch.element for branch in circuit.branches + given["line of a mode"].branches),
        given["line of a mode"].ports[0].z0,
        sl.Switch(),
    ]:
        objects[type(item).__name__] = item
    return {
        f"{owner}.{name}": _parameters(getattr(type(item), name, None) or getattr(item, name))
        for owner, item in objects.items()
        for name in getattr(item, "__all__", dir(item))
        if not name.startswith("_") and not hasattr((), name)
    }


def _parameters(member):
    if not inspect.isroutine(member) and not (inspect.isclass(member) and not issubclass(member, Exception)):
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(member).parameters.values()
    ]


FOLDER = Path(__file__).parents[1] / "data" / "released"
RELEASED = sl.__all__
if (FOLDER / "names.json").exists():
    _names = json.loads((FOLDER / "names.json").read_text("utf-8"))
    RELEASED = [name.removeprefix("sphline.") for name in _names if name.startswith("sphline.")]


def write(digest):
    import shutil
    import tarfile
    import tempfile

    def lines(found):
        return "{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in found.items()) + "\n}\n"

    sl.write_tmat(FOLDER / "bead.tmat.h5", sl.solve(bead(2.0, 300.0), **BEAD), max_harmonic=1, max_order=2)
    (FOLDER / "digests.json").write_text(lines({name: digest(item) for name, item in values().items()}))
    (FOLDER / "names.json").write_text(lines(surface()))
    scratch = Path(tempfile.mkdtemp())
    with tarfile.open(FOLDER / "stores.tar.gz", "w:gz") as archive:
        for name, arguments in SWEEPS.items():
            sl.sweep(**arguments, store=scratch / name, chunk_size=2)
            for mark in sorted((scratch / name).glob("solved/c.*"))[1:]:  # as if killed after one chunk
                for file in (scratch / name).glob(f"*/{mark.name}*"):
                    file.unlink()
            archive.add(scratch / name, name)
    shutil.rmtree(scratch)


if __name__ == "__main__":
    import described  # under its own name, as the tests see it

    described.write(sys.modules["sphline.sweep.digests.fingerprint"].digest)
