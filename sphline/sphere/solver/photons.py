"""The Manley–Rowe relation, for a sphere whose only time-varying parts are reactances."""

from sphline.base.checks import Array
from sphline.conversion.grid import HarmonicGrid
from sphline.network.parts.lumped import Reactive
from sphline.sphere.solver.kernels import totals as rows
from sphline.sphere.solver.packing import Stack


def only_reactances(stack: Stack) -> bool:
    for sheet in stack.varying.values():
        for leaf in sheet._leaves():
            if not isinstance(leaf, Reactive):
                return False
    return bool(stack.varying)


def balance_photons(
    scattering: Array, totals: Array, grid: HarmonicGrid, driven: int, weights: Array, lossless: Array
) -> None:
    """Where nothing is lossy, take the power that the drive loses from the Manley–Rowe relation.

    In a small sphere it is too little of the reactive power to be found from voltage and current.
    """
    converted = scattering.copy()
    converted[:, driven] = 0
    inflow = (converted * grid._nonzero[..., driven, None] / grid._nonzero).sum(axis=1)
    totals[rows.EXTINCTION, lossless] = (scattering[:, driven] + inflow)[lossless]
    totals[rows.PUMP, lossless] = (converted @ weights - inflow)[lossless]
    totals[rows.ABSORPTION, lossless] = totals[rows.REACTIVE, lossless] = 0
