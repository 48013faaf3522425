"""T_N of one site of the square lattice in imaginary time, with and without one crossing of lines.

It shares no code with the package. A state is its bits (n↑, n↓), and `lines`[σ, n_σ, τ] weighs an
exchange with the bath that starts from that occupation. On one site every diagram is positive.
"""

import numba
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import ellipk

FREQUENCIES, FINE = 300, 3000


@numba.njit
def _trapezoid(i: int, last: int) -> float:
    return 1 - (i == 0) / 2 - (i == last) / 2


@numba.njit
def _self_energy(R: np.ndarray, lines: np.ndarray, n: int, h: float, crossing: bool) -> np.ndarray:
    S = np.zeros(4)
    for m in range(4):
        for s in range(2):
            own, other = lines[s, m >> s & 1], lines[1 - s, m >> 1 - s & 1]
            S[m] += own[n] * R[m ^ 1 << s, n]
            for j in range((n + 1) * crossing):
                for i in range(j + 1):
                    path = R[m ^ 1 << s, i] * R[m ^ 3, j - i] * R[m ^ 2 >> s, n - j]
                    weight = h * h * _trapezoid(i, j) * _trapezoid(j, n)
                    S[m] += weight * path * own[j] * other[n - i]
    return S


@numba.njit
def _green(lines: np.ndarray, U: float, h: float, crossing: bool) -> np.ndarray:
    """G[σ, τ] at half filling."""
    steps, free = lines.shape[-1] - 1, np.exp(-h * U / 2 * np.array([1.0, 0, 0, 1]))
    R, S, memory = np.ones((4, steps + 1)), np.zeros((4, steps + 1)), np.zeros(4)
    S[:, 0] = _self_energy(R, lines, 0, h, crossing)
    for n in range(1, steps + 1):
        known = free * (R[:, n - 1] + h / 2 * memory)
        for _ in range(3):
            R[:, n] = known + h / 2 * memory
            S[:, n] = _self_energy(R, lines, n, h, crossing)
            memory = np.zeros(4)
            for i in range(n + 1):
                memory += h * _trapezoid(i, n) * S[:, n - i] * R[:, i]
    green = np.zeros((2, steps + 1))
    for s in range(2):
        for m in (0, 2 >> s):
            line = lines[1 - s, m >> 1 - s & 1]
            for n in range(steps + 1):
                green[s, n] -= R[m ^ 1 << s, n] * R[m, steps - n]
                for i in range((n + 1) * crossing):
                    for j in range(steps - n + 1):
                        path = R[m ^ 1 << s, i] * R[m ^ 3, n - i] * R[m ^ 2 >> s, j]
                        weight = h * h * _trapezoid(i, n) * _trapezoid(j, steps - n)
                        green[s, n] -= weight * path * R[m, steps - n - j] * line[n + j - i]
    return green / R[:, -1].sum()


def growth(U: float, T: float, crossing: bool, steps: int) -> float:
    """The factor by which an iteration multiplies a tiny staggered magnetisation."""
    z = 1j * np.pi * T * (2 * np.arange(FREQUENCIES) + 1)
    tau, fine = np.linspace(0, 1 / T, steps + 1), np.linspace(0, 1 / T, FINE + 1)
    waves = np.exp(np.outer(fine, z)) / (T * FINE)
    waves[[0, -1]] /= 2
    back = 2 * T * np.exp(-np.outer(z, tau))
    zeta, moments = z + np.array([[1e-5], [-1e-5]]), []
    for _ in range(40):
        square = zeta[0] * zeta[1]
        lattice = 2 / np.pi * ellipk(16 / square.real) * zeta[::-1] / square
        bath = zeta - 1 / lattice
        leaving = 2 - ((bath - 4 / z) @ back).real
        green = _green(np.stack([leaving[:, ::-1], leaving], axis=1), U, tau[1], crossing)
        smooth = CubicSpline(tau, green + 0.5, axis=1)(fine) @ waves
        zeta = bath + 1 / (smooth + 1 / z)
        zeta = np.array([zeta[0], -zeta[0].conj()])
        moments.append(green[0, 0] - green[1, 0])
    return float(moments[-1] / moments[-2])


def neel_temperature(U: float, crossing: bool) -> float:
    """Extrapolated in the square of the time step."""
    rough, fine = (
        brentq(lambda T, n=n: growth(U, T, crossing, n) - 1, 0.27, 0.37, xtol=2e-5)
        for n in (40, 80)
    )
    return (4 * fine - rough) / 3
