"""Makes a method of either client out of a function that does no I/O.

The function gives the method its signature and its docstring, and says what is to be asked. The
client gives the way to ask it, blocking or not.
"""

import functools
import inspect
from collections.abc import Callable, Iterator
from inspect import Parameter
from typing import Any, Concatenate, ParamSpec, TypeVar, cast, get_args

from traceless._questions import shared
from traceless.contract.checks import check_options
from traceless.contract.query import Query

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


def _parameters(prepare: Callable[..., Any]) -> Iterator[Parameter]:
    """Yield a function's parameters, and for `**options: Unpack[Group]` those of the group."""
    for parameter in inspect.signature(prepare).parameters.values():
        if parameter.kind != Parameter.VAR_KEYWORD:
            yield parameter
            continue
        group = getattr(shared, parameter.annotation.removeprefix("Unpack[").removesuffix("]"))
        for name, kind in group.__annotations__.items():
            usual = Query._field_defaults.get(name)
            default = str(usual) if isinstance(usual, str) else None
            yield Parameter(
                name, Parameter.KEYWORD_ONLY, default=default, annotation=kind.__forward_arg__
            )


def method(
    prepare: Callable[P, Asked], send: Callable[[Owner, Asked], Result]
) -> Callable[Concatenate[Owner, P], Result]:
    """Return a method that hands its arguments to `prepare`, and what that returns to `send`."""
    parameters = list(_parameters(prepare))
    allowed = frozenset(parameter.name for parameter in parameters)

    def plain(self: Owner, /, *arguments: P.args, **options: P.kwargs) -> Result:
        check_options(options, allowed)
        return send(self, prepare(*arguments, **options))

    async def awaited(self: Owner, /, *arguments: P.args, **options: P.kwargs) -> Any:
        check_options(options, allowed)
        return await cast(Any, send(self, prepare(*arguments, **options)))

    made: Any = functools.wraps(prepare)(awaited if inspect.iscoroutinefunction(send) else plain)
    own, returned = Parameter("self", Parameter.POSITIONAL_OR_KEYWORD), _returns(prepare, send)
    made.__signature__ = inspect.Signature([own, *parameters], return_annotation=returned)
    made.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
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
