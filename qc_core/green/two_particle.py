"""The basis in which two-particle functions at zero frequency transfer are kept.

A spin channel is given by signs s_x on the sites. Its symmetry is shared by the bilinears

    O_cν = Σ_(x,y)∈c s_x (c†_x↑(ν) c_y↑(ν) − c†_x↓(ν) c_y↓(ν)),

one for each class c of pairs with s_x = s_y and each Matsubara frequency ν. The basis holds
Re O_cν, then Im O_cν, for the positive ν in a box, and last the order parameter itself,
∫dτ Σ_x s_x (n↑ − n↓), which reaches all frequencies. Thanks to it, the error of the box falls as
its size cubed. Susceptibilities are the real symmetric matrices χ_ab = ⟨O_a O_b⟩/(β Nc).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_core.arrays import Array, Ints
from qc_core.green.structure import Structure


@dataclass(frozen=True, eq=False)
class SpinChannel:
    structure: Structure
    signs: Ints
    n_frequencies: int

    @cached_property
    def forms(self) -> Array:
        """The site matrices f_c[x, y] of the bilinears."""
        pair_class = self.structure.pair_class
        classes = np.unique(pair_class[self.signs[:, None] == self.signs])
        return (pair_class == classes[:, None, None]) * self.signs[:, None].astype(float)

    @cached_property
    def local(self) -> Array:
        """The coefficients of diag(s) in the forms."""
        return self.forms.diagonal(axis1=1, axis2=2).any(axis=1).astype(float)

    @cached_property
    def wave_forms(self) -> tuple[Ints, Ints, Array]:
        """The forms between plane waves, where they are sparse: rows, columns, values[c, :]."""
        waves = self.structure.waves
        dense = waves.conj().T @ self.forms @ waves
        rows, columns = np.nonzero(np.abs(dense).max(axis=0) > 1e-9)
        return rows, columns, dense[:, rows, columns]

    def within(self, n_frequencies: int, even: bool = False) -> Ints:
        """The basis elements of a smaller box; with `even`, only those even in frequency."""
        inner, size = (
            np.arange(n_frequencies * len(self.forms)),
            self.n_frequencies * len(self.forms),
        )
        return np.concatenate([inner, size + inner[: 0 if even else None], [2 * size]])


def real_matrix(same: Array, opposite: Array, with_total: Array, total: float) -> Array:
    """χ in the real basis, from ⟨O_ν O_ν′⟩, ⟨O_ν O_−ν′⟩, ⟨O_ν O_total⟩ and ⟨O_total²⟩."""
    plus, minus = (same + opposite) / 2, (same - opposite) / 2
    box = np.block([[plus.real, minus.imag], [plus.imag, -minus.real]])
    edge = np.concatenate([with_total.real, with_total.imag])
    return np.block([[box, edge[:, None]], [edge, total]])
