"""Everything public, a line each. `python -m tests.promises.surface` adds what is new to public.txt."""

import dis
import inspect
from dataclasses import fields
from enum import Enum
from pathlib import Path
from types import SimpleNamespace
from typing import Literal, get_args, get_origin, get_type_hints

import typer.main

import sunloop
from controller import settings_file, signals, stages
from controller.core import Controller
from controller.settings import Settings
from controller.thingset.server import ThingSet
from controller.trackers import Tracker
from hil.safety.bench import Measurement
from hil.testing import Bench
from sunloop.bench import plugin
from sunloop.bench.file import BenchFile
from sunloop.commands.app import app
from sunloop.scenario import schema
from sunloop.scenario.ground_schema import FieldSettings, PlantSettings

FILES = {"scenario": schema.Settings, "field": FieldSettings, "plant": PlantSettings, "bench": BenchFile}
LIST = Path(__file__).with_name("public.txt")


def call(name, function):
    """A new argument that must be given changes the line of those that are needed, and so counts as a break."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    yield f"{name} needs ({', '.join(each.name for each in parameters if each.default is each.empty)})"
    for place, each in enumerate(parameters):
        if each.default is not each.empty:
            where = "by name" if each.kind is each.KEYWORD_ONLY else f"at {place}"
            yield f"{name} takes {each.name} {where}" + f", default {each.default!r}" * (not callable(each.default))


def public(owner):
    return {name: value for name, value in vars(owner).items() if not name.startswith("_")}


def python():
    for name in sunloop.__all__:
        value = getattr(sunloop, name)
        yield from call(f"sunloop.{name}", value) if inspect.isfunction(value) else [f"sunloop.{name}"]
    yield from (
        f"sunloop.Result.{name}" for name in [*(each.name for each in fields(sunloop.Result)), *public(sunloop.Result)]
    )
    yield from (
        f"sunloop.Scenario.{name}"
        for name in ("name", "topology", "notes")
        if name in {*dir(sunloop.Scenario), *sunloop.Scenario.__annotations__}
    )


def firmware():
    for module in (signals, stages):
        yield from (
            f"{module.__name__}.{name} = {value}" for name, value in public(module).items() if type(value) is int
        )
    settings = settings_file.from_dict({"format": 1, "chemistry": "agm", "cells": 6, "capacity_mah": 100_000})
    for each in (signals.Readings(1), signals.Commands(1), settings):
        yield from (f"{type(each).__name__}.{name}" for name in public(each))
    yield f"{Settings.__module__}.Settings"
    for each in (Controller, Controller.tick, Tracker, Tracker.start, Tracker.step, ThingSet, settings_file.from_dict):
        yield from call(f"{each.__module__}.{each.__qualname__}", each)


def fixtures():
    options = []
    plugin.pytest_addoption(
        SimpleNamespace(getgroup=lambda *_: SimpleNamespace(addoption=lambda name, **_: options.append(name)))
    )
    yield from (f"pytest {each}" for each in options)
    yield from (f"fixture {name}" for name, value in public(plugin).items() if "Fixture" in type(value).__name__)
    for name, value in public(Bench).items():
        yield from call(f"bench.{name}", value) if callable(value) else [f"bench.{name}"]
    assigned = (each.argval for each in dis.get_instructions(Bench.__init__) if each.opname == "STORE_ATTR")
    yield from (f"bench.{name}" for name in assigned if not name.startswith("_"))
    yield from (f"reading.{each.name}" for each in fields(Measurement))


def choices(hint):
    if isinstance(hint, type) and issubclass(hint, Enum):
        return [each.value for each in hint]
    return get_args(hint) if get_origin(hint) is Literal else [one for each in get_args(hint) for one in choices(each)]


def commands(name="sunloop", command=None):
    command = command or typer.main.get_command(app)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    needed = [
        *["ARGUMENT"] * sum(each.required for each in arguments),
        *sorted(each.opts[0] for each in options if each.required),
    ]
    yield f"{name} needs ({', '.join(needed)})"
    hints = get_type_hints(inspect.unwrap(command.callback)) if command.callback else {}
    for each in command.params:
        flags = [*each.opts, *each.secondary_opts] if each in options else [f"argument {arguments.index(each)}"]
        for flag in flags:
            yield f"{name} {flag}"
            yield from (f"{name} {flag} {choice}" for choice in choices(hints.get(each.name)))
    for child, each in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {child}", each)


def keys(name, table, definitions):
    table = definitions[table["$ref"].rpartition("/")[2]] if "$ref" in table else table
    for each in table.get("anyOf", ()):
        yield from keys(name, each, definitions)
    yield from (f"{name} = {each}" for each in table.get("enum", ()))
    if "properties" in table:
        yield f"{name} needs ({', '.join(sorted(table.get('required', ())))})"
    for key, each in table.get("properties", {}).items():
        yield f"{name}.{key}"
        yield from keys(f"{name}.{key}", each, definitions)
    if isinstance(table.get("additionalProperties"), dict):
        yield from keys(f"{name}.*", table["additionalProperties"], definitions)


def files():
    for name, model in FILES.items():
        described = model.model_json_schema()
        yield from keys(name, described, described["$defs"])


def surface():
    return {*python(), *firmware(), *fixtures(), *commands(), *files()}


def listed():
    return set(LIST.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in sorted(listed() | surface())), encoding="utf-8")
