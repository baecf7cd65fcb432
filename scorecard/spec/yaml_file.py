"""Reading YAML without its surprises: `no`, `007` and `12:30` stay text, and no key repeats."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from scorecard.errors import InputError
from scorecard.files import read_file

MOST_BYTES, MOST_DEPTH, MOST_VALUES = 2_000_000, 20, 200_000

_PLAIN_TYPES = {
    "null": r"~|null|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"-?(0|[1-9]\d{0,30})",
    "float": r"-?((0|[1-9]\d*)?\.\d+([eE][-+]?\d+)?|\d+[eE][-+]?\d+)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [
            (f"tag:yaml.org,2002:{tag}", re.compile(f"^(?:{pattern})$", re.ASCII))
            for tag, pattern in _PLAIN_TYPES.items()
        ]
    }


def read_yaml(path: Path, what: str) -> Any:
    return parse_yaml(read_file(path, what), path, what)


def parse_yaml(content: bytes, path: Path, what: str) -> Any:
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{path} is over {MOST_BYTES:,} bytes, too large for a {what}. Is it data?"
        )
    try:
        loader = _Loader(content)
        if (root := loader.get_single_node()) is None:
            return None
        _check(root, path)
        return loader.construct_document(root)
    except InputError:
        raise
    except yaml.reader.ReaderError as error:
        fault = f"{error.reason} at byte {error.position}. Save it as UTF-8"
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        fault = f"line {line}: {error.problem}. Indent with spaces, and quote odd text"
    except RecursionError:
        fault = f"it nests more than {MOST_DEPTH} levels deep"
    except (ValueError, LookupError, AttributeError) as error:  # a value that belies its !!tag
        fault = f"{error}. Remove the tag"
    raise InputError(f"{path} is not valid YAML: {fault}.")


def scalar(text: str) -> str:
    """`text` as YAML that any reader takes for that text."""
    bare = re.fullmatch(r"[A-Za-z]([\w ./-]*\w)?", text, re.ASCII)
    if bare and isinstance(yaml.safe_load(text), str):
        return text
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)


def _check(root: yaml.Node, path: Path) -> None:
    """Walk the tree as aliases would expand it, so that a small file cannot become a huge one."""
    pending, seen = [(root, 1)], 0
    while pending:
        node, depth = pending.pop()
        if depth > MOST_DEPTH or (seen := seen + 1) > MOST_VALUES:
            raise InputError(
                f"{path} nests more than {MOST_DEPTH} levels deep or holds more than "
                f"{MOST_VALUES:,} values. Simplify it."
            )
        if isinstance(node, yaml.MappingNode):
            _check_keys([key for key, _ in node.value], path)
            pending += [(value, depth + 1) for _, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            pending += [(value, depth + 1) for value in node.value]


def _check_keys(keys: list[yaml.Node], path: Path) -> None:
    seen = set()
    for key in keys:
        where = f"{path}, line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{where}: a key must be plain text. Put it in quotes.")
        if key.value in seen:
            raise InputError(f"{where}: the key {key.value!r} is given twice. Keep one.")
        seen.add(key.value)
