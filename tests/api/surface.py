"""The public names, arguments and flags as JSON. Run this file to list those of a new release."""

import dataclasses
import inspect
import json

import click

import hsmm_fst
from hsmm_fst.cli.main import group

# Of these classes the manual makes only some members public, and not the constructors.
MEMBERS = {"Model": ("load", "save"), "Graph": ("load", "save", "words", "weights")}


def _parameters(function):
    found = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
        if p.name != "self"
    ]


def _members(name, cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    for member in MEMBERS.get(name) or ["__init__", *fields, *vars(cls)]:
        if member in fields or hasattr(cls, member):
            value = getattr(cls, member, None)
            if member == "__init__" or not member.startswith("_"):
                is_method = inspect.isfunction(value) or inspect.ismethod(value)
                yield f"{name}.{member}", _parameters(value) if is_method else []


def python_surface():
    found = {}
    for name in hsmm_fst.__all__:
        value = getattr(hsmm_fst, name)
        found |= (
            dict(_members(name, value)) if inspect.isclass(value) else {name: _parameters(value)}
        )
    return found


def command_surface(command=group, name="hsmm-fst"):
    """For each command: its arguments in order, and each flag with its kind and choices."""
    found = {name: {"arguments": [], "flags": {}}}
    for p in command.params:
        if isinstance(p, click.Argument):
            found[name]["arguments"].append(p.required)
            continue
        kind = ["switch" if p.is_flag else "value", *["repeated"] * p.multiple]
        facts = {"needed": p.required, "takes": [*kind, *getattr(p.type, "choices", ())]}
        found[name]["flags"] |= dict.fromkeys([*p.opts, *p.secondary_opts], facts)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for inner in command.list_commands(context):
            found |= command_surface(command.get_command(context, inner), f"{name} {inner}")
    return found


if __name__ == "__main__":
    entries = (python_surface() | command_surface()).items()
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries) + "\n}")
