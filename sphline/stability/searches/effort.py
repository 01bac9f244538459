"""How hard a search tries."""

from typing import NamedTuple

from sphline.stability.roots.contour import Unanswerable


class TooLarge(Unanswerable):
    """A search would take longer than it may."""


class Effort(NamedTuple):
    """Work is estimated, never timed, so that an answer does not depend on the machine.

    Its unit is the seconds that one point takes on an ordinary core.
    """

    seconds: float  # to which a search is cut down
    limit: float  # at which it is given up
    strength: float  # that of the weakest parametric process to look for, as in `bounds.photons`
    quick: bool  # whether it is enough to know that nothing grows, and not how fast it decays

    def afford(self, seconds: float) -> None:
        if seconds > self.limit:
            raise TooLarge(
                f"the model is too large: its poles would take over {self.limit:g} s to find; "
                "for a sphere or a circuit with lines, narrow the search with modes or max_frequency"
            )


SPARE_SECONDS = 2.0  # for what adds detail to a verdict that is already known
CHECK = Effort(0.1, 0.4, 1e-6, True)  # within `solve`
VERDICT = Effort(60.0, 120.0, 1e-8, True)  # for `result.stable`
THOROUGH = Effort(60.0, 120.0, 1e-8, False)
