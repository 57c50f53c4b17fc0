"""An approximation of an hourly program in which each hour stands alone, and which so solves many times faster.

Ramp limits are those of a unit whose output is level. Balances over time, such as a state of charge, give way to
their prices. An hour's cost is then a convex function of that hour's commitments, and of the starts and stops that
narrow what a unit can do in it.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rtmsim.arrays import Array
from rtmsim.solver.linear_program import LinearProgram
from rtmsim.solver.presolve import presolve
from rtmsim.solver.program import Infeasible, Program

# At exactly 0 or 1 a commitment has many slopes. Just inside, it has only the one that says most.
_INSIDE = 1e-4
# Keeps a column bounded once the balance that held it is gone.
_WIDEST = 1e6


class HourlyApproximation:
    """`columns` are the program's free commitments. `rules` are its rows on them and on starts and stops alone.

    A *term* is a commitment, start or stop that an hour's cost depends on: see `term_columns` and `term_hours`.
    """

    def __init__(self, lp: LinearProgram, row_duals: Array) -> None:
        program, kept = lp.program, lp.presolved
        online, switch = (np.tile(flags, program.intervals + 2) for flags in (program.online, program.switch))
        entries, height = program.matrix.tocoo(copy=True), len(program.row_lower)
        entries.eliminate_zeros()
        row, column, hour = entries.row, entries.col, entries.row // program.height
        is_rule = np.bincount(row, ~(online | switch | (program.rank > 0))[column], height) == 0
        elsewhere = column // program.width != hour
        is_equality = program.row_lower == program.row_upper
        is_balance = (np.bincount(row, elsewhere, height) > 0) & is_equality & ~is_rule
        is_ramp = np.bincount(row, elsewhere & ~switch[column], height) > 0
        data = entries.data * ~(switch[column] & (is_ramp | is_equality)[row])
        column = np.where(switch[column], column, hour * program.width + column % program.width)
        prices = np.zeros(height)
        prices[kept.rows] = row_duals[: len(kept.rows)]
        cost = program.cost + program.premium + program.tie_break - (prices * is_balance) @ program.matrix

        # Other bounds that presolve found may follow from a ramp, and would not hold here.
        bounds = [
            np.where(online | switch, lp.expanded(found), np.clip(stated, -_WIDEST, _WIDEST))
            for found, stated in ((kept.lower, program.lower), (kept.upper, program.upper))
        ]
        level = replace(
            _part(program, ~is_rule & ~is_balance, np.ones(len(cost), dtype=bool), *bounds),
            matrix=csr_array((data, (row, column)), entries.shape),
            integer=online | switch,
            cost=cost * ~switch,
            premium=0 * cost,
            tie_break=0 * cost,
        )
        self._level = LinearProgram(level, lp.lazy, lp.highs.stopwatch, None)
        self._given = self._level.presolved.columns[self._level.integer]
        self.columns = self._given[online[self._given]]
        self.rules = presolve(_part(program, is_rule, online | switch, *bounds))
        self.rule_cost = (cost * switch)[self.rules.columns]
        # A start or stop takes up the change of status in its row.
        changes = self.rules.matrix[self.rules.row_lower == self.rules.row_upper].tocoo()
        self._changes, self._change_totals = changes, self.rules.row_lower[self.rules.row_lower == self.rules.row_upper]
        self._is_switch = switch[self.rules.columns]
        self._find_terms(online)

    def _find_terms(self, online: Array) -> None:
        level, width = self._level, self._level.program.width
        self._entries = entries = level.presolved.matrix[:, level.integer].tocoo()
        own = np.flatnonzero(online[self._given])
        hours = np.append(level.presolved.rows[entries.row] // level.program.height, self._given[own] // width)
        terms, term = np.unique(hours * len(self._given) + np.append(entries.col, own), return_inverse=True)
        self.term_hours, given = np.divmod(terms, max(len(self._given), 1))
        self.term_columns, self._term_of_entry = self._given[given], term[: entries.nnz]
        self._term_cost = np.bincount(term[entries.nnz :], level.cost[level.integer[own]], len(terms))

    def terms(self, commitments: Array) -> Array:
        """Returns each term's value, with the fewest starts and stops that the commitments need."""
        return self._with_switches(commitments)[self.term_columns]

    def _with_switches(self, commitments: Array) -> Array:
        rules, changes, values = self.rules, self._changes, self._level.program.lower.copy()
        values[self.columns] = commitments
        left = self._change_totals - changes @ (values[rules.columns] * ~self._is_switch)
        own = self._is_switch[changes.col]
        values[rules.columns[changes.col[own]]] = (left[changes.row[own]] / changes.data[own]).clip(0, 1)
        return values

    def costs(self, commitments: Array, varied: Array) -> tuple[Array, Array]:
        """Returns each hour's cost, less a constant, and each term's slope. Those at `varied` are the most telling."""
        level, inside, entries = self._level, commitments.copy(), self._entries
        inside[varied] += _INSIDE * (1 - 2 * inside[varied])
        values = self._with_switches(inside)
        if not level.solve_within(values[self._given], values[self._given]):
            raise Infeasible
        worth = level.highs.solution("row_dual")[entries.row] * entries.data
        slopes = self._term_cost - np.bincount(self._term_of_entry, worth, len(self._term_cost))
        paid = np.bincount(level.column_intervals(), level.cost * level.values, hours := level.program.intervals)
        back = slopes * (self.terms(commitments) - values[self.term_columns])
        return paid + np.bincount(self.term_hours, back, hours), slopes


def _part(program: Program, rows: Array, columns: Array, lower: Array, upper: Array) -> Program:
    """Returns the program on the flagged rows and columns. Other rows are lifted, and other columns are 0."""
    return replace(
        program,
        row_lower=np.where(rows, program.row_lower, -np.inf),
        row_upper=np.where(rows, program.row_upper, np.inf),
        lower=lower * columns,
        upper=upper * columns,
    )
