"""Rewrite the key tables of scenario.md from the schema: `python -m docs.make_reference`."""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_origin

from sunloop.scenario.messages import table_in
from sunloop.scenario.schema import Settings
from sunloop.scenario.site_schema import Reading, Timing
from sunloop.scenario.values import LARGEST, Table

PAGE = Path(__file__).with_name("scenario.md")
MARK = "<!-- Generated from sunloop/scenario/schema.py by make_reference.py. Do not edit below. -->"

_BOUNDS = {
    "minimum": "≥",
    "ge": "≥",
    "exclusiveMinimum": ">",
    "gt": ">",
    "maximum": "≤",
    "le": "≤",
    "exclusiveMaximum": "<",
}


def page() -> str:
    sections = [_section("Top level", Settings), *_nested(Settings)]
    return "\n\n".join([PAGE.read_text(encoding="utf-8").split(MARK)[0] + MARK, *sections]) + "\n"


def _nested(parent: type[Table], prefix: str = "") -> Iterator[str]:
    for name, field in parent.model_fields.items():
        if table := table_in(field.annotation):
            key = prefix + name + (".NAME" if get_origin(field.annotation) is dict else "")
            if field.description:  # it repeats another table
                yield f"## `[{key}]`\n\n{field.description}"
            else:
                yield _section(f"`[{key}]`", table)
                yield from _nested(table, f"{key}.")


def _section(title: str, table: type[Table]) -> str:
    properties = table.model_json_schema()["properties"]
    lines = [
        f"## {title}",
        "",
        inspect.getdoc(table) or "",
        "",
        "| Key | Default | Values | Meaning |",
        "|---|---|---|---|",
    ]
    for key, field in sorted(
        table.model_fields.items(), key=lambda each: each[0] in Reading.model_fields and issubclass(table, Timing)
    ):
        if not table_in(field.annotation):
            default = "required" if field.is_required() else _literal(field.default)
            lines.append(f"| `{key}` | {default} | {_values(properties[key])} | {field.description} |")
    return "\n".join(lines)


def _literal(value: object) -> str:
    if value in (None, ()):
        return ""
    return f"`{value:g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"


def _values(schema: dict[str, Any]) -> str:
    schema = schema | schema.get("anyOf", [{}])[0]
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    if schema.get("maxItems") == 2:
        return "`[low, high]`"
    return ", ".join(f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if schema.get(key, LARGEST) < LARGEST)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
