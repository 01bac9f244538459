"""What makes two sweeps the same one."""

from typing import Any, NamedTuple

from sphline.base.checks import Shape
from sphline.sweep.digests.fingerprint import WITH_RESULT, digest, fingerprint
from sphline.sweep.notices import listening
from sphline.sweep.plan import Plan
from sphline.sweep.recipe import Formula, Recipe
from sphline.sweep.request import Request
from sphline.sweep.survey import box_at

_SAMPLE = "the model built at a sample point"


class Identity(NamedTuple):
    inputs: dict[str, str]  # digests of the axes, options and quantities, and of the pilot's model
    code: dict[str, str]  # of the user's functions, and of each variable that they read
    state: list[str]  # variables that the functions change as they run, such as a cache: not constants
    pilot: list[int]

    @classmethod
    def of(cls, plan: Plan, request: Request, pilot: Shape, before: dict[str, str]) -> "Identity":
        """`before` is what `code_of` gave before any function was called."""
        recipe, measurement = plan.recipe, plan.measurement
        inputs: dict[str, Any] = {"the list of axes": [axis.name for axis in recipe.axes]}
        inputs |= {f"the axis {axis.name}": (axis.values, axis.labels) for axis in recipe.axes}
        inputs |= {_argument(name): _constant(value) for name, value in recipe.settings.items()}
        inputs |= {
            f"the quantity {name}": (_constant(what), *plan.variables[name])
            for name, what in measurement.asked.items()
        }
        inputs |= {f"{dim}s": items for dim, items in measurement.at.items()}
        for name in ("workers", "check_stability"):  # which change no value
            inputs.pop(name, None)
        with listening():
            arguments = recipe.case(box_at(pilot)).arguments
        # This shows a change that no variable does, such as one in a file that `build` reads.
        built = {
            name: arguments[name] for name, value in recipe.settings.items() if isinstance(value, Formula)
        }
        after = code_of(recipe, request)
        state = sorted(path for path in before | after if before.get(path) != after.get(path))
        digests = {name: digest(value) for name, value in (inputs | {_SAMPLE: built}).items()}
        return cls(digests, before, state, list(pilot))

    def differences(self, stored: "Identity", check_code: bool) -> list[str]:
        found = _changed(stored.inputs, self.inputs)
        if check_code:
            state = {*self.state, *stored.state}
            found += [path for path in _changed(stored.code, self.code) if path not in state]
        return [name for name in found if name != _SAMPLE] or found


def code_of(recipe: Recipe, request: Request) -> dict[str, str]:
    functions = {_argument(name): x for name, x in recipe.settings.items() if isinstance(x, Formula)}
    found: dict[str, str] = {}
    for name, formula in [*functions.items(), *request.formulas().items()]:
        found |= fingerprint(name, formula.function)
    return found


def _argument(name: str) -> str:
    return "build" if name == "model" else name


def _constant(value: Any) -> Any:
    if isinstance(value, Formula):
        return None
    return float(value) if isinstance(value, int) else value


def _changed(old: dict[str, str], new: dict[str, str]) -> list[str]:
    def comparable(name: str) -> bool:
        lost = name in old and not old[name].startswith(WITH_RESULT)
        return not (lost and new.get(name, "").startswith(WITH_RESULT))

    return [name for name in old | new if old.get(name) != new.get(name) and comparable(name)]
