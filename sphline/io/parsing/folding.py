"""From samples against time to one period of a waveform. Positions are in cycles: θ/2π."""

import numpy as np

from sphline.base.checks import Array
from sphline.conversion.sampled import Samples

_FINE = 4096  # samples that stand for straight lines between uneven points
_MOST_HARMONICS = 256  # of a least-squares fit


def even_step(times: Array) -> float | None:
    """The step of sorted times that are evenly spaced but for the rounding of their digits, or else None."""
    step = (times[-1] - times[0]) / (times.size - 1)
    miss = np.abs(times - times[0] - step * np.arange(times.size)).max()
    if miss > 1e-3 * step:
        largest = np.abs(times).max()
        last_digit = 10.0 ** (np.floor(np.log10(largest)) + 1 - digits(times[-50:], 1e-13))
        if miss > min(1.01 * last_digit, 0.15 * step):
            return None
    return float(step)


def digits(values: Array, tolerance: float) -> int:
    """The fewest significant digits that spell all the values to a relative tolerance."""
    for count in range(1, 17):
        rounded = np.array([float(f"{value:.{count - 1}e}") for value in values])
        if np.allclose(rounded, values, rtol=tolerance, atol=0):
            return count
    return 17


def roughness(values: Array) -> float:
    """The largest part of even, periodic samples that lies in the top third of their spectrum."""
    spectrum = np.fft.rfft(values)
    # Two coefficients are kept where possible, since one may vanish by chance.
    spectrum[: min(values.size // 3 + 1, max(3, spectrum.size - 2))] = 0
    return float(np.abs(np.fft.irfft(spectrum, values.size)).max())


def noise(positions: Array, values: Array, neighbours: int = 2) -> float:
    """Estimate the noise of sorted samples from how far each is off the polynomial through its neighbours."""
    if values.size <= neighbours:
        return 0.0
    offsets = np.arange(neighbours + 1)
    windows = np.arange(0, values.size - neighbours, 1 + values.size // _FINE)[:, None] + offsets
    at = positions[windows] - positions[windows[:, :1]] + 1e-9 * offsets  # folded samples may coincide
    weights = 1 / np.prod(at[:, :, None] - at[:, None, :] + np.eye(offsets.size), axis=-1)
    off = np.sum(weights * values[windows], axis=-1) / np.linalg.norm(weights, axis=-1)
    return float(1.48 * np.median(np.abs(off)))


def from_even(values: Array, start: float, interpolation: str | None) -> Samples:
    """The waveform through evenly spaced samples of one period, of which the first is at `start`."""
    count = values.size
    interpolation = interpolation or _suitable(values)
    shift = start % 1 * count
    if abs(shift - round(shift)) < 1e-4:
        return Samples(np.roll(values, round(shift)), interpolation)
    # Samples begin at θ = 0, so a finer set is taken. For a smooth waveform that loses nothing.
    if interpolation == "trigonometric":
        spectrum = np.fft.rfft(values) * np.exp(-2j * np.pi * (start % 1) * np.arange(count // 2 + 1))
        spectrum[-1] /= 2 - count % 2  # with an even count, +q and −q share the highest coefficient
        return Samples(2 * np.fft.irfft(spectrum, 2 * count))
    fine = count * max(2, _FINE // count)
    return Samples(
        Samples(values, interpolation)(2 * np.pi * (np.arange(fine) / fine - start)), interpolation
    )


def from_uneven(cycles: Array, values: Array, interpolation: str | None) -> Samples:
    """The waveform that best fits samples at any sorted positions, over one period or many."""
    periods = cycles[-1] - cycles[0]
    order = np.argsort(cycles % 1, kind="stable")
    phases, values = cycles[order] % 1, values[order]
    if interpolation in (None, "trigonometric"):
        fit = _fitted(phases, values)
        if interpolation or _describes(fit, phases, values):
            return fit
    # Samples that fall together are averaged. A long capture can afford wider bins, which quieten its noise.
    bins = _FINE if periods < 2 else int(np.clip(2 * values.size / periods, 256, _FINE))
    place = np.rint(phases * bins).astype(int)
    phases, place = phases - place // bins, place % bins
    counts = np.bincount(place)
    at, mean = (np.bincount(place, x)[counts > 0] / counts[counts > 0] for x in (phases, values))
    grid = np.arange(_FINE) / _FINE
    if interpolation == "nearest":
        around = np.concatenate([at - 1, at, at + 1])
        nearest = np.rint(np.interp(grid, around, np.arange(around.size))).astype(int)
        return Samples(mean[nearest % at.size], "nearest")
    return Samples(np.interp(grid, at, mean, period=1), "linear")


def _suitable(values: Array) -> str:
    """The interpolation that neither blunts a smooth waveform nor rings at an edge."""
    if values.size >= 6 and np.unique(values).size == 2:
        return "nearest"
    edges = roughness(values) > 0.03 * np.ptp(values)
    return "linear" if edges or _turns_negative(Samples(values), values) else "trigonometric"


def _turns_negative(smooth: Samples, values: Array) -> bool:
    """Whether ringing would give gain to an element that was measured as passive."""
    return bool(values.min() >= 0 and smooth._bounds()[0] < -1e-12 * values.max())


def _fitted(phases: Array, values: Array) -> Samples:
    """The least-squares Fourier series, with as many harmonics as stand out of the noise."""
    from scipy.linalg import solve_triangular

    count, mean = values.size, values.mean()
    widest = np.diff(phases, append=phases[0] + 1).max()
    most = int(min(_MOST_HARMONICS, 1 / widest, (count - 1) // 3))
    # The normal equations are Toeplitz, so sums over the samples of each power of exp(jθ) fill them.
    moments, projections = np.zeros((2, 2 * most + 1), dtype=complex)
    for start in range(0, count, 8192):
        turn, centred = np.exp(2j * np.pi * phases[start : start + 8192]), values[start : start + 8192] - mean
        power, weights = np.ones_like(turn), centred.astype(complex)
        for q in range(2 * most + 1):
            moments[q] += power.sum()
            projections[q] += np.vdot(power, weights)
            power *= turn
    # In the order 0, 1, −1, 2, −2, …, one factorisation holds the fits of every lower order as well.
    harmonics = np.array([0, *(sign * q for q in range(1, most + 1) for sign in (1, -1))])
    lag = harmonics - harmonics[:, None]
    gram = np.where(lag < 0, moments[np.abs(lag)].conj(), moments[np.abs(lag)])
    right = np.where(harmonics < 0, projections[np.abs(harmonics)].conj(), projections[np.abs(harmonics)])
    factor = np.linalg.cholesky(gram + 1e-11 * count * np.eye(harmonics.size))
    reduced = solve_triangular(factor, right, lower=True)
    total = np.sum((values - mean) ** 2)
    left = np.maximum(total - np.cumsum(abs(reduced) ** 2)[::2], 1e-14 * total + np.finfo(float).tiny)
    score = count * np.log(left) + 2 * np.log(count) * np.arange(most + 1)  # Schwarz's criterion
    resolved = np.minimum.accumulate(abs(factor.diagonal()) ** 2)[::2] > 1e-3 * count
    size = 2 * int(np.argmin(np.where(resolved, score, np.inf))) + 1
    spectrum = np.zeros(2 * size, dtype=complex)
    spectrum[harmonics[:size]] = np.linalg.solve(gram[:size, :size], right[:size])
    return Samples(mean + np.fft.ifft(spectrum, norm="forward").real)


def _describes(fit: Samples, phases: Array, values: Array) -> bool:
    """Whether a Fourier series meets the samples, or misses them by no more than their noise."""
    swing, misses = np.ptp(values), fit(2 * np.pi * phases) - values
    if np.count_nonzero(np.diff(phases) > 1e-6) < 7 or _turns_negative(fit, values):
        return False
    if np.abs(misses).max() <= 1e-3 * swing:
        return True
    low, high = fit._bounds()
    rings = max(values.min() - low, high - values.max()) > 0.02 * swing
    # The second term allows for a coarse digitiser, whose equal neighbours hide its noise.
    allowed = max(1.5 * noise(phases, values), 0.5 * np.diff(np.unique(values)).min())
    return bool(not rings and misses.std() <= min(allowed, 0.2 * swing) and values.size >= 32)
