"""What the writers of results share: a file holds one sweep over the drive frequency."""

from typing import Any, TypeAlias

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.cluster.result import ClusterResult
from sphline.network.results.circuit_result import CircuitResult
from sphline.sphere.results.sphere_result import SphereResult

Result: TypeAlias = SphereResult | CircuitResult | ClusterResult


def swept_frequencies(result: Result) -> Array:
    """The drive at each point in Hz, along one axis. No other parameter may have an axis of its own."""
    frequencies = along_sweep(result.frequency, result)
    if sum(length > 1 for length in result.shape) > 1 or np.size(result.frequency) < frequencies.size:
        raise InputError(
            f"result has shape {result.shape} and its frequency has shape {np.shape(result.frequency)}, but "
            "a file holds one sweep over frequency; solve and write each value of the other parameters apart"
        )
    _, place, counts = np.unique(frequencies, return_inverse=True, return_counts=True)
    checks.check("frequency", frequencies, counts[place] == 1, "must not repeat in a file")
    return frequencies


def along_sweep(parameter: Any, result: Result) -> Array:
    return np.broadcast_to(parameter, result.shape).ravel()


def kept_harmonics(result: Result, max_harmonic: int | None) -> int:
    """The highest harmonic to write."""
    if max_harmonic is None:
        return result.max_harmonic
    if (kept := checks.integer("max_harmonic", max_harmonic, 0)) > result.max_harmonic:
        raise InputError(
            f"max_harmonic is {kept}, but the result has only {result.max_harmonic}; "
            f"solve with a modulation and max_harmonic of at least {kept}"
        )
    return kept
