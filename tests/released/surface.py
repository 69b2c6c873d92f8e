"""Describes the public Python names and the command's flags: `make record-release` runs this."""

import dataclasses
import enum
import inspect
import json
import sys

import typer

import traceless
import traceless_server

_PROTOCOLS = (
    "__iter__",
    "__next__",
    "__aiter__",
    "__len__",
    "__contains__",
    "__enter__",
    "__aenter__",
)


def _call(function):
    """Return the arguments that go by position, in order, and the default of every argument."""
    by_position, defaults = [], {}
    for name, argument in inspect.signature(function).parameters.items():
        if name != "self":
            by_position += [name] * (argument.kind == argument.POSITIONAL_OR_KEYWORD)
            is_required = argument.default is argument.empty
            defaults[name] = "required" if is_required else repr(argument.default)
    return {"by_position": by_position, "arguments": defaults}


def _class(kind):
    if issubclass(kind, enum.Enum):
        return {"members": {member.name: member.value for member in kind}}
    if issubclass(kind, Exception):
        bases = {base.__name__: True for base in kind.__mro__}
        return {"bases": bases, "reason": kind.reason, "status": kind.status}
    members = {}
    for name, member in inspect.getmembers(kind):
        if name in _PROTOCOLS:
            members[name] = {}
        elif not name.startswith("_"):
            members[name] = _call(member) if inspect.isfunction(member) else {}
    is_value = dataclasses.is_dataclass(kind) or issubclass(kind, tuple)
    return {"members": members} | (_call(kind) if is_value else {})


def python_names():
    names = {}
    for module in (traceless, traceless.aio, traceless_server):
        for name in module.__all__:
            thing = getattr(module, name)
            if not inspect.ismodule(thing):
                describe = _class if inspect.isclass(thing) else _call
                names[f"{module.__name__}.{name}"] = describe(thing)
    return names


def commands(app):
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        by_position, arguments, variables = [], {}, {}
        for parameter in command.params:
            flags = parameter.opts + parameter.secondary_opts
            if parameter.param_type_name == "argument":
                flags = [f"argument {len(by_position) + 1}"]
                by_position += flags
            default = getattr(parameter.default, "value", parameter.default)
            default = "required" if parameter.required else repr(default)
            arguments |= dict.fromkeys(flags, default)
            variables |= {parameter.envvar: flags[0]} if parameter.envvar else {}
        found[f"traceless {name}"] = {
            "by_position": by_position,
            "arguments": arguments,
            "variables": variables,
        }
    return found


def surface():
    from traceless.cli.app import make_app

    return python_names() | commands(make_app())


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
