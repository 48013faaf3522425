"""Steps of Gauss-Jordan elimination, which exchange unknowns with their equations:

    ⎡ A  B ⎤     ⎡ A⁻¹     −A⁻¹ B     ⎤
    ⎣ C  D ⎦  →  ⎣ C A⁻¹   D − C A⁻¹ B ⎦

With A − 1 in place of A, the row operations also leave A's columns as they should be.
"""

import numpy as np

from qc_core.arrays import Array
from qc_core.solvers.blas import CHUNK, subtract_chunk
from qc_core.solvers.jit import inner


@inner
def pivot(matrix: Array, a: int, size: int) -> None:
    """A is the element [a, a]."""
    inverse = 1 / matrix[a, a]
    matrix[a, a] -= 1
    for b in range(size):
        if b != a:
            factor = matrix[b, a] * inverse
            for start in range(0, size, CHUNK):
                subtract_chunk(matrix, b, factor, a, start)
    for start in range(0, size, CHUNK):
        subtract_chunk(matrix, a, 1 + inverse, a, start)
    matrix[a, a] = inverse


@inner
def pivot_pair(matrix: Array, a: int, size: int) -> None:
    """A is the block of a and a + 1. It is taken whole, since either element may vanish."""
    b = a + 1
    aa, ab, ba, bb = matrix[a, a], matrix[a, b], matrix[b, a], matrix[b, b]
    scale = 1 / (np.float64(aa) * bb - np.float64(ab) * ba)
    aa, ab, ba, bb = bb * scale, -ab * scale, -ba * scale, aa * scale
    matrix[a, a] -= 1
    matrix[b, b] -= 1
    for c in range(size):
        if c >> 1 != a >> 1:
            one, two = matrix[c, a], matrix[c, b]
            for start in range(0, size, CHUNK):
                subtract_chunk(matrix, c, one * aa + two * ba, a, start)
                subtract_chunk(matrix, c, one * ab + two * bb, b, start)
    first, second = matrix[a], matrix[b]
    for c in range(size):
        first[c], second[c] = -aa * first[c] - ab * second[c], -ba * first[c] - bb * second[c]
    first[a], first[b], second[a], second[b] = aa, ab, ba, bb
