"""Print docs/spec.md from the spec's schema. Run it with `make docs`."""

import inspect
import json
from collections.abc import Iterator
from typing import Any

from scorecard.spec.spec import Spec

SCHEMA = Spec.model_json_schema()
TYPES = {"string": "text", "integer": "whole number", "boolean": "true or false"}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
HEAD = """\
# The spec

One YAML file describes one model. Only `name`, `data.source` and `data.target` are required; an
unknown key is an error. Paths are relative to the spec. `yes`, `no`, `007` and dates are read as
text wherever text is expected. Secrets come from the environment, never from the spec.

This page is generated from the schema by `make docs`.
"""


def sections_in(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and "$ref" in node:
        yield node["$ref"].rpartition("/")[2]
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from sections_in(inner)


def places() -> dict[str, str]:
    """Where in the spec each section first appears, in reading order."""
    found: dict[str, str] = {}

    def visit(section: dict[str, Any], prefix: str) -> None:
        for key, field in section["properties"].items():
            inner = list(dict.fromkeys(sections_in(field)))
            path = prefix + key + ".NAME" * ("additionalProperties" in field)
            for name in (name for name in inner if name not in found):
                own = SCHEMA["$defs"][name]
                found[name] = path + (f": {own['required'][0]}" if len(inner) > 1 else "")
                visit(own, f"{path}.")

    visit(SCHEMA, "")
    return found


def kind(field: dict[str, Any], where: dict[str, str]) -> str:
    if "$ref" in field:
        place = where[next(sections_in(field))]
        anchor = place.lower().replace(".", "").replace(": ", "-")
        return f"[{place.rpartition(': ')[2] if ': ' in place else 'section'}](#{anchor})"
    if options := field.get("anyOf") or field.get("oneOf"):
        return " or ".join(dict.fromkeys(kind(option, where) for option in options))
    if values := field.get("enum") or ("const" in field and [field["const"]]):
        return ", ".join(f"`{value}`" for value in values)
    if isinstance(items := field.get("items"), dict):
        return f"list of {kind(items, where)}"
    if isinstance(values := field.get("additionalProperties"), dict):
        return f"mapping to {kind(values, where)}"
    name = field.get("format") or field.get("type", "any")
    bounds = [f"{sign} {field[bound]:g}" for bound, sign in BOUNDS.items() if bound in field]
    return " ".join([TYPES.get(name, "list" if name == "array" else name), *bounds])


def table(section: dict[str, Any], where: dict[str, str]) -> Iterator[str]:
    yield "| Key | Takes | Default | Meaning |\n|---|---|---|---|"
    for key, field in section["properties"].items():
        default = "required" if key in section.get("required", ()) else ""
        if field.get("default") not in (None, "", [], {}) and "$ref" not in field:
            default = f"`{json.dumps(field['default']).strip(chr(34))}`"
        meaning = " ".join(field.get("description", "").split()).replace("|", "\\|")
        yield f"| `{key}` | {kind(field, where)} | {default} | {meaning} |"


def reference() -> str:
    where = places()
    lines = [HEAD, *table(SCHEMA, where)]
    for name, place in where.items():
        section = SCHEMA["$defs"][name]
        lines += ["", f"## {place}", ""]
        if about := section.get("description"):
            lines += [inspect.cleandoc(about), ""]
        lines += table(section, where)
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference())
