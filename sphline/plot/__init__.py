"""Plots on Matplotlib. Each takes `ax`, or makes a figure, and returns the axes.

Data are plotted in plain SI units, whatever prefix the ticks show, so `ax.axvline(3e9)` marks 3 GHz.
"""

from sphline.plot.accuracy import comparison, convergence
from sphline.plot.circuits import s_parameters, signals
from sphline.plot.harmonics import matrix, spectrum
from sphline.plot.patterns import pattern
from sphline.plot.resonances import poles, stability_chart
from sphline.plot.slices import animation, field
from sphline.plot.waveforms import coefficients, waveform

__all__ = [
    "animation",
    "coefficients",
    "comparison",
    "convergence",
    "field",
    "matrix",
    "pattern",
    "poles",
    "s_parameters",
    "signals",
    "spectrum",
    "stability_chart",
    "waveform",
]
