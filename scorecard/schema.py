"""The base of every setting and stored record, and plain messages for their faults."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from hashlib import sha256
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from scorecard.errors import InputError

_MOST_FAULTS = 5
_UNION_TAG = re.compile(
    r"float|int|str|bool|date|(tuple|dict|list|literal|function-\w+)\[.*|constrained-\w+"
)
_IN_WORDS = {
    "tuple_type": "a list, as in [a, b]",
    "list_type": "a list, as in [a, b]",
    "dict_type": "keys with their values",
    "model_type": "keys with their values",
    "string_type": "text",
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class Schema(BaseModel):
    """Immutable, and strict about keys. A field's docstring is its entry in the manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """What an earlier release saved with joblib gains new fields, and loses stale caches."""
        saved = state["__dict__"]
        fields = {
            name: saved[name] if name in saved else field.get_default(call_default_factory=True)
            for name, field in type(self).model_fields.items()
        }
        super().__setstate__(state | {"__dict__": fields})


class Renamed(Schema):
    """A stored record in which a field's alias is the key that a release gave it."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)


S = TypeVar("S", bound=BaseModel)


def parse(schema: type[S], content: Any, where: str) -> S:
    """Validate `content`, or raise an InputError that starts with `where` and names each key."""
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        faults = [_explain(schema, fault) for fault in error.errors()[:_MOST_FAULTS]]
        raise InputError(f"{where}: " + "\n  ".join(faults)) from None


def check_format(content: Any, newest: int, where: str) -> None:
    """Refuse a file from a later release, whose keys we would otherwise call mistakes."""
    found = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(found, int) and found > newest:
        raise InputError(
            f"{where} has format version {found}, and this release reads up to {newest}. "
            "Upgrade scorecard."
        )


def newest_format(schema: type[BaseModel]) -> int:
    return int(schema.model_fields["format_version"].default)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, offering the nearest known name; empty if none is near."""
    by_lower = {str(candidate).lower(): candidate for candidate in known}
    near = get_close_matches(str(name).lower(), by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def _explain(schema: type[BaseModel], fault: Any) -> str:
    # Pydantic adds the name of each type that it tried. A key of the schema may be spelt alike.
    *path, last = fault["loc"] or [""]
    tried = _UNION_TAG.fullmatch(str(last)) and fault["type"] != "extra_forbidden"
    tried = tried and last not in _keys_at(schema, tuple(path))
    parts = [part for part in path if "[" not in str(part)] + ([] if tried else [last])
    key = ".".join(map(str, parts))
    if fault["type"] == "extra_forbidden":
        known = _keys_at(schema, fault["loc"][:-1])
        advice = did_you_mean(fault["loc"][-1], known) or f" Known keys: {', '.join(known)}."
        return f"unknown key {key!r}.{advice}"
    if fault["type"] == "missing":
        return f"the key {key!r} is required. Add it."
    message = fault["msg"].removeprefix("Value error, ").rstrip(".")
    if fault["type"] in _IN_WORDS:
        message = f"Input should be {_IN_WORDS[fault['type']]}"
    if not isinstance(fault["input"], dict | list):
        message += f" (found {fault['input']!r:.80})"
    return f"{key}: {message}." if key else f"{message}."


def _keys_at(schema: type[BaseModel], path: tuple[Any, ...]) -> list[str]:
    schemas = [schema]
    for part in path:
        fields = [each.model_fields[part] for each in schemas if part in each.model_fields]
        # A part that is no field is a list index, a mapping key or a union's tag.
        schemas = [inner for field in fields for inner in _schemas_in(field.annotation)] or schemas
    return sorted({key for each in schemas for key in each.model_fields})


def _schemas_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [schema for argument in get_args(annotation) for schema in _schemas_in(argument)]


def digest(content: bytes) -> str:
    return sha256(content).hexdigest()
