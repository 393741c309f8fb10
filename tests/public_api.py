"""What is public, as flat facts such as `"kods fit > --json": "default False"`.

At a release, `python -m tests.public_api > tests/data/api_VERSION.json` freezes them. A frozen file is never edited.
"""

import ast
import dataclasses
import enum
import inspect
import json
import re
import types
import typing
from pathlib import Path

import msgspec
import typer
from msgspec import inspect as schemas

import tracker.client
import tracker.messages
import tracker.plugin_api
from tracker.cli.main import app
from tracker.config.root import Config
from tracker.service import alarms
from tracker.service.instruments import Instruments
from tracker.service.publishing.product_metrics import MEANINGS

REQUIRED, PRESENT = "required", "present"
_SPECIAL = ("__enter__", "__exit__", "__iter__", "__call__")


def facts():
    modules = tracker.client, tracker.messages, tracker.plugin_api
    python = (fact for module in modules for fact in module_facts(module))
    return dict(sorted([*python, *command_facts(app), *table_facts("config", Config), *_metrics(), *_alarms()]))


def breaks(released, current):
    """What a user of the release would find broken."""
    found = [f"{key} is gone" for key in released if key not in current]
    for key, now in current.items():
        if key not in released:
            if now == REQUIRED and key.rpartition(" > ")[0] in released:
                found.append(f"{key} is new and required")
        elif now != released[key] and released[key] != REQUIRED:
            found.append(f"{key} was {released[key]}, and is {now}")
    return found


def module_facts(module):
    for name in getattr(module, "__all__", None) or _defined(module):
        yield from object_facts(f"{module.__name__}.{name}", getattr(module, name))


def object_facts(key, value):
    yield key, repr(value) if isinstance(value, str) else PRESENT
    if inspect.isfunction(value):
        yield from _parameters(key, value)
    elif typing.get_origin(value) in (typing.Literal, types.UnionType):
        yield from ((f"{key} > may be {kind}", PRESENT) for kind in _kinds(schemas.type_info(value)))
    elif inspect.isclass(value) and not typing.get_origin(value):
        yield from _members(key, value)


def command_facts(application):
    root = typer.main.get_command(application)
    for key, command in {"kods": root, **{f"kods {name}": each for name, each in root.commands.items()}}.items():
        yield key, PRESENT
        hints = typing.get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            names = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts + each.secondary_opts
            for name in names:
                yield f"{key} > {name}", REQUIRED if each.required else f"default {each.default}"
                if each.multiple or each.nargs == -1:
                    yield f"{key} > {name} > repeats", PRESENT
                if getattr(each, "is_flag", False):
                    yield f"{key} > {name} > takes no value", PRESENT
                for choice in _choices(hints.get(each.name)):
                    yield f"{key} > {name} > may be {choice}", PRESENT


def table_facts(key, table):
    """A table of the configuration, and those within it."""
    if key == "config":
        yield key, PRESENT
    for field in schemas.type_info(table).fields:
        name = f"{key} > {field.encode_name}"
        yield name, _field_default(field)
        yield from ((f"{name} > may be {kind}", PRESENT) for kind in _kinds(field.type, "table"))
        for inner in _tables(field.type):
            yield from table_facts(name, inner)


def _choices(hint):
    if typing.get_origin(hint) is typing.Literal:
        return typing.get_args(hint)
    if isinstance(hint, enum.EnumType):
        return [each.value for each in hint]
    return [choice for each in typing.get_args(hint) for choice in _choices(each)]


def _defined(module):
    """The public names that a module makes itself, and does not merely import."""
    for node in ast.parse(inspect.getsource(module)).body:
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        names = [node.name] if hasattr(node, "name") else [each.id for each in targets if isinstance(each, ast.Name)]
        yield from (name for name in names if not name.startswith("_"))


def _members(key, cls):
    protocol = typing.Protocol in cls.__bases__
    if issubclass(cls, BaseException):
        yield from ((f"{key} > is a {base.__name__}", PRESENT) for base in cls.__mro__[1:])
    elif not protocol:
        yield from _parameters(key, cls)
    if issubclass(cls, msgspec.Struct):
        schema = schemas.type_info(cls)
        yield f"{key} > tagged", f"{schema.tag_field} = {schema.tag}"
        for field in schema.fields:
            yield from ((f"{key} > field {field.encode_name} > may be {kind}", PRESENT) for kind in _kinds(field.type))
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for name, member in inspect.getmembers(cls):
        if name.startswith("_") and name not in _SPECIAL:
            continue
        if inspect.isfunction(member) or inspect.ismethod(member):
            # Each plugin has to implement a protocol's methods, with all their parameters.
            yield f"{key} > {name}()", REQUIRED if protocol else PRESENT
            yield from _parameters(f"{key} > {name}()", member, implemented=protocol)
        elif isinstance(member, property) or name in fields:
            yield f"{key} > .{name}", PRESENT


def _parameters(key, function, *, implemented=False):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters, 1):
        name = f"{key} > {each.name}"
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{key} > {each.kind.description}", PRESENT
            continue
        yield name, REQUIRED if implemented or each.default is each.empty else f"default {each.default!r}"
        if each.kind != each.KEYWORD_ONLY:
            yield f"{name} > position", str(position)
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{name} > by keyword", PRESENT


def _field_default(field):
    if field.required:
        return REQUIRED
    default = field.default_factory() if field.default is msgspec.NODEFAULT else field.default
    return "default table" if isinstance(default, msgspec.Struct) else f"default {default!r}"


def _inner(schema):
    single = (getattr(schema, name, None) for name in ("type", "item_type", "value_type"))
    return [*filter(None, single), *getattr(schema, "types", ()), *getattr(schema, "item_types", ())]


def _kinds(schema, struct=None):
    """Each thing that the type allows, so that allowing more is an addition."""
    if isinstance(schema, schemas.LiteralType):
        return list(map(repr, schema.values))
    if isinstance(schema, schemas.StructType):
        return [struct or schema.cls.__name__]
    inner = [kind for each in _inner(schema) for kind in _kinds(each, struct)]
    if isinstance(schema, schemas.UnionType | schemas.Metadata):
        return inner
    name = type(schema).__name__.removesuffix("Type").lower()
    name = "array" if name in ("list", "vartuple") else name
    name += f" of {len(schema.item_types)}" if isinstance(schema, schemas.TupleType) else ""
    return [f"{name}: {kind}" for kind in inner] or [name]


def _tables(schema):
    if isinstance(schema, schemas.StructType):
        return [schema.cls]
    return [table for each in _inner(schema) for table in _tables(each)]


def _metrics():
    own = (family for family in Instruments().registry.collect() if family.name.startswith("kods_"))
    yield from ((f"metric {family.name}", family.type) for family in own)
    yield from ((f"metric kods_{name}", "gauge") for name in MEANINGS)


def _alarms():
    source = "".join(path.read_text() for path in Path(tracker.__file__).parent.rglob("*.py"))
    names = {*re.findall(r'Condition\(\s*"(\w+)"', source), *alarms._SEVERITIES}
    return ((f"alarm {name}", PRESENT) for name in names)


if __name__ == "__main__":
    print(json.dumps(facts(), indent=0))
