"""The Hamiltonian, its connected components, and bounds on its energies."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_core.arrays import Array, Ints

ROUND_OFF = 1e-12  # of the scale: a smaller matrix element, or breach of a symmetry, is none
DEGENERATE = 1e-9  # of the scale: levels that lie closer are one


@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """H = Σ hopping[σ]_ij c†_iσ c_jσ + Σ U_i n_i↑ n_i↓ + Σ (pairing_ij c†_i↑ c†_j↓ + h.c.).

    The matrices are real, and the hopping is symmetric. So is the pairing of singlets; triplets add
    an antisymmetric part. The spin axis has length one if both spins are alike.
    G and the observables are for the first `observed` sites. `symmetries` are candidates: signed
    permutation matrices, of which those that commute with H are used.
    """

    hopping: Array
    U: Array
    observed: int
    pairing: Array | None = None
    symmetries: Sequence[Array] = ()

    def check(self) -> None:
        n = len(self.U)
        if np.shape(self.hopping) not in ((1, n, n), (2, n, n)):
            raise ValueError(f"the hopping has shape {np.shape(self.hopping)}, but U has {n} sites")
        if self.pairing is not None and np.shape(self.pairing) != (n, n):
            raise ValueError(f"the pairing has shape {np.shape(self.pairing)}, but U has {n} sites")
        if not 0 < self.observed <= n:
            raise ValueError(f"{self.observed} of {n} sites cannot be observed")
        if not np.isfinite(self.matrices).all():
            raise ValueError("the Hamiltonian has elements that are not finite")
        flaw = max(np.abs(self.matrices.imag).max(), _asymmetry(self.matrices[:2]))
        if flaw > DEGENERATE * self.scale:
            raise ValueError("the hopping must be real and symmetric, and the pairing real")
        if len(self.hopping) == 1 and _asymmetry(self.matrices[2]) > DEGENERATE * self.scale:
            raise ValueError("a pairing that is not symmetric needs a hopping for each spin")

    @cached_property
    def matrices(self) -> Array:
        """All the terms: the hopping of each spin, the pairing, and U on a diagonal."""
        pairing = 0 * self.hopping[0] if self.pairing is None else self.pairing
        return np.array([self.hopping[0], self.hopping[-1], pairing, np.diag(self.U)]) * 1.0

    @cached_property
    def scale(self) -> float:
        return float(np.abs(self.matrices).max()) or 1.0

    @cached_property
    def digest(self) -> str:
        shape = f"{len(self.hopping)} {self.observed} {self.pairing is None}".encode()
        return hashlib.sha256((self.matrices + 0.0).tobytes() + shape).hexdigest()[:24]

    def components(self) -> list[Ints]:
        """The sets of sites that no term joins."""
        joined = np.abs(self.matrices).max(axis=0) > ROUND_OFF * self.scale
        joined = joined | joined.T | np.eye(len(joined), dtype=bool)
        for _ in range(len(joined).bit_length()):
            joined = joined @ joined
        first = joined.argmax(axis=1)
        return [np.flatnonzero(first == site) for site in np.unique(first)]

    def interacts(self, sites: Ints) -> bool:
        return bool(np.abs(self.matrices[3, sites]).max() > ROUND_OFF * self.scale)

    def on(self, sites: Ints) -> "Hamiltonian":
        """The part on these sites, which ascend, with round-off cleared away."""
        square = np.ix_(sites, sites)
        terms = np.array([matrix.real[square] for matrix in self.matrices])
        singlets = len(self.hopping) == 1 or _asymmetry(terms[2]) <= ROUND_OFF * self.scale
        symmetric = terms[: 3 if singlets else 2]
        symmetric[:] = (symmetric + symmetric.swapaxes(1, 2)) / 2
        terms[np.abs(terms) <= ROUND_OFF * self.scale] = 0
        alike = singlets and np.abs(terms[0] - terms[1]).max() <= ROUND_OFF * self.scale
        return Hamiltonian(
            terms[: 1 if alike else 2],
            terms[3].diagonal().copy(),
            int(np.sum(sites < self.observed)),
            None if self.pairing is None else terms[2],
            [np.asarray(symmetry)[square] for symmetry in self.symmetries],
        )

    def nambu(self) -> Array:
        """M of the one-body part, Ψ† M Ψ + tr hopping↓, with Ψ = (c↑, c†↓)."""
        up, down, pairing, _ = self.matrices
        return np.vstack([np.hstack([up, pairing]), np.hstack([pairing.T, -down])])

    def lower_bounds(self) -> Array:
        """No level is below this [N↑, N↓], or with pairing [N↑ − N↓ + n].

        n↑n↓ ≥ λ(n↑ + n↓ − 1) for 0 ≤ λ ≤ 1, and n↑n↓ ≤ (n↑ + n↓)/2, leave one-body problems.
        """
        n, U = len(self.U), self.U
        shifts = np.where(U > 0, np.linspace(0, 1, 5)[:, None] * U, U / 2)
        constants = -shifts[:, U > 0].sum(axis=1)
        diagonals = shifts[:, :, None] * np.eye(n)
        if self.pairing is None:
            up, down = _filled(self.matrices[:2, None] + diagonals)
            return (up[:, :, None] + down[:, None] + constants[:, None, None]).max(axis=0)
        constants += np.trace(self.hopping[-1]) + shifts.sum(axis=1)
        filled = _filled(self.nambu() + np.kron(np.diag([1, -1]), diagonals))
        return (filled + constants[:, None]).max(axis=0)


def _asymmetry(matrices: Array) -> float:
    return float(np.abs(matrices - matrices.swapaxes(-1, -2)).max())


def _filled(matrices: Array) -> Array:
    """The sums of the lowest 0, 1, 2, … eigenvalues."""
    sums = np.zeros((*matrices.shape[:-2], matrices.shape[-1] + 1))
    sums[..., 1:] = np.linalg.eigvalsh(matrices).cumsum(axis=-1)
    return sums
