"""Spherical modes. A sphere treats every azimuthal index alike, so a mode is a kind and an order."""

from dataclasses import dataclass
from typing import Any, ClassVar

from sphline.base import checks
from sphline.base.errors import InputError
from sphline.base.limits import MAX_ORDER


@dataclass(frozen=True, repr=False)
class Mode:
    order: int
    _kind: ClassVar[int]  # position along the axis of kinds in every table: 0 for TE and 1 for TM
    _hooks = ("_kind",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", checks.integer("order", self.order, 1, MAX_ORDER))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.order})"


class TE(Mode):
    """The mode of order n with no radial electric field: a magnetic multipole."""

    _kind = 0


class TM(Mode):
    """The mode of order n with no radial magnetic field: an electric multipole."""

    _kind = 1


def checked_mode(mode: Any) -> Mode:
    if not isinstance(mode, TE | TM):
        raise InputError(f"mode must be TE(n) or TM(n), but is {mode!r}")
    return mode
