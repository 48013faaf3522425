"""Second order in the DCA of the square lattice, on the real axis. It shares no code with qc_core.

−Im Σ(r, ω)/π is U² times the convolution of three spectra at the distance r: two of particles and
one of holes, and the reverse. Each patch enters through a histogram of its band energies.
"""

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import expit

OMEGA = np.linspace(-30, 30, 3001)
STEP = OMEGA[1] - OMEGA[0]
ENERGIES = np.linspace(-4, 4, 201)


def dressed_spectra(side: int, U: float, mu: float, temperature: float, bare: bool = False):
    """A[Kx, Ky, ω] and Σ[Kx, Ky, ω] on `OMEGA`. `bare` takes the bath's lines, for half filling."""
    weights, filled = _patches(side), expit(-OMEGA / temperature)
    sigma = np.full((side, side, len(OMEGA)), U / 2 - 0.3j)
    for _ in range(300):
        green = _coarse_grained(weights, OMEGA + mu - sigma)
        lines = 1 / (1 / green + sigma - U / 2) if bare else green
        spectrum = np.fft.ifft2(-lines.imag / np.pi, axes=(0, 1)).real
        holes, particles = spectrum * filled, spectrum * (1 - filled)
        rate = sum(
            _convolved(_convolved(a, a), b[..., ::-1])
            for a, b in ((holes, particles), (particles, holes))
        )
        rate = U**2 * np.fft.fft2(rate, axes=(0, 1)).real
        hartree = U / 2 if bare else U * holes[0, 0].sum() * STEP
        change = hartree + _principal_value(rate) - 1j * np.pi * rate - sigma
        sigma += 0.5 * change
        if np.abs(change / np.maximum(np.abs(sigma), 1)).max() < 1e-4:
            return -green.imag / np.pi, sigma
    raise RuntimeError("the real axis has not converged")


def _patches(side: int) -> np.ndarray:
    """The density of states of each patch at `ENERGIES`, and linear between them."""
    inside = (np.arange(400) + 0.5) / 400 - 0.5
    cosines = np.cos(2 * np.pi / side * np.add.outer(np.arange(side), inside))
    edges = np.linspace(-4.02, 4.02, 202)
    bands = -2 * (cosines[:, None, :, None] + cosines[:, None])
    counts = [[np.histogram(band, edges)[0] for band in row] for row in bands]
    return np.array(counts) / 400**2


def _coarse_grained(weights: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Each hat function's transform is a second difference of x ln x."""
    step, green = ENERGIES[1] - ENERGIES[0], np.zeros_like(z)
    nodes = np.linspace(-4 - step, 4 + step, len(ENERGIES) + 2)
    z = z.real + 1j * np.maximum(z.imag, 1e-9)
    for i, j in np.ndindex(*z.shape[:2]):
        twin = tuple(sorted(min(n, len(z) - n) for n in (i, j)))
        if twin < (i, j):
            green[i, j] = green[twin]
            continue
        curvature = np.diff(np.pad(weights[i, j], 2), 2)
        x = z[i, j, :, None] - nodes[curvature != 0]
        green[i, j] = (x * np.log(x)) @ curvature[curvature != 0] / step**2
    return green


def _convolved(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return fftconvolve(first, second, "same", axes=-1) * STEP


def _principal_value(rate: np.ndarray) -> np.ndarray:
    odd = np.arange(1 - len(OMEGA), len(OMEGA))
    kernel = np.where(odd % 2, 2 / np.where(odd, odd, 1), 0)
    return fftconvolve(rate, kernel[None, None], "same", axes=-1)
