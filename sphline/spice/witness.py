"""Γ measured in time with ngspice, which knows nothing of harmonics or conversion matrices."""

import itertools
import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, InputError, warn
from sphline.network.wiring.circuit import GROUND, Circuit
from sphline.sphere.model.parts import Sphere
from sphline.spice.deck import Deck, Experiment
from sphline.waves.modes import Mode

INSTALL = (
    "install it with `sudo apt install ngspice` (Debian, Ubuntu), `brew install ngspice` (macOS) "
    "or `conda install -c conda-forge ngspice`"
)
_BUDGET = 6e7  # time steps times their cost in one run, which is about ten seconds
_FAINT = 0.03  # a smaller Γ is judged as if it were this large


class Reading(NamedTuple):
    gamma: Array
    drift: float  # its relative change over the last quarter of the settling time
    growth: float  # of the port's voltage over that time


def spice_gamma(
    model: Sphere | Circuit,
    mode: Mode | int,
    frequency: float,
    modulation: float | None = None,
    *,
    max_harmonic: int = 5,
    tol: float = 1e-3,
) -> dict[int, complex]:
    """Run ngspice to the steady state, and return {p: Γ(p, 0)} for p = −max_harmonic…max_harmonic.

    `mode` is a sphere's mode, or the number of a circuit's port. The frequencies are in Hz. The run is
    lengthened and then refined until Γ changes by less than `tol`, relative to its largest entry; a warning
    says what was reached if that would take too long. A model that oscillates by itself, as a pumped
    reactance can, has no steady state and raises an `InputError`.
    """
    port = isinstance(model, Circuit) and not isinstance(mode, Mode)
    experiment = Experiment.of(
        model, None if port else mode, mode if port else 0, frequency, modulation, max_harmonic
    )
    if np.ndim(tol := checks.positive("tol", tol)):
        raise InputError(f"tol must be one number, but has shape {np.shape(tol)}")
    deck = Deck(experiment, 0)
    if _work(experiment, Deck(experiment, 1), deck.duration) > _BUDGET:
        raise InputError(
            f"ngspice would need {_steps(experiment, deck, deck.duration):.1g} or more time steps of "
            f"{len(deck.netlist.lines)} devices, which is too many; bring modulation nearer to frequency, "
            "lower max_harmonic, or use a model that is fewer wavelengths across"
        )

    gamma, error, drift = _refined(experiment, *_settled(experiment, deck, tol), tol)
    if max(error, drift) > tol:
        cause = "the circuit rings for too long" if drift > error else "finer steps would take too long"
        warn(
            f"tol={tol:g} was not met: ngspice's Γ is uncertain by {max(error, drift):.1e}, as {cause}",
            ConvergenceWarning,
        )
    return dict(zip(experiment.grid.harmonics.tolist(), gamma.tolist(), strict=True))


def _settled(experiment: Experiment, deck: Deck, tol: float) -> tuple[Reading, float]:
    """Lengthen the run until the transient is over. Returns the last reading and its settling time."""
    settling = deck.duration
    while True:
        reading = _measure(experiment, deck, settling)
        steady = reading.growth < 1.1 and reading.drift <= tol
        if steady or reading.growth > 10 or _work(experiment, deck, settling) > _BUDGET / 8:
            break
        settling *= 2
    if reading.growth > 1.5:
        raise _oscillates()
    return reading, settling


def _refined(
    experiment: Experiment, reading: Reading, settling: float, tol: float
) -> tuple[Array, float, float]:
    """Halve the time step until Γ stays put. Returns Γ, its relative error, and its drift."""
    best, error = reading.gamma, np.inf
    for level in itertools.count(1):
        deck = Deck(experiment, level)
        if level > 1:
            settling *= 2 if reading.drift > tol else 1
            if max(error, reading.drift) <= tol or _work(experiment, deck, settling) > _BUDGET:
                break
        coarse, reading = reading, _measure(experiment, deck, settling)
        change, previous = reading.gamma - coarse.gamma, best
        best, error = reading.gamma, np.abs(change).max()
        if not deck.netlist.resolution.sharp:
            # The error then falls as the square of the step, so two steps tell what is left of it.
            best = best + change / 3
            error = min(error / 2, np.abs(best - previous).max())
        error /= _size(best)
    return best, error, reading.drift


def _size(gamma: Array) -> float:
    return max(np.abs(gamma).max(), _FAINT)


def _steps(experiment: Experiment, deck: Deck, settling: float) -> float:
    return (settling + experiment.period) / deck.netlist.resolution.step


def _work(experiment: Experiment, deck: Deck, settling: float) -> float:
    return _steps(experiment, deck, settling) * deck.netlist.cost


def _oscillates() -> InputError:
    return InputError(
        "the voltage grows without end in ngspice: the model oscillates by itself, so no steady state is "
        "observable; pump the reactance less deeply, add loss, or remove the gain"
    )


def _measure(experiment: Experiment, deck: Deck, settling: float) -> Reading:
    """Drive with a cosine and with a sine, and combine them into the response to exp(jωt).

    That response is Σ V_p exp(j(ω + pΩ)t). It keeps harmonics at opposite frequencies apart, and one period
    of the modulation gives every V_p whether or not ω and Ω are commensurate.
    """
    period, grid = experiment.period, experiment.grid
    texts = [deck.text(settling, period, 0.45 * settling, lag) for lag in (0, np.pi / 2)]
    late, early = np.zeros((2, grid.size), dtype=complex)
    before = after = 0.0
    for factor, (time, volts) in zip((1, 1j), _simulate(texts, deck.probe), strict=True):
        if not np.abs(volts).max() < 1e100:
            raise _oscillates()
        late += factor * _phasors(time, volts, grid.frequencies, 0.75 * settling, 0.25 * settling, period)
        early += factor * _phasors(time, volts, grid.frequencies, 0.5 * settling, 0.25 * settling, period)
        before = max(before, np.abs(volts[time < 0.75 * settling + period]).max())
        after = max(after, np.abs(volts).max())
    gamma = late - (grid.harmonics == 0)
    return Reading(gamma, np.abs(late - early).max() / _size(gamma), after / (before + 1e-3))


def _phasors(
    time: Array, volts: Array, frequencies: Array, start: float, fade: float, period: float
) -> Array:
    """The mean of v·exp(−jωt) over one period, with ends that fade so as to ignore what still rings."""

    def rise(begin: float) -> Array:
        x = np.clip((time - begin) / fade, 0, 1)
        return x - np.sin(2 * np.pi * x) / (2 * np.pi)

    weighted = volts * (rise(start) - rise(start + period)) / period
    return np.array([np.trapezoid(weighted * np.exp(-2j * np.pi * f * time), time) for f in frequencies])


def _simulate(texts: list[str], probe: list[str]) -> list[tuple[Array, Array]]:
    """Run netlists side by side. Returns the times of each, and the voltage between the nodes `probe`."""
    if (program := shutil.which("ngspice")) is None:
        raise FileNotFoundError(f"ngspice is not on the PATH; {INSTALL}")
    environment = {name: value for name, value in os.environ.items() if name != "SPICE_ASCIIRAWFILE"}
    with ExitStack() as stack:
        folder, runs = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sphline-"))), []
        for i, text in enumerate(texts):
            (folder / f"{i}.cir").write_text(text, encoding="ascii")
            log = stack.enter_context((folder / f"{i}.log").open("wb"))
            command = [program, "--batch", "--no-spiceinit", f"--rawfile={i}.raw", f"{i}.cir"]
            run = subprocess.Popen(
                command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
            runs.append(stack.enter_context(run))
            stack.callback(run.kill)
        for i, run in enumerate(runs):
            failed, said = run.wait(), (folder / f"{i}.log").read_text(errors="replace")
            if failed or "aborted" in said or not (folder / f"{i}.raw").exists():
                raise RuntimeError(f"ngspice did not finish the simulation. It said:\n{said[-800:]}")
        return [_read_raw(folder / f"{i}.raw", probe) for i in range(len(texts))]


def _read_raw(path: Path, probe: list[str]) -> tuple[Array, Array]:
    header, _, body = path.read_bytes().partition(b"Binary:\n")
    names = [line.split()[1] for line in header.decode().rpartition("Variables:")[2].strip().splitlines()]
    columns = dict(zip(names, np.frombuffer(body).reshape(-1, len(names)).T, strict=True))
    high, low = (0.0 if node == GROUND else columns[f"v({node})"] for node in probe)
    return columns["time"], np.asarray(high - low)
