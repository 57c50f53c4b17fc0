"""The errors that rtmsim raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_PROBLEMS_SHOWN = 50


class InputError(ValueError):
    """Bad input. Each of `problems` names a file, a place in it and a cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        hidden = len(self.problems) - _MOST_PROBLEMS_SHOWN
        return "\n".join(self.problems[:_MOST_PROBLEMS_SHOWN]) + (f"\n... and {hidden} more" if hidden > 0 else "")


class SolveError(RuntimeError):
    """The solver gave no usable answer. A study stops rather than go on from a failed run."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A hint to append to a message, or nothing if no choice is close."""
    close = get_close_matches(word, list(choices), n=1)
    return f"; did you mean '{close[0]}'?" if close else ""
