"""The leading eigenvalues of a kernel K, and (1 − K)⁻¹ b, from its action on vectors alone."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array

Kernel = Callable[[Array], Array]
MOST_STEPS = 160
EXHAUSTED = 1e-13  # a new direction this short is round-off


class Eigenpairs(NamedTuple):
    """By falling real part."""

    values: Array
    vectors: Array
    residuals: Array


def leading(kernel: Kernel, start: Array, count: int, tolerance: float) -> Eigenpairs:
    """Fewer than `count` if `start` holds no more."""
    for basis, hessenberg in _arnoldi(kernel, start):
        values, vectors = np.linalg.eig(hessenberg[:-1])
        order = np.argsort(-values.real, kind="stable")[:count]
        residuals = np.abs(hessenberg[-1] @ vectors[:, order])
        if len(basis) > 2 * count and residuals.max() < tolerance:
            break
    return Eigenpairs(values[order], vectors[:, order].T @ basis, residuals)


def resolved(kernel: Kernel, b: Array, tolerance: float) -> tuple[Array, float]:
    """The x of x − Kx = b by least residual, and that residual relative to b."""
    if not (norm := np.linalg.norm(b)):
        return b, 0.0
    for basis, hessenberg in _arnoldi(kernel, b):
        unit = np.eye(len(basis) + 1, len(basis))
        shares = np.linalg.lstsq(unit - hessenberg, unit[:, 0])[0]
        if (residual := np.linalg.norm((unit - hessenberg) @ shares - unit[:, 0])) < tolerance:
            break
    return norm * shares @ basis, float(residual)


def _arnoldi(kernel: Kernel, start: Array) -> Iterator[tuple[Array, Array]]:
    """Orthonormal rows V, and the H of K Vᵀ = V₊ᵀ H, where V₊ has one more row."""
    basis = np.empty((MOST_STEPS + 1, len(start)), start.dtype)
    hessenberg = np.zeros((MOST_STEPS + 1, MOST_STEPS), start.dtype)
    basis[0] = start / np.linalg.norm(start)
    for n in range(1, MOST_STEPS + 1):
        new = kernel(basis[n - 1])
        for _ in range(2):  # once is not enough in floating point
            overlaps = (basis[:n] @ new.conj()).conj()
            new = new - overlaps @ basis[:n]
            hessenberg[:n, n - 1] += overlaps
        hessenberg[n, n - 1] = length = np.linalg.norm(new)
        if length < EXHAUSTED or n % 4 == 0:
            yield basis[:n], hessenberg[: n + 1, :n]
        if length < EXHAUSTED:
            return
        basis[n] = new / length
