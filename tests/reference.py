"""The reference spheres of data/, as sphline models. README.md there describes the files."""

import json
import operator
from functools import reduce
from pathlib import Path

import sphline as sl


def _cases(name):
    """By name. Each has "frequency", "parts" and "expected", and "modulation" if it varies in time."""
    listed = json.loads((Path(__file__).parent / "data" / name).read_text(encoding="utf-8"))
    return {case["name"]: case for case in listed}


CASES, LAYER_CASES = _cases("spheres.json"), _cases("layers.json")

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
    eps_r, mu_r = _value(part["eps_r"]), _value(part.get("mu_r", 1))
    if charges := part.get("oscillator"):
        strength = (charges["plasma_frequency"] / charges["resonance"]) ** 2
        eps_r = sl.Lorentz(
            strength, charges["resonance"], charges["damping"], eps_r, _value(charges["density"])
        )
    return sl.Layer(part["radius"], eps_r, mu_r, _value(part.get("conductivity", 0)))


def _value(given):
    if isinstance(given, dict):
        return sl.Cosine(**given)
    return complex(*given) if isinstance(given, list) else given


def _element(description):
    ((kind, value),) = description.items()
    if kind in JOINTS:
        return reduce(JOINTS[kind], map(_element, value))
    return LUMPED[kind](_value(value))
