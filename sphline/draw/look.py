"""The settings of the drawing in hand: the arguments of `draw`, and schemdraw's theme and font."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple

SPARE_FONT = "DejaVu Sans"  # comes with Matplotlib, and has the subscripts that most fonts lack

# Marks name a colour by its role, and the theme says what that is.
INK, VARYING, NET, FAINT = "ink", "varying", "net", "faint"
_ON_LIGHT = {VARYING: "#c2330f", NET: "#1f5fa8"}
_ON_DARK = {VARYING: "#ff8a65", NET: "#7db8ff"}


class Look(NamedTuple):
    """Sizes are in points, and `points` of them make one unit of a sketch."""

    values: bool
    iec: bool
    font: str
    font_size: float
    points: float
    stroke: float
    ink: Any
    paper: Any

    @classmethod
    def of(cls, values: bool, iec: bool, font_size: float | None) -> "Look":
        from schemdraw.schemdraw import schemdrawstyle as given

        size, points = font_size or given["fontsize"], 72 * given["inches_per_unit"]
        paper = given.get("bgcolor") or "white"
        return cls(values, iec, given["font"], size, points, given["lw"], given["color"], paper)

    @property
    def em(self) -> float:
        return self.font_size / self.points

    @property
    def line(self) -> float:
        """The distance from one baseline to the next."""
        return 1.25 * self.em

    @property
    def families(self) -> list[str]:
        """The installed fonts that text is measured in. The second supplies what the first lacks."""
        return [_face(self.font).family_name, SPARE_FONT]

    def width(self, text: str) -> float:
        return self.em * sum(_advance(self.font, character) for character in text)

    def color(self, role: str) -> Any:
        if role == INK:
            return self.ink
        if role == FAINT:
            return self._blend(self.ink, 0.6)
        return (_ON_DARK if self._dark else _ON_LIGHT).get(role, role)

    def tint(self, fill: str) -> Any:
        """A pale fill, darkened on dark paper so that text still shows on it."""
        if fill.startswith("#"):
            return self._blend(fill, 0.2) if self._dark else fill
        return self.color(fill)

    @property
    def _dark(self) -> bool:
        return sum(_rgb(self.paper)) < 1.5

    def _blend(self, color: Any, share: float) -> str:
        mixed = (share * a + (1 - share) * b for a, b in zip(_rgb(color), _rgb(self.paper), strict=True))
        return "#" + "".join(f"{round(255 * level):02x}" for level in mixed)


_CURRENT: ContextVar[Look] = ContextVar("look")


def look() -> Look:
    return _CURRENT.get()


@contextmanager
def using(settings: Look) -> Iterator[None]:
    token = _CURRENT.set(settings)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def _rgb(color: Any) -> tuple[float, float, float]:
    from matplotlib.colors import is_color_like, to_rgb

    # SVG has ways to write a colour that Matplotlib cannot read.
    return to_rgb(color) if is_color_like(color) and color != "none" else (0.5, 0.5, 0.5)


@cache
def _face(family: str) -> Any:
    from matplotlib import font_manager, ft2font

    wanted = font_manager.FontProperties(family=[family, SPARE_FONT], weight="normal", style="normal")
    face = ft2font.FT2Font(font_manager.findfont(wanted))
    face.set_size(100, 72)
    return face


@cache
def _advance(family: str, character: str) -> float:
    """A character's width in ems. One that both fonts lack gets the room of the box drawn in its place."""
    for face in (_face(family), _face(SPARE_FONT)):
        if face.get_char_index(ord(character)):
            return face.load_char(ord(character)).linearHoriAdvance / 65536 / 100
    return 1.2
