"""The errors and warnings that sphline raises."""

import importlib
import sys
import warnings
from types import FrameType, ModuleType


class InputError(ValueError):
    """A fault in the input. The message names the parameter, its value and the mend."""


class ConvergenceWarning(UserWarning):
    """The tolerance was not met. The message says what was reached."""


class ModelWarning(UserWarning):
    """The model was solved as given, but may not be what was meant: it has gain, for example."""


class InstabilityWarning(ModelWarning):
    """The model oscillates by itself, so its steady state cannot be observed."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside sphline."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sphline."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def not_a_model(item: object) -> str:
    """The end of a message about something given as a model, if it shows a common slip."""
    if type(item) is not int:
        return ""
    return "; add_port returns the port's number, not the circuit, so call it in a statement of its own"


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs the package {module!r}, which comes with sphline's {extra!r} extra. "
            f'In the sphline folder, run: pip install ".[{extra}]"'
        ) from error
