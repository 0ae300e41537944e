from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, final

from typing_extensions import Self, Unpack

from ._errors import Error, Mismatch

__version__: str

class _Readable(Protocol):
    def read(self, size: int, /) -> str | bytes: ...

_Source: TypeAlias = str | bytes | bytearray | memoryview | _Readable | Iterable[str] | Iterable[bytes]

class _ArrowArray(Protocol):
    def __arrow_c_array__(self, requested_schema: object | None = None) -> tuple[object, object]: ...

class _ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...

_File: TypeAlias = str | PathLike[str] | _Readable
_Lines: TypeAlias = Iterable[str] | Iterable[bytes] | _ArrowArray | _ArrowStream

class _LineOptions(TypedDict, total=False):
    encoding: str | None
    lossy: bool
    skip: int
    skip_blank: bool
    header: bool
    threads: int | None
    on_mismatch: Callable[[Mismatch], object] | None
    on_error: Callable[[Error], object] | None

class _FileOptions(_LineOptions, total=False):
    newlines: Literal["auto", "keep", "lf"]
    decompress: bool

class _RunOptions(TypedDict, total=False):
    presets: Mapping[str, str]
    define: str
    functions: Mapping[str, Callable[..., object]]
    engine: Literal["auto", "interpreter", "native"]
    max_steps: int
    max_depth: int
    max_memory: int

class _GrammarOptions(_RunOptions, total=False):
    rule: str
    case: bool
    input: Literal["text", "binary", "block"]
    rollback: bool
    includes: str | PathLike[str] | Mapping[str, str]

class _SplitOptions(TypedDict, total=False):
    presets: Mapping[str, str]
    strict: bool
    count_bytes: bool
    encoding: str

class _TemplateOptions(_SplitOptions, total=False):
    notation: Literal["rexx", "lisp", "forth"]
    fold: Literal["upper", "lower"]
    caseless: bool

@final
class Grammar:
    def __new__(cls, source: str, **options: Unpack[_GrammarOptions]) -> Self: ...
    @staticmethod
    def from_rules(rules: str, **options: Unpack[_GrammarOptions]) -> Grammar: ...
    @staticmethod
    def from_file(path: str | PathLike[str], **options: Unpack[_GrammarOptions]) -> Grammar: ...
    @staticmethod
    def load(program: bytes, **options: Unpack[_RunOptions]) -> Grammar: ...
    def save(self) -> bytes: ...
    @property
    def fields(self) -> list[str]: ...
    def parse(self, input: str | bytes, *, partial: bool = False) -> Any: ...
    def matches(self, input: str | bytes, *, partial: bool = False) -> bool: ...
    def each(self, source: _Source, *, on_mismatch: Callable[[Mismatch], object] | None = None) -> Records: ...
    def find(self, source: _Source) -> Records: ...
    def read(
        self,
        source: _File | Sequence[_File],
        by: Literal["lines", "each", "find", "whole"] = "lines",
        **options: Unpack[_FileOptions],
    ) -> Table: ...
    def read_lines(self, lines: _Lines, **options: Unpack[_LineOptions]) -> Table: ...

@final
class Table:
    def __iter__(self) -> Records: ...
    def __arrow_c_schema__(self) -> object: ...
    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...
    def to_pandas(self) -> Any: ...

@final
class Records:
    def __iter__(self) -> Self: ...
    def __next__(self) -> Any: ...

@final
class Template:
    def __new__(cls, source: str, **options: Unpack[_TemplateOptions]) -> Self: ...
    @staticmethod
    def load(program: bytes, **options: Unpack[_SplitOptions]) -> Template: ...
    def save(self) -> bytes: ...
    @property
    def fields(self) -> list[str]: ...
    def split(self, line: str | bytes) -> Any: ...
    def each(self, lines: str | Iterable[str] | Iterable[bytes]) -> Records: ...
    def read(
        self,
        source: _File | Sequence[_File],
        by: Literal["lines", "whole"] = "lines",
        *,
        record_length: int | Literal["rdw"] | None = None,
        **options: Unpack[_FileOptions],
    ) -> Table: ...
    def read_lines(self, lines: _Lines, **options: Unpack[_LineOptions]) -> Table: ...

def main(arguments: list[str]) -> int: ...
