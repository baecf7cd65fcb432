"""Writing edits to the spec: shown first, proved by reading it back, and never over a change."""

import io
import os
import re
import shutil
import threading
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher, unified_diff
from pathlib import Path
from typing import Any, Self

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from scorecard.authoring.editing.edits import EditList, differences
from scorecard.card.axis import exact
from scorecard.errors import InputError, RefusedError, ScorecardError
from scorecard.files import read_file, replacing
from scorecard.schema import digest, parse
from scorecard.spec.spec import Spec
from scorecard.spec.yaml_file import parse_yaml, scalar
from scorecard.store.edits import Author, record_edit
from scorecard.store.registry import Registry

_writing = threading.Lock()
Changes = Mapping[tuple[str, ...], Any]
"""The new value at each path of keys. None removes the key."""

_INDENTS = [(m, m * dash + 2, m * dash) for m in (2, 4, 3) for dash in (1, 0)] + [(4, 4, 2)]
_LONGEST_LINE = 72
_COMMENT = re.compile(r"(?<!\S)#.*\S")


def spec_digest(path: Path) -> str:
    return digest(read_file(path, "spec"))


@dataclass(frozen=True)
class SpecChange:
    path: Path
    old: bytes
    new: bytes | None
    """The edited file, or None where it cannot be changed safely."""
    by_hand: str
    """The new values alone, as YAML to copy into the spec."""

    @classmethod
    def of(cls, path: Path, edits: EditList) -> Self:
        if digest(old := read_file(path, "spec")) != edits.spec:
            raise _changed(path)
        spec = _parsed(old, path)
        meant = spec.model_copy(update={"model": edits.applied(spec.model)})
        if not (changes := differences(spec.model, meant.model)):
            raise InputError("These edits leave the spec as it is, so there is nothing to save.")
        try:
            new = rewritten(old.decode(), changes).encode()
            # An anchor may carry a change elsewhere, and a merge key may hide one.
            faithful = _parsed(new, path).model_dump() == meant.model_dump()
        except (YAMLError, ValueError):
            new, faithful = b"", False
        removed = [
            f"# Remove {'.'.join(keys)}\n" for keys, value in changes.items() if value is None
        ]
        return cls(path, old, new if faithful else None, "".join(removed) + fragment(changes))

    @property
    def diff(self) -> list[str]:
        """The change as the lines of a unified diff."""
        old, new = (
            [f"{line}\n" for line in each.decode().removesuffix("\n").split("\n")]
            for each in (self.old, self.new or self.old)
        )
        return [*unified_diff(old, new, self.path.name, self.path.name)]

    @property
    def obstacle(self) -> str | None:
        """Why the change has to be made by hand."""
        if self.new is None:
            return (
                f"{self.path} is written in a way that the editor cannot change safely, such as "
                "with an anchor that these settings share, or with comments inside brackets."
            )
        real = self.path.resolve()
        # The superuser may write to anything, and a file without write bits is still meant to stay.
        allowed = all(os.access(each, os.W_OK) for each in (real, real.parent))
        return (
            None if allowed and real.stat().st_mode & 0o222 else f"{self.path} is read-only here."
        )

    def save(self, registry: Registry, by: Author) -> None:
        """Record who makes the change, and only then make it, so that no edit lacks its author."""
        if self.new and not self.obstacle:
            try:
                record_edit(
                    registry, _parsed(self.old, self.path), _parsed(self.new, self.path), by
                )
            except ScorecardError as error:
                raise RefusedError(
                    f"Nothing was saved, since the store must record who edits. {error.public}"
                ) from None
        self.write()

    def write(self) -> None:
        if obstacle := self.obstacle:
            raise RefusedError(f"Nothing was saved. {obstacle}")
        real = self.path.resolve()
        try:
            with _writing, replacing(real) as scratch:
                scratch.write_bytes(self.new or b"")
                shutil.copymode(real, scratch)
                if real.read_bytes() != self.old:
                    raise _changed(self.path)
        except OSError as error:  # as when the file itself is a container's mount
            raise RefusedError(
                f"Nothing was saved. {self.path} cannot be replaced: {error.strerror}."
            ) from None


def _parsed(content: bytes, path: Path) -> Spec:
    return parse(Spec, parse_yaml(content, path, "spec"), str(path))


def _changed(path: Path) -> RefusedError:
    return RefusedError(f"Nothing was saved: {path} has changed since these edits were begun.")


class _AllText(VersionedResolver):
    """A resolver that reads every scalar as text, so that none is respelt when written."""

    @property
    def versioned_resolver(self) -> dict[Any, Any]:
        return {}


def rewritten(text: str, changes: Changes) -> str:
    """`text` with the changes made. It raises YAMLError where ruamel.yaml cannot read it, or
    would lose a comment."""
    mark = "\ufeff" * text.startswith("\ufeff")
    raw = re.findall(r".*\n|.+", text.removeprefix(mark))
    own = [line.rstrip("\r\n") + "\n" for line in raw]
    document = _yaml().load("".join(own))
    dumps = {indent: _lines(document, indent) for indent in _INDENTS}
    indent = min(dumps, key=lambda each: len(set(dumps[each]) - set(own)))
    for path, value in changes.items():
        _set(document, path, value)
    merged = _merged(dumps[indent], own, _lines(document, indent))
    # ruamel.yaml does not hold the comments inside brackets that span lines.
    if _comments(own) - _comments(dumps[indent]) - _comments(merged):
        raise YAMLError("A comment would be lost.")
    newline = "\r\n" if 2 * text.count("\r\n") > text.count("\n") else "\n"
    lines = [line.replace("\n", newline) for line in merged]
    for old, new, size in SequenceMatcher(None, own, merged, False).get_matching_blocks():
        ended = [line for line in raw[old : old + size] if line.endswith("\n")]
        lines[new : new + len(ended)] = ended
    return mark + "".join(lines)


def fragment(changes: Changes) -> str:
    """The new values alone, to copy into a file by hand."""
    document = CommentedMap()
    for path, value in changes.items():
        _set(document, path, value)
    return "".join(_lines(document, _INDENTS[0]))


def _comments(lines: list[str]) -> set[str]:
    return {*_COMMENT.findall("".join(lines))}


def _yaml() -> YAML:
    yaml = YAML()
    yaml.Resolver, yaml.preserve_quotes, yaml.width = _AllText, True, 2**30
    return yaml


def _lines(document: Any, indent: tuple[int, int, int]) -> list[str]:
    yaml, out = _yaml(), io.StringIO()
    yaml.indent(*indent)
    yaml.dump(document, out)
    return [f"{line}\n" for line in out.getvalue().split("\n")[:-1]]


def _set(mapping: CommentedMap, path: tuple[str, ...], value: Any) -> None:
    key, *rest = path
    if value is None and key not in mapping:
        return
    if rest:
        if not isinstance(mapping.get(key), dict):
            mapping[_node(key)] = CommentedMap()
        _set(mapping[key], tuple(rest), value)
    elif value is None:
        del mapping[key]
    elif isinstance(old := mapping.get(key), CommentedSeq) and isinstance(value, list | tuple):
        _edit_list(old, [_node(each) for each in value])
    else:
        mapping[_node(key)] = _node(value)


def _edit_list(old: CommentedSeq, new: list[Any]) -> None:
    """Change `old` to `new` in place, so that the items which stay keep their comments."""
    matcher = SequenceMatcher(None, [*map(_meaning, old)], [*map(_meaning, new)], autojunk=False)
    for kind, start, stop, first, last in reversed(matcher.get_opcodes()):
        if kind != "equal":
            for at in reversed(range(start, stop)):
                del old[at]
            for item in reversed(new[first:last]):
                old.insert(start, item)


def _meaning(node: Any) -> Hashable:
    if isinstance(node, dict):
        return frozenset((str(key), _meaning(each)) for key, each in node.items())
    return tuple(map(_meaning, node)) if isinstance(node, list) else str(node)


def _node(value: Any) -> Any:
    if isinstance(value, str):
        return value if scalar(value) == value else DoubleQuotedScalarString(value)
    if isinstance(value, dict):
        return CommentedMap({_node(key): _node(each) for key, each in value.items()})
    if not isinstance(value, list | tuple):
        return str(value).lower() if isinstance(value, bool) else exact(value)
    items = CommentedSeq(map(_node, value))
    short = len(str(value)) <= _LONGEST_LINE and all(isinstance(each, list) for each in items)
    if short or all(isinstance(each, str) for each in items):
        items.fa.set_flow_style()
    return items


def _merged(plain: list[str], own: list[str], edited: list[str]) -> list[str]:
    """`edited`, with the author's `own` lines wherever they differ from `plain` in style alone."""
    lines: list[list[str]] = [[line] for line in [*plain, ""]]
    edits = _differences(plain, edited)
    for start, stop, styled in _differences(plain, own):
        if not any(first < stop and start < last for first, last, _ in edits):
            _put(lines, start, stop, styled)
    for start, stop, new in edits:
        # With a key, ruamel.yaml removes the comments that follow it.
        new += [line for line in plain[start:stop] if line.lstrip()[:1] in "#" and line not in new]
        # ruamel.yaml adds a key below the comments that lead up to the next section.
        while start == stop > 0 and new[0][0] == " " and _leads_up(plain[start - 1], new[0]):
            start = stop = start - 1
        _put(lines, start, stop, new)
    return [line for each in lines for line in each]


def _leads_up(line: str, added: str) -> bool:
    outer = len(line) - len(line.lstrip()) < len(added) - len(added.lstrip())
    return not line.strip() or (outer and line.lstrip().startswith("#"))


def _put(lines: list[list[str]], start: int, stop: int, new: list[str]) -> None:
    lines[start:stop] = [[] for _ in range(start, stop)]
    lines[start] = new + lines[start]


def _differences(old: list[str], new: list[str]) -> list[tuple[int, int, list[str]]]:
    """Runs of `old`, each with its replacement. Lines that pair off are taken one by one."""
    found = []
    for kind, start, stop, first, last in SequenceMatcher(None, old, new, False).get_opcodes():
        if kind == "replace" and stop - start == last - first:
            found += [(start + i, start + i + 1, [new[first + i]]) for i in range(stop - start)]
        elif kind != "equal":
            found.append((start, stop, new[first:last]))
    return found
