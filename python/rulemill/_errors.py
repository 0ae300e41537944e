"""The exceptions."""

from collections.abc import Sequence
from typing import Any


class Error(Exception):
    """Something is wrong with a grammar or a run. `line` and `column` count from 1, where there is a place.

    In what `read` raises, `file` names the source if it has a name, and `text` is the line without its end.
    """

    __module__ = "rulemill"

    def __init__(self, message: str, line: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.line = line
        self.column = column
        self.file: str | None = None
        self.text: str | None = None


class GrammarError(Error, ValueError):
    """A grammar, a template or a saved program cannot be used. The place is in its source."""

    __module__ = "rulemill"


class LimitReached(Error):
    """A run has reached its limit on steps, depth or memory."""

    __module__ = "rulemill"


class Mismatch(Error, ValueError):
    """An input does not match. `expected` is what could have stood at the place.

    If the grammar recovers from errors, `errors` has them all, and `results` what it has yielded in spite of them.
    """

    __module__ = "rulemill"

    def __init__(self, message: str, line: int = 1, column: int = 1, expected: Sequence[str] = ()) -> None:
        super().__init__(message, line, column)
        self.expected = list(expected)
        self.errors: list[Mismatch] = []
        self.results: list[Any] = []
