"""The determinant of a model's equations over all harmonics, in two compiled steps.

The time-invariant equations hold harmonic by harmonic, and eliminating them leaves as many unknowns in each
as there are equations that vary. Those equations form a band.
"""

import cmath

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step

_NOTHING = 1e-200  # stands in for a pivot of exactly zero


@step
def _size(value: complex) -> float:
    return abs(value.real) + abs(value.imag)


@step
def _times(log: complex, product: complex, factor: complex) -> tuple[complex, complex]:
    """Multiply exp(log)·product by a factor, without overflow and mostly without a logarithm."""
    product *= factor
    return (log, product) if 1e-50 < _size(product) < 1e50 else (log + cmath.log(product), 1 + 0j)


@kernel
def eliminate(
    places: Array, constants: Array, points: Array, rates: Array, values: Array, logs: Array, probes: Array
) -> None:
    """Add the determinant of the time-invariant equations to `logs`, and write the probes in what is left.

    Row e of `places` is (row, column, source, sign) of an entry. The first entries take constants[point, e],
    times the harmonic's `rates` if their source is 1. The others take values[sample, harmonic, source]. The
    equations come first among the rows, and then the probes, for which `probes` is (sample, harmonic, probe,
    unknown left).
    """
    count, free = probes.shape[2:]
    size = places[:, 1].max() + 1
    fixed = size - free
    a = np.empty((fixed + count, size), np.complex128)
    for i in range(len(logs)):
        log, product = logs[i], 1 + 0j
        for p in range(rates.shape[1]):
            a[:] = 0
            for e in range(len(places)):
                row, column, source, sign = places[e, 0], places[e, 1], places[e, 2], places[e, 3]
                if e >= constants.shape[1]:
                    a[row, column] += sign * values[i, p, source]
                else:
                    a[row, column] += sign * constants[points[i], e] * (rates[i, p] if source else 1)
            for k in range(fixed):
                best, largest = k, _size(a[k, k])
                for column in range(k + 1, size):
                    if _size(a[k, column]) > largest:
                        best, largest = column, _size(a[k, column])
                if best != k:
                    product = -product
                    for row in range(k, len(a)):
                        a[row, k], a[row, best] = a[row, best], a[row, k]
                pivot = a[k, k] if largest else _NOTHING + 0j
                log, product = _times(log, product, pivot)
                inverse = 1 / pivot
                for row in range(k + 1, len(a)):
                    if a[row, k] != 0:
                        factor = a[row, k] * inverse
                        for column in range(k + 1, size):
                            a[row, column] -= factor * a[k, column]
            for t in range(count):
                for j in range(free):
                    probes[i, p, t, j] = a[fixed + t, fixed + j]
        logs[i] = log + cmath.log(product)


@kernel
def couple(terms: Array, bands: Array, points: Array, rates: Array, probes: Array, logs: Array) -> None:
    """Add to `logs` the determinant of the equations that vary.

    Row t of `terms` is (equation, probe, derivative). That probe enters that equation through
    bands[point, t], times `rates` if there is a derivative.
    """
    harmonics, _, free = probes.shape[1:]
    reach, size = bands.shape[3] // 2, harmonics * free
    half = min((reach + 1) * free, size) - 1
    stride = min(size, 3 * half)  # entry (row, column) lies at row·stride + column
    a = np.empty(size * (stride + 1), np.complex128)
    for i in range(len(logs)):
        a[:] = 0
        for p in range(harmonics):
            for t in range(len(terms)):
                top, band = (p * free + terms[t, 0]) * stride, bands[points[i], t, p % bands.shape[2]]
                rate = rates[i, p] if terms[t, 2] else 1 + 0j
                for q in range(max(p - reach, 0), min(p + reach + 1, harmonics)):
                    weight = rate * band[reach + p - q]
                    for j in range(free):
                        a[top + q * free + j] += weight * probes[i, q, terms[t, 1], j]
        log, product = logs[i], 1 + 0j
        for row in range(size):  # so that the pivots are chosen among rows of one size
            entries = a[row * stride + max(row - half, 0) : row * stride + min(row + half + 1, size)]
            largest = _NOTHING
            for value in entries:
                largest = max(largest, _size(value))
            log, product = _times(log, product, largest + 0j)
            for j in range(len(entries)):
                entries[j] *= 1 / largest
        for k in range(size):
            bottom, end, best = min(k + half + 1, size), min(k + 2 * half + 1, size), k
            for row in range(k + 1, bottom):
                if _size(a[row * stride + k]) > _size(a[best * stride + k]):
                    best = row
            top, other = a[k * stride + k : k * stride + end], a[best * stride + k : best * stride + end]
            if best != k:
                product = -product
                for j in range(len(top)):
                    top[j], other[j] = other[j], top[j]
            pivot = top[0] if top[0] != 0 else _NOTHING + 0j
            log, product = _times(log, product, pivot)
            inverse = 1 / pivot
            for row in range(k + 1, bottom):
                other = a[row * stride + k : row * stride + end]
                factor = other[0] * inverse
                for j in range(1, len(top)):
                    other[j] -= factor * top[j]
        logs[i] = log + cmath.log(product)
