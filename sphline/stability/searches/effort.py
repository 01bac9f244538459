"""How hard a search tries."""

from typing import NamedTuple

from sphline.stability.roots.contour import Unanswerable


class TooLarge(Unanswerable):
    """A search would take longer than it may."""


class Effort(NamedTuple):
    """Work is estimated, never timed, so that an answer does not depend on the machine."""

    seconds: float  # of work for one point, on an ordinary core
    strength: float  # that of the weakest parametric process to look for, as in `bounds.photons`
    quick: bool  # whether it is enough to know that nothing grows, and not how fast it decays

    def afford(self, seconds: float) -> None:
        if seconds > self.seconds:
            raise TooLarge(
                f"the model is too large: its poles would take about {seconds:.2g} s to find; "
                "for a sphere or a circuit with lines, narrow the search with modes or max_frequency"
            )


SPARE_SECONDS = 2.0  # for what adds detail to a verdict that is already known
CHECK = Effort(0.25, 1e-6, True)  # within `solve`
VERDICT = Effort(120.0, 1e-9, True)  # for `result.stable`
THOROUGH = Effort(120.0, 1e-9, False)
