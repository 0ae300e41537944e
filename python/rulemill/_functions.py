"""Python functions as actions."""

import inspect
from collections.abc import Callable, Mapping

MOST_ARGUMENTS = 10

Function = Callable[..., object]


def with_arities(functions: Mapping[str, Function]) -> list[tuple[str, int, Function]]:
    return [(name, arity(name, function), function) for name, function in functions.items()]


def arity(name: str, function: Function) -> int:
    """How many arguments a grammar gives a function: those that it needs, and one if it does not say."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return 1
    positional = [it for it in parameters if it.kind in (it.POSITIONAL_ONLY, it.POSITIONAL_OR_KEYWORD)]
    needed = sum(it.default is it.empty for it in positional)
    if needed > MOST_ARGUMENTS:
        raise TypeError(f"the function {name!r} needs more than {MOST_ARGUMENTS} arguments")
    takes_some = bool(positional) or any(it.kind is it.VAR_POSITIONAL for it in parameters)
    # Types such as `float`, and `print`, have only optional parameters. A function of one's own is taken at its word.
    return 1 if needed == 0 and takes_some and not inspect.isfunction(function) else needed
