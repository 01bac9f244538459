"""The reference spheres of data/spheres.json, as sphline models. data/README.md describes the file."""

import json
import operator
from functools import reduce
from pathlib import Path

import sphline as sl

# By name. Each has "frequency", "parts" and "expected", and "modulation" if it varies in time.
CASES = {
    case["name"]: case
    for case in json.loads((Path(__file__).parent / "data" / "spheres.json").read_text(encoding="utf-8"))
}

LUMPED = {
    "resistor": sl.Resistor,
    "conductor": sl.Conductor,
    "capacitor": sl.Capacitor,
    "inductor": sl.Inductor,
}
JOINTS = {"series": operator.add, "parallel": operator.or_}


def build(case):
    """The `sl.Sphere` of a case."""
    host = {f"host_{name}": value for name, value in case.get("host", {}).items()}
    return sl.Sphere([_part(part) for part in case["parts"]], **host)


def mode_of(entry):
    """The mode of an entry of "gamma" or "t_matrix"."""
    kind, order = entry["mode"]
    return {"TE": sl.TE, "TM": sl.TM}[kind](order)


def value_of(entry):
    """The complex value of an entry, or a list of three for a field."""
    value = entry["value"]
    return [complex(*pair) for pair in value] if isinstance(value[0], list) else complex(*value)


def _part(part):
    if part["kind"] == "pec":
        return sl.PEC(part["radius"])
    if part["kind"] == "sheet":
        return sl.Sheet(_element(part["element"]))
    eps_r, mu_r = complex(*part["eps_r"]), complex(*part["mu_r"])
    return sl.Layer(part["radius"], eps_r, mu_r, part.get("conductivity", 0))


def _element(description):
    ((kind, value),) = description.items()
    if kind in JOINTS:
        return reduce(JOINTS[kind], map(_element, value))
    return LUMPED[kind](sl.Cosine(**value) if isinstance(value, dict) else value)
