"""Narrow a large program to its core: the commitments that the linear relaxation leaves in doubt."""

import numpy as np

from rtmsim.solver.integers.diving import is_fractional
from rtmsim.solver.linear_program import LinearProgram
from rtmsim.solver.program import Program

# With fewer units than this to choose from, one unit is too large a share of the cost to be left out of the search.
MANY_UNITS = 150


def core_of(lp: LinearProgram) -> Program | None:
    """Returns the program with each unit's commitment fixed if the solved relaxation has it integral throughout.

    None if the program is small, or if no commitment is fractional.
    """
    program, columns = lp.program, lp.presolved.columns[lp.integer]
    online = program.online[columns % program.width]
    columns, values = columns[online], lp.values[lp.integer][online]
    unit = columns % program.width
    in_doubt = np.isin(unit, unit[is_fractional(values)])
    if len(np.unique(unit)) < MANY_UNITS or not in_doubt.any():
        return None
    return program.fixing(np.isin(np.arange(len(program.cost)), columns[~in_doubt]), lp.expanded(lp.values))
