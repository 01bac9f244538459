"""Scattering matrices as Touchstone files, with one port for each harmonic."""

import re
import reprlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.files import PathLike, file_name, replacing
from sphline.base.limits import check_memory
from sphline.conversion.grid import HarmonicGrid, conjugate_below_zero
from sphline.io.exporting import along_sweep, kept_harmonics, swept_frequencies
from sphline.network.results.circuit_result import CircuitResult
from sphline.sphere.results.sphere_result import SphereResult
from sphline.waves.modes import Mode, checked_mode

_NOMINAL = 50.0  # ohms, stated for waves that have no real and constant reference
_PAIRS_PER_LINE = 4  # the most that version 1 allows


class Terminal(NamedTuple):
    """A mode, or a port of a circuit. Its `z0` is None unless it is one real number."""

    name: str
    z0: float | None
    ohms: Any = None  # any z0 that is a number or an array


def write_touchstone(
    path: PathLike,
    result: SphereResult | CircuitResult,
    mode: Mode | None = None,
    *,
    max_harmonic: int | None = None,
) -> Path:
    """Write S against the drive frequency, with one port per harmonic in the order −K…K. Returns the path.

    S relates outgoing to incoming power waves. It is `result.s_matrix(mode)` for a sphere. For a circuit it
    is the blocks `result.s(i, j)`: all harmonics of port 0 come first, then those of port 1.

    A harmonic at a negative frequency keeps its signed phasor, the conjugate of the physical wave's. At 0 Hz
    a sphere's port is uncoupled and reflects +1, while a circuit's is solved like any other.

    Parameters
    ----------
    path
        Ends in ".sNp" with the right number of ports N, or in ".ts" for version 2 of the format. Any other
        name has ".sNp" added.
    result
        For one drive frequency, or a sweep of it.
    mode
        `TE(n)` or `TM(n)`, for a sphere.
    max_harmonic
        Write only the harmonics up to this one. The others then end in matched loads.
    """
    terminals = _terminals(result, mode)
    frequencies, kept = swept_frequencies(result), kept_harmonics(result, max_harmonic)
    count = len(terminals) * (2 * kept + 1)
    target = _target(path, count, len(terminals))
    what = f"S of {count} ports at {frequencies.size} frequencies"
    check_memory(16.0 * frequencies.size * count**2, what, "give a lower max_harmonic")
    matrices = _matrices(result, mode, len(terminals), kept).reshape(-1, count, count)
    order, version_2 = np.argsort(frequencies), target.suffix.lower() == ".ts"
    impedances = _complex_references(result, terminals, kept)

    with replacing(target) as scratch, scratch.open("w", encoding="ascii", newline="\n") as file:
        # Readers take a comment that starts with "Port" or "Gamma" for data, hence the prefix.
        file.writelines(f"! sphline: {note}\n" for note in _notes(result, terminals, kept, order))
        if impedances is not None:
            file.write("! S-parameter uses the power definition\n")
        file.writelines(f"{line}\n" for line in _header(terminals, kept, frequencies.size, version_2))
        for i in order:
            file.write(_record(frequencies[i], matrices[i]))
            if impedances is not None:
                file.write(f"! Port Impedance {' '.join(f'{z.real!r} {z.imag!r}' for z in impedances[i])}\n")
        if version_2:
            file.write("[End]\n")
    return target


def _terminals(result: SphereResult | CircuitResult, mode: Mode | None) -> list[Terminal]:
    if isinstance(result, SphereResult):
        mode = checked_mode(mode)
        return [Terminal(f"{type(mode).__name__}{mode.order}", None)]
    if not isinstance(result, CircuitResult):
        raise InputError(f"result must be what solve returns, but is {reprlib.repr(result)}")
    if mode is not None:
        raise InputError(f"mode is {mode!r}, but applies only to a Sphere; leave it out for a Circuit")
    if not result.circuit.ports:
        raise InputError("the circuit has no port, and so no S; add one with add_port(node)")
    return [
        Terminal(f"port {i}", port.z0 if isinstance(port.z0, float) else None, port.z0)
        for i, port in enumerate(result.circuit.ports)
    ]


def _target(path: PathLike, count: int, terminals: int) -> Path:
    """The file's name, from which readers of version 1 take the number of ports."""
    target = Path(file_name(path)).expanduser()
    if target.is_dir():
        raise InputError(f"path is {str(path)!r}, which is a folder; give a file name")
    if target.suffix.lower() == ".ts":
        return target
    stated = re.fullmatch(r"\.s(\d+|n)p", target.suffix.lower())
    if stated is None:
        return target.with_name(f"{target.name}.s{count}p")
    if stated[1] == "n":
        return target.with_suffix(f".s{count}p")
    if (wanted := int(stated[1])) != count:
        fewer = wanted < count and wanted % (2 * terminals) == terminals
        raise InputError(
            f"path is {str(path)!r}, but the file has {count} ports, one for each harmonic of each mode or "
            f"port; end it in '.s{count}p', or leave the ending out"
            + (f", or give max_harmonic={wanted // terminals // 2}" if fewer else "")
        )
    return target


def _matrices(result: SphereResult | CircuitResult, mode: Mode | None, ports: int, kept: int) -> Array:
    if isinstance(result, SphereResult):
        return np.asarray(result.s_matrix(checked_mode(mode)).centre(kept))
    return np.block([[np.asarray(result.s(i, j).centre(kept)) for j in range(ports)] for i in range(ports)])


def _complex_references(
    result: SphereResult | CircuitResult, terminals: list[Terminal], kept: int
) -> list[list[complex]] | None:
    """The reference at each point and port, if any is complex. Only comments can hold those."""
    given = [terminal.ohms for terminal in terminals]
    if not (
        all(isinstance(z0, float | complex | np.ndarray) for z0 in given) and any(map(np.iscomplexobj, given))
    ):
        return None
    rates = None if result.modulation is None else along_sweep(result.modulation, result)
    signed = HarmonicGrid(along_sweep(result.frequency, result), rates, kept).frequencies
    each = [conjugate_below_zero(along_sweep(z0, result)[:, None] + 0j, signed) for z0 in given]
    return np.hstack(each).tolist()


def _notes(
    result: SphereResult | CircuitResult, terminals: list[Terminal], kept: int, order: Array
) -> Iterator[str]:
    yield "S relates outgoing to incoming power waves, with the time factor exp(+jwt)."
    if isinstance(result, SphereResult):
        yield "The waves are spherical, with their phases at the centre: S is the identity with no sphere."
        yield "A harmonic at 0 Hz carries no power, and has the row and column of the identity."
    if len(_references(terminals)) > 1 or terminals[0].z0 is None:
        for name, z0, _ in terminals:
            reference = "its own wave impedance" if z0 is None else f"{z0!r} ohms"
            yield f"The waves of {name} are normalised to {reference}, whatever the option line says."
    if result.modulation is None:
        return
    yield f"Harmonics -{kept} to {kept} are written, of -{result.max_harmonic} to {result.max_harmonic}."
    yield "The first column is the drive. Harmonic p is at the signed frequency drive + p * modulation."
    yield "Below 0 Hz a phasor is the conjugate of that of the physical wave."
    rates = along_sweep(result.modulation, result)[order].tolist()
    if len(set(rates)) == 1:
        yield f"The modulation is {rates[0]!r} Hz."
    else:
        drives = along_sweep(result.frequency, result)[order].tolist()
        yield from (
            f"At {f!r} Hz the modulation is {rate!r} Hz." for f, rate in zip(drives, rates, strict=True)
        )


def _references(terminals: list[Terminal]) -> set[float | None]:
    return {terminal.z0 for terminal in terminals}


def _header(terminals: list[Terminal], kept: int, points: int, version_2: bool) -> Iterator[str]:
    ports = [(terminal, p) for terminal in terminals for p in range(-kept, kept + 1)]
    for number, (terminal, p) in enumerate(ports, 1):
        yield f"! Port[{number}] = {terminal.name} harmonic {f'{p:+d}' if p else 0}"
    shared = terminals[0].z0 if len(_references(terminals)) == 1 else None
    if version_2:
        yield "[Version] 2.0"
    yield f"# Hz S RI R {shared or _NOMINAL!r}"
    if version_2:
        yield f"[Number of Ports] {len(ports)}"
        if len(ports) == 2:
            yield "[Two-Port Data Order] 21_12"
        yield f"[Number of Frequencies] {points}"
        yield "[Reference] " + " ".join(repr(terminal.z0 or _NOMINAL) for terminal, _ in ports)
        yield "[Network Data]"


def _record(frequency: float, matrix: Array) -> str:
    """One frequency's lines. The format lists a two-port by columns, on one line, and any other by rows."""
    rows = [matrix.T.ravel().tolist()] if len(matrix) == 2 else matrix.tolist()
    lines = (
        " ".join(f"{value.real!r} {value.imag!r}" for value in row[start : start + _PAIRS_PER_LINE])
        for row in rows
        for start in range(0, len(row), _PAIRS_PER_LINE)
    )
    return f"{float(frequency)!r} " + "\n  ".join(lines) + "\n"
