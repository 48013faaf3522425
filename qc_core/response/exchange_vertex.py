"""The irreducible vertex of FLEX, Γ = δΣ/δG, applied to a change g of the paramagnet's G.

A bar exchanges the two ends of a function. The bubbles P = −GḠ and Π = GG sum to the ladders

    S = U/(1 − UP) = U + s,    C = U/(1 + UP) = U − c,    R = U/(1 + UΠ) = U − U²Π − r.

Beside Hartree's term, g either runs along a ladder (Maki and Thompson), or lies within one and so
cuts it in two (Aslamazov and Larkin). Products are of elements, except that A·f·B is that
convolution less U²f. With d = −gḠ,

    charge   (3s/2 + c/2 − U²P) g − r ḡ + G [3/2 S·e·S + 1/2 C·e·C + U²e] − 2 Ḡ R·Gg·R,  e = d + d̄
    spin     (c/2 − s/2 + U²P) g + r ḡ + G [S·(d − d̄)·S − 1/2 S·e·C − 1/2 C·e·S − U²e]
    singlet  (3s/2 − c/2) g + X + X̄,    X = G C·d·R̄
    triplet  (−s/2 − c/2) g + X − X̄,    X = −G S·d·R̄

Without the ladder of pairs, the terms with r or R are absent.
"""

import numpy as np

from qc_core.arrays import Array
from qc_core.green.compact import Compact
from qc_core.green.structure import invert, product
from qc_core.response.sectors import exchange_parity
from qc_core.response.waves import Wave


class ExchangeVertex:
    """`green` is the cluster's G[ω, class]. `pairs` says whether their ladder is summed.

    Functions of frequency have the positive ones first, and then the negative ones.
    """

    def __init__(self, wave: Wave, times: Compact, green: Array, U: float, pairs: bool):
        self._wave, self._times, self._U = wave, times, U
        self._line = wave.rows(times.times(green))
        self._back = -self._line[::-1]
        self._bubble = -self._line * self._back
        one = np.eye(wave.cells.size)
        ph, pp = (self._to_bosons(f) for f in (self._bubble, pairs * self._line**2))
        self._spin, self._charge = U * invert(one - U * ph), U * invert(one + U * ph)
        self._pair, self._pairs = U * invert(one + U * pp), pairs
        self._of_spin = self._from_bosons(self._spin - U * one).real
        self._of_charge = self._from_bosons(U * one - self._charge).real
        self._of_pairs = self._from_bosons(U * one - self._pair - U**2 * pp).real

    def __call__(self, green: Array) -> Array:
        """From the blocks of δG(iω) to δΣ, as `Wave` keeps it."""
        g, kind = self._in_time(self._times.from_fermions, green), self._wave.order.kind
        static = (self._U if kind == "spin" else -self._U) * self._wave.on_site * g[-1]
        terms = {"charge": self._in_charge, "spin": self._in_spin, "pair": self._in_pairs}[kind]
        return np.concatenate([static[None], terms(g, -self._bar(g))])

    def over_frequencies(self, sigma: Array) -> Array:
        """The blocks of such a δΣ."""
        blocks = self._wave.cells.to_momenta(sigma)
        return blocks[0] + _transformed(self._times.to_fermions, blocks[1:])

    def _in_charge(self, g: Array, back: Array) -> Array:
        U, spin, charge = self._U, self._spin, self._charge
        d = -g * self._back - self._line * back
        beside = 1.5 * self._of_spin + 0.5 * self._of_charge - U**2 * self._bubble
        within = self._between(d, (1.5, spin, spin), (0.5, charge, charge)) + U**2 * d
        total = beside * g - self._of_pairs * back + self._line * within
        if self._pairs:
            total -= self._back * self._between(self._line * g, (2, self._pair, self._pair))
        return total

    def _in_spin(self, g: Array, back: Array) -> Array:
        U, spin, charge = self._U, self._spin, self._charge
        first, second = -g * self._back, -self._line * back
        beside = (self._of_charge - self._of_spin) / 2 + U**2 * self._bubble
        within = self._between(first + second, (-0.5, spin, charge), (-0.5, charge, spin))
        within += self._between(first - second, (1, spin, spin)) - U**2 * (first + second)
        return beside * g + self._of_pairs * back + self._line * within

    def _in_pairs(self, g: Array, back: Array) -> Array:
        sign = exchange_parity(self._wave.order)
        total = self._of_spin * back + (self._of_spin - self._of_charge) / 2 * g
        if not self._pairs:
            return total
        backwards = np.roll(self._pair, len(self._times.nu), axis=0)
        ladder = self._charge if sign > 0 else self._spin
        within = self._line * self._between(-g * self._back, (sign, ladder, backwards))
        return total + within - sign * self._bar(within)

    def _between(self, f: Array, *terms: tuple[float, Array, Array]) -> Array:
        """The sum of factor × left·f·right."""
        blocks, ahead = self._to_bosons(f), self._wave.ahead
        total = -(self._U**2) * sum(factor for factor, *_ in terms) * blocks
        for factor, left, right in terms:
            total += factor * product(product(left[:, ahead], blocks), right)
        return self._from_bosons(total)

    def _bar(self, f: Array) -> Array:
        """f_yx(β − τ)."""
        return self._wave.transposed(f)[::-1]

    def _to_bosons(self, f: Array) -> Array:
        return _transformed(self._times.to_bosons, self._wave.cells.to_momenta(f))

    def _from_bosons(self, blocks: Array) -> Array:
        return self._in_time(self._times.from_bosons, blocks)

    def _in_time(self, matrix: Array, blocks: Array) -> Array:
        f = self._wave.cells.to_cells(
            np.tensordot(np.hstack([matrix, matrix.conj()]) / 2, blocks, 1)
        )
        return f.real if self._wave.real else f


def _transformed(matrix: Array, f: Array) -> Array:
    return np.tensordot(np.vstack([matrix, matrix.conj()]), f, 1)
