from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, final

from typing_extensions import Self, Unpack

from ._errors import Mismatch

__version__: str

class _Readable(Protocol):
    def read(self, size: int, /) -> str | bytes: ...

_Source: TypeAlias = str | bytes | bytearray | memoryview | _Readable | Iterable[str] | Iterable[bytes]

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
    def each(self, lines: str | Iterable[str] | Iterable[bytes]) -> Iterator[Any]: ...

def main(arguments: list[str]) -> int: ...
