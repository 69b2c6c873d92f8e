"""Makes a method of either client out of a function that does no I/O.

The function gives the method its signature and its docstring, and says what is to be asked. The
client gives the way to ask it, blocking or not.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar, cast, get_args

from traceless.contract.checks import checking_options

P = ParamSpec("P")
Owner = TypeVar("Owner")
Asked = TypeVar("Asked")
Result = TypeVar("Result")


def _returns(prepare: Callable[..., Any], send: Callable[..., Any]) -> str:
    """Spell what `send` returns, with the `bool` of a `Question[bool]` for its type variable."""
    answer = prepare.__annotations__["return"].partition("[")[2].removesuffix("]")
    result = send.__annotations__["return"]
    if isinstance(result, TypeVar):
        return str(answer)
    return f"{result.__name__}[{answer}]" if get_args(result) else str(result.__name__)


def method(
    prepare: Callable[P, Asked], send: Callable[[Owner, Asked], Result]
) -> Callable[Concatenate[Owner, P], Result]:
    """Return a method that hands its arguments to `prepare`, and what that returns to `send`."""
    checked = checking_options(prepare)

    def plain(self: Owner, /, *arguments: P.args, **options: P.kwargs) -> Result:
        return send(self, checked(*arguments, **options))

    async def awaited(self: Owner, /, *arguments: P.args, **options: P.kwargs) -> Any:
        return await cast(Any, send(self, checked(*arguments, **options)))

    made: Any = functools.wraps(prepare)(awaited if inspect.iscoroutinefunction(send) else plain)
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = [own, *inspect.signature(prepare).parameters.values()]
    made.__signature__ = inspect.Signature(parameters, return_annotation=_returns(prepare, send))
    made.__annotations__ = {k: v for k, v in prepare.__annotations__.items() if k != "return"}
    # By this name, pickle finds the method and not the function.
    made.__module__ = send.__module__
    made.__qualname__ = f"{send.__qualname__.rpartition('.')[0]}.{prepare.__name__}"
    return cast(Callable[Concatenate[Owner, P], Result], made)


def documented_like(model: type) -> Callable[[type[Owner]], type[Owner]]:
    """Give an asyncio class's methods the docstrings of their blocking namesakes."""

    def copy(twin: type[Owner]) -> type[Owner]:
        for name, member in vars(twin).items():
            if inspect.isfunction(member) and not member.__doc__ and not name.startswith("_"):
                member.__doc__ = getattr(model, name).__doc__
        return twin

    return copy
