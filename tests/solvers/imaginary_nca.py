"""The NCA in imaginary time, in the whole Fock space, sharing no code with the package.

dR/dτ = −HR + ∫₀^τ dτ′ S(τ − τ′) R(τ′),
S(τ) = −Σ_ab [Γ_ab(τ) Ψ†_a R Ψ_b + Γ_ab(β − τ) Ψ_a R Ψ†_b],
G_ab(τ) = −Tr[R(β − τ) Ψ_a R(τ) Ψ†_b] / Tr R(β).
"""

from functools import reduce

import numpy as np
from scipy import sparse
from scipy.linalg import expm


def imaginary_nca(level, U, beta, bath, steps, nambu=False):
    """G[τ, a, b] at τ = mβ/steps and the double occupancy, extrapolated in the step.

    `level`[a, b] includes μ, and `bath`(τ) is Γ[τ, a, b]. Ψ is (c↑, c↓), or (c↑, c†↓) with `nambu`.
    """
    rough, fine = (_solve(level, U, beta, bath, n, nambu) for n in (steps, 2 * steps))
    return (4 * fine[0][::2] - rough[0]) / 3, (4 * fine[1] - rough[1]) / 3


def _solve(level, U, beta, bath, steps, nambu):
    modes, h = len(level), beta / steps
    lower, string, unit = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1]), np.eye(2)
    factors = [[string] * m + [lower] + [unit] * (modes - m - 1) for m in range(modes)]
    c = [sparse.csr_array(reduce(np.kron, mode)) for mode in factors]
    up, down = c[: modes // 2], c[modes // 2 :]
    psi = up + [d.T if nambu else d for d in down]
    double = sum(u.T @ u @ d.T @ d for u, d in zip(up, down, strict=True)).toarray()
    H = U * double + sum(level[a, b] * psi[a].T @ psi[b] for a, b in np.ndindex(modes, modes))
    free, gamma = expm(-h * H), bath(h * np.arange(steps + 1))

    def exchanged(m, R):
        total = 0
        for weights, operators in ((gamma[m], psi), (gamma[-1 - m], [p.T for p in psi])):
            for row, operator in zip(weights, operators, strict=True):
                total -= operator.T @ R @ sum(w * p for w, p in zip(row, operators, strict=True))
        return total

    R, S = np.zeros((2, steps + 1, len(H), len(H)))
    R[0] = np.eye(len(H))
    S[0], memory = exchanged(0, R[0]), 0 * H
    for m in range(1, steps + 1):
        inner = np.tensordot(S[m - 1 : 0 : -1], R[1:m], ([0, 2], [0, 1]))
        known, R[m] = free @ (R[m - 1] + h / 2 * memory), free @ (R[m - 1] + h * memory)
        for _ in range(2):
            S[m] = exchanged(m, R[m])
            memory = h * (inner + (S[m] + S[0] @ R[m]) / 2)
            R[m] = known + h / 2 * memory
    Z = np.trace(R[-1])
    green = [
        np.array([(late @ p).ravel() for p in psi]) @ np.array([(p @ early).ravel() for p in psi]).T
        for early, late in zip(R, R[::-1], strict=True)
    ]
    return -np.array(green) / Z, np.sum(R[-1] * double) / Z / len(up)
