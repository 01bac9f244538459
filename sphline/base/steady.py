"""What every result of `solve` has in common."""

from typing import Any, ClassVar, Protocol

from sphline.base.display import Tabular


class Verdict(Protocol):
    """What is known of a model's stability. It comes from `stability`, which lies above the solvers."""

    def stable(self) -> Any: ...

    def notes(self) -> list[str]: ...


class SteadyState(Tabular):
    """A periodic steady state, which can be observed only if the model does not oscillate by itself."""

    _hooks: ClassVar[tuple[str, ...]] = ("_description", "_stability_notes", "_verdict")
    _verdict: Verdict | None = None  # set by `solve`

    def _description(self) -> tuple[Any, ...]:
        """What was solved, by which a sweep's store knows a result that the user's code reads."""
        raise NotImplementedError

    def _stability_notes(self) -> list[str]:
        return [] if self._verdict is None else self._verdict.notes()
