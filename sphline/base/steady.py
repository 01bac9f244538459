"""What every result of `solve` has in common."""

from typing import Any, ClassVar, Protocol

import numpy as np

from sphline.base.checks import Shape
from sphline.base.display import Tabular
from sphline.base.errors import InputError


class Verdict(Protocol):
    """What is known of a model's stability. It comes from `stability`, which lies above the solvers."""

    def stable(self) -> Any: ...

    def notes(self) -> list[str]: ...


class SteadyState(Tabular):
    """A periodic steady state, which can be observed only if the model does not oscillate by itself."""

    _hooks: ClassVar[tuple[str, ...]] = ("_description", "_stability_notes", "_verdict")
    shape: Shape
    _verdict: Verdict | None = None  # set by `solve`

    @property
    def stable(self) -> Any:
        """Whether the model settles to this state, at each point, and does not oscillate by itself.

        Every point is searched when this is first read. Where the question has no answer, as for a pump
        beside a table, an `InputError` says why. A cluster's spheres are judged one by one.
        """
        if self._verdict is None:
            raise InputError("this result did not come from solve, so its stability is not known")
        stable = self._verdict.stable()
        return np.broadcast_to(stable, self.shape).copy() if self.shape else bool(stable)

    def _description(self) -> tuple[Any, ...]:
        """What was solved, by which a sweep's store knows a result that the user's code reads."""
        raise NotImplementedError

    def _stability_notes(self) -> list[str]:
        return [] if self._verdict is None else self._verdict.notes()
