"""Drop the columns that cannot move and the rows that cannot bind.

HiGHS skips its own presolve when it is given a basis. This one keeps a basis meaningful, and never touches a row
whose dual is a price unless that row has no finite bound.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from rtmsim.arrays import Array
from rtmsim.market.solving.program import Infeasible, Program

_TOLERANCE = 1e-7
_EXACTLY = 1e-9
_PASSES = 6
# Stands in for an infinite bound in sums, where infinities of both signs would meet.
_HUGE = 1e15


@dataclass
class Reduction:
    """`columns` and `rows` are those that remain. `fixed` has the value of each other column, and 0 for these."""

    columns: Array
    rows: Array
    fixed: Array
    matrix: csr_array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array


def reduce(program: Program) -> Reduction:
    rows = np.flatnonzero(np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
    matrix = program.matrix[rows]
    matrix.eliminate_zeros()
    left = Reduction(
        np.arange(len(program.lower)),
        rows,
        np.zeros(len(program.lower)),
        matrix,
        program.lower,
        program.upper,
        program.row_lower[rows],
        program.row_upper[rows],
    )
    _drop_fixed_columns(left)
    for _ in range(_PASSES):
        _drop_rows(left, program)
        if not _drop_fixed_columns(left):
            break
    return left


def _drop_fixed_columns(left: Reduction) -> bool:
    if (left.lower > left.upper + _TOLERANCE).any():
        raise Infeasible
    free = left.upper - left.lower > _TOLERANCE / 100
    if free.all():
        return False
    values = np.where(free, 0, left.lower)
    left.fixed[left.columns] = values
    taken = left.matrix @ values
    left.row_lower, left.row_upper = left.row_lower - taken, left.row_upper - taken
    kept = np.flatnonzero(free)
    left.columns, left.lower, left.upper = left.columns[kept], left.lower[kept], left.upper[kept]
    left.matrix = left.matrix[:, kept]
    return True


def _drop_rows(left: Reduction, program: Program) -> None:
    matrix, priced = left.matrix, program.priced[left.rows]
    lengths = np.diff(matrix.indptr)
    single = (lengths == 1) & ~priced
    entry = matrix.indptr[:-1][single]
    column, coefficient = matrix.indices[entry], matrix.data[entry]
    ends = np.stack([left.row_lower[single], left.row_upper[single]]) / coefficient
    np.maximum.at(left.lower, column, ends.min(axis=0))
    np.minimum.at(left.upper, column, ends.max(axis=0))
    whole = program.integer[left.columns]
    left.lower[whole], left.upper[whole] = np.ceil(left.lower[whole] - 1e-6), np.floor(left.upper[whole] + 1e-6)

    at_lower = matrix.data * np.maximum(left.lower, -_HUGE)[matrix.indices]
    at_upper = matrix.data * np.minimum(left.upper, _HUGE)[matrix.indices]
    row_of = np.repeat(np.arange(len(lengths)), lengths)
    least = np.bincount(row_of, np.minimum(at_lower, at_upper), len(lengths))
    most = np.bincount(row_of, np.maximum(at_lower, at_upper), len(lengths))
    slack = (least >= left.row_lower - _TOLERANCE) & (most <= left.row_upper + _TOLERANCE)
    if ((lengths == 0) & ~slack).any():
        raise Infeasible
    for forcing, side in ((least >= left.row_upper - _EXACTLY, 1), (most <= left.row_lower + _EXACTLY, -1)):
        # The row holds only with each of its columns at one end of its range.
        forced = (forcing & ~priced & ~slack)[row_of]
        down, up = (matrix.indices[forced & (sign * side * matrix.data > 0)] for sign in (1, -1))
        left.upper[down] = np.minimum(left.lower, left.upper)[down]
        left.lower[up] = np.maximum(left.lower, left.upper)[up]
    kept = np.flatnonzero(~(single | (slack & ~priced) | (lengths == 0)))
    left.rows, left.row_lower, left.row_upper = left.rows[kept], left.row_lower[kept], left.row_upper[kept]
    left.matrix = matrix[kept]
