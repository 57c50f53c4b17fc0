"""Limits that are too many to state, and become rows of a program only once a solution violates them."""

from abc import ABC, abstractmethod

from scipy.sparse import csr_array

from rtmsim.arrays import Array


class LazyLimits(ABC):
    """Each limit is linear in a program's `points`, and is known by an integer key. Keys rise with the interval.

    A unit beyond a limit costs `cost` dollars, and `premium` more in the scheduling pass. Rows that
    `are_dense` have hundreds of entries.
    """

    keys_per_interval: int
    cost: float
    premium: float
    are_dense: bool

    @abstractmethod
    def violated(self, values: Array, points: Array, known: Array) -> Array:
        """Returns the keys to add next, of those not `known` that a program's values, and so its points, violate."""

    @abstractmethod
    def plainly_violated(self, points: Array, known: Array) -> Array:
        """Returns those of the violated keys that are worth adding for a solution that is only a start."""

    @abstractmethod
    def rows(self, keys: Array, points: csr_array, constant: Array) -> tuple[csr_array, Array, Array]:
        """Returns some limits as rows on x, with lower and upper bounds. The points are `points @ x + constant`."""

    @abstractmethod
    def to_start_with(self, keys: Array) -> Array:
        """Flags those of an earlier run's keys that are to be rows of this one from its start."""

    @abstractmethod
    def defining_arrays(self) -> list[Array]:
        """Returns arrays that are equal only if all the limits are."""
