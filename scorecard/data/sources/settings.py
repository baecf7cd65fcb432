"""Where a table is kept, and how its files are laid out."""

import codecs
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from scorecard.schema import Schema

SPACES = "spaces"


class ReadOptions(Schema):
    """How a file is laid out. Each is detected; a message names the key when it cannot be."""

    delimiter: str | None = None
    """The character between cells, or `tab`. `spaces` means any run of them."""
    encoding: str | None = None
    """Such as `utf-8`, `cp1250` or `shift_jis`. A byte-order mark overrides it."""
    sheet: str | None = None
    """The sheet's name, in a workbook where more than one has data."""
    header_row: int | None = Field(None, ge=0)
    """The row of column names, counting from 1; 0 if there is none."""
    names: Annotated[
        tuple[str, ...], BeforeValidator(lambda n: n.split(",") if isinstance(n, str) else n)
    ] = ()
    """The columns' names, in order, for a file with no header. Else they are `column_1` and on."""
    footer_rows: int | None = Field(None, ge=0, le=1000)
    """How many rows that are not blank lie below the data."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark separates thousands."""
    day_first: bool | None = None
    """True if 01/07/2019 is 1 July, false if it is 7 January."""
    epoch: (
        Annotated[
            Literal[1900, 1960, 1970],
            BeforeValidator(lambda y: int(y) if str(y).isdecimal() else y),
        ]
        | None
    ) = None
    """Where dates written as day counts start: 1900 in Excel, 1960 in SAS and Stata, or 1970."""

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
        if (
            delimiter is not None
            and delimiter != SPACES
            and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0')
        ):
            raise ValueError("a delimiter is one ASCII character, or the word tab or spaces")
        return delimiter

    @field_validator("encoding")
    @classmethod
    def _known(cls, encoding: str | None) -> str | None:
        try:
            "".encode(encoding or "utf-8").decode(encoding or "utf-8")
            return encoding and codecs.lookup(encoding).name
        except (LookupError, ValueError):
            raise ValueError("there is no such encoding; try utf-8 or cp1252") from None


class ReadHints(ReadOptions):
    """The training file's options, used for another file only where detection is ambiguous."""


class Source(Schema):
    """Where a table is kept."""

    source: str = ""
    """A file, folder, glob or s3:// address. `{date}`, `{month}`, `{previous_month}`, `{year}`
    and patterns such as `{date:%Y%m}` are filled from the as-of date."""
    query: str | None = None
    """A SQL query to read instead. `:as_of` is bound to the as-of date."""
    url_env: str = Field("SCORECARD_DATABASE_URL", pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")
    """The name of the environment variable that holds the database's URL."""
    read: ReadOptions = ReadOptions()
    """How the files are laid out, where that cannot be detected."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.source) == bool(self.query):
            raise ValueError("give either source (a file, folder or s3:// address) or query")
        return self

    def read_from(self, source: str | None) -> Self:
        """These settings with `source`, if given, in place of their own source or query."""
        if source is None:
            return self
        own = self.source and Path(source).resolve() == Path(self.source).resolve()
        read = self.read if own or self.read == ReadOptions() else ReadHints(**dict(self.read))
        return self.model_copy(update={"source": source, "query": None, "read": read})

    def relative_to(self, folder: Path) -> Self:
        """These settings, with their relative paths taken from `folder`."""
        if not self.source or "://" in self.source:
            return self
        path = Path.home() / self.source[2:] if self.source[:2] == "~/" else folder / self.source
        return self.model_copy(update={"source": str(path.absolute())})
