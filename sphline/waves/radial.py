"""Riccati–Bessel functions of a real argument, from their ratios. Each has shape (P, N), for n = 1…N."""

import numpy as np

from sphline.base.checks import Array
from sphline.waves.ratios import ratios


def inverse_outgoing(x: Array, max_order: int) -> Array:
    """1/ξ_n(x), which falls to zero where ξ would overflow."""
    return _inverse(x[:, None], ratios(x, max_order)[1])


def outgoing_between(near: Array, far: Array, max_order: int) -> tuple[Array, Array]:
    """ξ_n(far) and ξ_n′(far), each divided by ξ_n(near)."""
    w_near, w_far = ratios(near, max_order)[1], ratios(far, max_order)[1]
    near, far = near[:, None], far[:, None]
    wave = np.exp(1j * (near - far)) * np.cumprod(w_far[:, :-1] / w_near[:, :-1] * (near / far), axis=1)
    return wave, wave * (np.arange(2, max_order + 2) - w_far[:, 1:]) / far


def regular_waves(x: Array, max_order: int) -> tuple[Array, Array]:
    """ψ_n(x) and ψ_n′(x), by the Wronskian."""
    u, w = ratios(x, max_order)
    over_x = (1j * _inverse(x[:, None], w) / (w - u)[:, 1:]).real
    return over_x * x[:, None], over_x * (np.arange(2, max_order + 2) - u[:, 1:].real)


def _inverse(x: Array, w: Array) -> Array:
    return -1j * np.exp(1j * x) * np.cumprod(x / w[:, :-1], axis=1)
