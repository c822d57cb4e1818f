"""The inner loop of a product of polynomials, compiled by numba, with strict floating point."""

from __future__ import annotations

import numba
import numpy as np

from cegis.kernel.arithmetic.arrays import Array, Indices


def _times(a: Array, b: Array, left: Indices, right: Indices, firsts: Indices) -> Array:
    result = np.zeros(a.shape)
    for row in range(len(firsts) - 1):
        if a.shape[1] < 8:  # Too few cells to gain from vector instructions.
            for cell in range(a.shape[1]):
                total = 0.0
                for pair in range(firsts[row], firsts[row + 1]):
                    total += a[left[pair], cell] * b[right[pair], cell]
                result[row, cell] = total
            continue
        for pair in range(firsts[row], firsts[row + 1]):
            i, j = left[pair], right[pair]
            for cell in range(a.shape[1]):
                result[row, cell] += a[i, cell] * b[j, cell]
    return result


_SIGNATURE = "f8[:, ::1](f8[:, ::1], f8[:, ::1], intp[::1], intp[::1], intp[::1])"
try:
    times = numba.njit(_SIGNATURE, nogil=True, cache=True)(_times)
except (OSError, RuntimeError):  # There is nowhere to keep the machine code.
    times = numba.njit(_SIGNATURE, nogil=True)(_times)
