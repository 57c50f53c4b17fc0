"""One run as a mixed-integer linear program in arrays."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from rtmsim.arrays import Array


class Infeasible(Exception):
    """The program has no solution as it stands."""


@dataclass
class Program:
    """Columns and rows go interval by interval. Two blocks of fixed columns follow: the initial state, and zeros.

    A scheduling run pays `cost + premium + tie_break`; the objective that is reported counts `cost` alone.
    A relaxation that is `price_setting` sets the price at its `cost` whenever it is used.
    `rank` is positive for inherited relaxations, whose `upper` is 0 until they are opened to `open_upper`.
    In one interval, `online` flags the commitments, `switch` the starts and stops, and `area` has the area of
    each of these and of every other integer. The intervals are `hourly` if they are long against ramps.
    `points @ x + point_offset` is what is put into the network, by interval, scenario and point.
    """

    matrix: csr_array
    row_lower: Array
    row_upper: Array
    priced: Array
    lower: Array
    upper: Array
    open_upper: Array
    integer: Array
    online: Array
    switch: Array
    area: Array
    rank: Array
    cost: Array
    premium: Array
    price_setting: Array
    tie_break: Array
    offset: float
    points: csr_array
    point_offset: Array
    intervals: int
    width: int
    height: int
    hourly: bool

    def fixing(self, columns: Array, values: Array) -> "Program":
        """Returns the program with some columns fixed at their rounded `values`. One interval's flags stand for all."""
        held, integral = np.resize(columns, len(values)), values.round()
        lower, upper, open_upper = (
            np.where(held, integral, bound) for bound in (self.lower, self.upper, self.open_upper)
        )
        return replace(self, lower=lower, upper=upper, open_upper=open_upper)
