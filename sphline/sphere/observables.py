"""What a solved sphere tells about its fields."""

from sphline.base.checks import Shape
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.parts import Sphere
from sphline.sphere.sources import Source


class Fields:
    """The methods of a sphere's result that depend on the shape of the source."""

    sphere: Sphere
    source: Source
    tol: float
    shape: Shape
    max_harmonic: int
    max_order: int
    _grid: HarmonicGrid
    _fixed_order: bool
