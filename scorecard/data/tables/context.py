"""The state of one read: the options given, and what is detected about each file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from scorecard.data.sources.settings import ReadHints, ReadOptions
from scorecard.data.values.inputs import Input, header_key


class ReadContext:
    """One read of a source, which may be many files."""

    def __init__(
        self,
        options: ReadOptions,
        columns: Iterable[str] | None = None,
        inputs: Iterable[Input] = (),
    ) -> None:
        self.hints = options
        self.options = ReadOptions() if isinstance(options, ReadHints) else options
        self.inputs = {header_key(each.name): each for each in inputs}
        self.wanted = None if columns is None else set(map(header_key, columns))
        self.files: list[FileContext] = []
        self.logged = False
        """Whether the source is a decision log, whose text follows no file's conventions."""

    def wants(self, name: str) -> bool:
        return self.wanted is None or header_key(name) in self.wanted

    def begin(self, where: str) -> "FileContext":
        self.files.append(FileContext(where, self))
        return self.files[-1]

    @property
    def notes(self) -> list[str]:
        return [f"{file.where}: {note}." for file in self.files for note in file.notes]

    def formats(self, name: str) -> dict[str, Any]:
        """How the files write a column, where they agree, as fields of `Input`."""
        key = header_key(name)
        found: dict[str, set[Any]] = {
            "decimal": {file.decimals.get(key) for file in self.files} - {None},
            "day_first": {file.day_first.get(key) for file in self.files} - {None},
            "epoch": {self.hints.epoch} - {None},
            "type": {"category" for file in self.files if key in file.nominal},
        }
        return {option: values.pop() for option, values in found.items() if len(values) == 1}


@dataclass
class FileContext:
    """What has been found out about one file, or one query."""

    where: str
    reading: ReadContext
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    decimals: dict[str, str] = field(default_factory=dict)
    """The decimal mark of each column that has one, by `header_key`."""
    day_first: dict[str, bool] = field(default_factory=dict)
    nominal: set[str] = field(default_factory=set)
    """The columns that the file itself declares to be categories, by `header_key`."""
    writes_na: bool = False
    """Whether a column of numbers spells missing as NA."""

    @property
    def options(self) -> ReadOptions:
        """The read options that the user set for this file."""
        return self.reading.options

    @property
    def hints(self) -> ReadOptions:
        """The options set for this file or the training file, for when detection is ambiguous."""
        return self.reading.hints
