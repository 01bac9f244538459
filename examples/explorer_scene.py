"""What the explorer shows for one position of its controls.

A setting is turned into a short script, and the pictures come from running that script. So the Python on the
page cannot differ from what was solved.
"""

import gc
import io
import threading
from functools import cache
from typing import Any, NamedTuple

import matplotlib

SHEETS = {
    "cosine resistance": "sl.Resistor(sl.Cosine(mean={resistance:g}, depth={depth:g}))",
    "cosine conductance": "sl.Conductor(sl.Cosine(mean=1 / {resistance:g}, depth={depth:g}))",
    "square resistance": "sl.Resistor(sl.Square(high={high:g}, low={low:g}))",
    "ideal switch": "sl.Switch(r_on=0, r_off=np.inf)",
}
MODES = {f"{kind}({order})": f"sl.{kind}({order})" for order in (1, 2, 3, 4) for kind in ("TM", "TE")}

# Every position of every control.
POSITIONS: dict[str, list[Any]] = {
    "size": [tenths / 10 for tenths in range(5, 81)],
    "core": [quarters / 4 for quarters in range(4, 49)],
    "resistance": [10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 377, 500, 750, 1000, 1500, 2000, 3000, 5000],
    "depth": [*(twentieths / 20 for twentieths in range(20)), 0.99],
    "rate": [twentieths / 20 for twentieths in range(1, 61)],
    "waveform": list(SHEETS),
    "mode": list(MODES),
    "harmonic": [-2, -1, 0, 1, 2],
}

# These keep every update quick. The page reports the error that they leave.
SMOOTH, SHARP = "max_harmonic=40", "tol=5e-4"
SCRIPT = """\
import numpy as np
from matplotlib.figure import Figure

import sphline as sl

frequency = 3e9
radius = {size:g} * sl.C0 / (2 * np.pi * frequency)
shell = sl.Sheet({sheet})
sphere = sl.Sphere([sl.Layer(radius, eps_r={core:g}), shell])
result = sl.solve(sphere, frequency, modulation={rate:g} * frequency, {truncation})

mode = {mode}
schematic = sl.draw(sl.equivalent_circuit(sphere, mode))
figure = Figure(figsize=(12, 3.7))
left, middle, right = (figure.add_axes((x, 0.14, 0.27, 0.72)) for x in (0.03, 0.36, 0.68))
sl.plot.matrix(result.gamma(mode).centre(2), limit=1, colorbar=False, ax=left)
sl.plot.spectrum(result, decades=3, ax=middle).minorticks_off()
sl.plot.field(result, harmonic={harmonic:d}, resolution=120, ax=right)
# To keep them: schematic.save("line.svg"); figure.savefig("plots.png")
"""

# Text left to the browser, and titles at a fixed height, spare Matplotlib much of its work.
QUICK: Any = {"svg.fonttype": "none", "axes.titley": 1.0}
# Each browser tab has a thread of its own, and Matplotlib can serve only one at a time.
DRAWING = threading.Lock()


class Setting(NamedTuple):
    """The controls, at the positions in which they start."""

    size: float = 2.0  # ka
    core: float = 2.5  # eps_r
    resistance: float = 750  # Ω per square
    depth: float = 0.9
    rate: float = 0.3  # modulation / frequency
    waveform: str = "cosine resistance"
    mode: str = "TE(1)"
    harmonic: int = 1  # of the field


class Scene(NamedTuple):
    """The script, its two pictures as SVG, and a few lines on its result."""

    python: str
    schematic: bytes
    plots: bytes
    summary: str


def python_for(setting: Setting) -> str:
    """A script that solves and draws the setting."""
    high, low = (setting.resistance * (1 + side * setting.depth) for side in (1, -1))
    sheet = SHEETS[setting.waveform].format(high=high, low=low, **setting._asdict())
    truncation = SMOOTH if setting.waveform.startswith("cosine") else SHARP
    return SCRIPT.format(
        sheet=sheet, truncation=truncation, **setting._replace(mode=MODES[setting.mode])._asdict()
    )


def scene_for(setting: Setting) -> Scene:
    python, made, plots = python_for(setting), {}, io.BytesIO()
    with DRAWING, matplotlib.rc_context(QUICK):
        exec(python, made)
        made["figure"].savefig(plots, format="svg")
        schematic = made["schematic"].get_imagedata("svg")
    return Scene(python, schematic, plots.getvalue(), summary_of(made["result"], setting))


def summary_of(result: Any, setting: Setting) -> str:
    """Markdown that says where the power taken from the incident wave goes."""
    absorbed = max(0.0, result.q_abs())  # an ideal switch's is 0 to within the error, of either sign
    shares = {
        "scattered at the drive": result.q_sca(0),
        "scattered in other harmonics": max(0.0, result.q_ext() - result.q_sca(0) - absorbed),
        "absorbed": absorbed,
    }
    lines = [f"The extinction efficiency is **{result.q_ext():.3g}**, of which", ""]
    lines += [f"- {share / result.q_ext():.1%} is {fate}" for fate, share in shares.items()]
    lines += ["", f"The estimated relative error is {result.error_estimate:.0e}."]
    if setting.waveform == "ideal switch":
        lines.append("The switch ignores resistance and depth.")
    return "\n".join(lines)


@cache
def warm_up() -> None:
    """Load or compile the kernels, and spare later updates the garbage collector's walk through them."""
    scene_for(Setting())
    gc.collect()
    gc.freeze()
