"""Typed, nested data out of text and binary files, by grammars that are loaded at run time.

>>> Grammar('main: [object [key: some alpha "=" value: integer]]').parse("port=80")
{'key': 'port', 'value': 80}
"""

from ._errors import Error, GrammarError, LimitReached, Mismatch
from ._native import Grammar, Records, Table, Template, __version__

__all__ = [
    "Error",
    "Grammar",
    "GrammarError",
    "LimitReached",
    "Mismatch",
    "Records",
    "Table",
    "Template",
    "__version__",
]
