"""Pyomo expressions as polynomials in the parameters, which NumPy evaluates for all intervals at once."""

from collections import defaultdict
from typing import Any

import numpy as np
from pyomo.core.expr import numeric_expr
from scipy.sparse import csr_array

from rtmsim.arrays import Array

# The product of some parameters, by their positions, to its coefficient.
Polynomial = dict[tuple[int, ...], float]
# The id of a variable, or CONSTANT, to its polynomial.
Linear = dict[int, Polynomial]
CONSTANT = 0
_NUMBER = (int, float)


class Expander:
    def __init__(self) -> None:
        self.parameters: list[Any] = []
        self._positions: dict[int, int] = {}

    def linear(self, *terms: Any) -> Linear:
        """The sum of expressions that are linear in the variables."""
        total: Linear = defaultdict(lambda: defaultdict(float))
        for term in terms:
            for variable, parameters, coefficient in self._monomials(term):
                if coefficient:
                    total[variable][parameters] += coefficient
        return total

    def _monomials(self, node: Any) -> list[tuple[int, tuple[int, ...], float]]:
        if isinstance(node, _NUMBER):
            return [(CONSTANT, (), node)]
        if node.is_variable_type():
            return [(id(node), (), 1.0)]
        if node.is_parameter_type():
            if id(node) not in self._positions:
                self._positions[id(node)] = len(self.parameters)
                self.parameters.append(node)
            return [(CONSTANT, (self._positions[id(node)],), 1.0)]
        if isinstance(node, numeric_expr.SumExpression):
            return [monomial for argument in node.args for monomial in self._monomials(argument)]
        if isinstance(node, numeric_expr.NegationExpression):
            return [(variable, parameters, -c) for variable, parameters, c in self._monomials(node.args[0])]
        if isinstance(node, numeric_expr.ProductExpression):
            left, right = map(self._monomials, node.args)
            if all(a == CONSTANT for a, _, _ in left) or all(b == CONSTANT for b, _, _ in right):
                return [(a or b, p + q, c * d) for a, p, c in left for b, q, d in right]
        raise TypeError(f"not linear in the variables with polynomial coefficients: {node}")


class Polynomials:
    """Many polynomials, evaluated together. Most are plain numbers, which are only copied."""

    def __init__(self, polynomials: list[Polynomial]) -> None:
        self._constants = np.array([polynomial.get((), 0.0) for polynomial in polynomials], dtype=float)
        self.varying = np.flatnonzero([any(c and product for product, c in p.items()) for p in polynomials])
        polynomials = [polynomials[n] for n in self.varying]
        products: dict[tuple[int, ...], int] = {(): 0}
        entries = [
            (row, products.setdefault(product, len(products)), coefficient)
            for row, polynomial in enumerate(polynomials)
            for product, coefficient in polynomial.items()
            if coefficient
        ]
        rows, positions, coefficients = zip(*entries, strict=True) if entries else ((), (), ())
        self._sums = csr_array((coefficients, (rows, positions)), shape=(len(polynomials), len(products)), dtype=float)
        degree = max(1, *map(len, products))
        self._factors = np.array([product + (-1,) * (degree - len(product)) for product in products]).T

    def __call__(self, parameters: Array, spare: int = 0) -> Array:
        """(intervals, polynomials), from (parameters, intervals) whose last row is ones. `spare` rows of 0 follow."""
        intervals = parameters.shape[1]
        values = np.empty((intervals + spare, len(self._constants)))
        values[:intervals], values[intervals:] = self._constants, 0
        if len(self.varying):
            products = parameters.take(self._factors[0], axis=0)
            for factor in self._factors[1:]:
                products *= parameters.take(factor, axis=0)
            values[:intervals, self.varying] = (self._sums @ products).T
        return values
