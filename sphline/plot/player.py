"""An animation that plays in a notebook with no further settings."""

from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes


class Player(FuncAnimation):
    """Calls `show` for each frame, 20 times a second."""

    def __init__(self, ax: Axes, show: Callable[[int], list[Any]], frames: int) -> None:
        self._figure: Any = ax.figure.figure
        super().__init__(self._figure, show, frames, interval=50)

    def _repr_html_(self) -> str:
        from matplotlib import pyplot

        # Matplotlib would otherwise drop frames beyond 20 MB, and show a still of the figure below the film.
        with matplotlib.rc_context({"animation.embed_limit": 1000, "animation.frame_format": "jpeg"}):
            html = self.to_jshtml()
        pyplot.close(self._figure)
        return html
