"""Reads files as people save them, for the native part."""

import codecs
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

from ._errors import Error, GrammarError

SIZE = 1 << 16
UTF_16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def source_text(contents: bytes) -> str:
    """The text of a grammar's file."""
    try:
        text = contents.decode("utf-16" if contents.startswith(UTF_16_MARKS) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = contents.count(b"\n", 0, error.start) + 1
        raise GrammarError(f"line {line} of the grammar is not valid {error.encoding}", line) from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def pieces(source: Any, is_text: bool, converts_line_ends: bool) -> Iterator[str | bytes]:
    """A source as pieces. An open file of text loses its byte-order mark, and may have CRLF read as LF."""
    if isinstance(source, str | bytes):
        return iter([source])
    if isinstance(source, bytearray | memoryview):
        return iter([bytes(source)])
    if not hasattr(source, "read"):
        given: Iterable[str | bytes] = source
        return iter(given)
    read = getattr(source, "read1", source.read)
    contents = until_empty(lambda: read(SIZE))
    if not is_text:
        return contents
    return with_line_feeds(as_utf_8(contents)) if converts_line_ends else as_utf_8(contents)


def until_empty(read: Callable[[], Any]) -> Iterator[Any]:
    while piece := read():
        yield piece


def as_utf_8(contents: Iterator[str | bytes]) -> Iterator[bytes]:
    encoded = (piece.encode() if isinstance(piece, str) else piece for piece in contents)
    start = b""
    for piece in encoded:
        start += piece
        if not any(len(mark) > len(start) and mark.startswith(start) for mark in (codecs.BOM_UTF8, *UTF_16_MARKS)):
            break
    if start.startswith(UTF_16_MARKS):
        yield from (text.encode() for text in codecs.iterdecode(chain([start], encoded), "utf-16"))
    else:
        yield start.removeprefix(codecs.BOM_UTF8)
        yield from encoded


def with_line_feeds(contents: Iterator[bytes]) -> Iterator[bytes]:
    """Reads CRLF as LF if the first line ends in it."""
    held = b""
    has_pairs = False
    for piece in contents:
        piece = held + piece
        end = -1 if has_pairs else piece.find(b"\n")
        if end >= 0 and not piece.endswith(b"\r", 0, end):
            yield piece
            yield from contents
            return
        has_pairs = has_pairs or end >= 0
        held = b"\r" if piece.endswith(b"\r") else b""
        yield piece.removesuffix(held).replace(b"\r\n", b"\n")
    yield held


def split_lines(split: Callable[[Any], Any], lines: Iterable[str | bytes] | str) -> Iterator[Any]:
    """Splits each line without its end, and gives an error the number of its line."""
    every = lines.removesuffix("\n").split("\n") if isinstance(lines, str) and lines else lines
    for number, line in enumerate(every, 1):
        if isinstance(line, str):
            line = line.removeprefix("\ufeff" if number == 1 else "").removesuffix("\n").removesuffix("\r")
        else:
            line = line.removeprefix(codecs.BOM_UTF8 if number == 1 else b"").removesuffix(b"\n").removesuffix(b"\r")
        try:
            yield split(line)
        except Error as error:
            error.line = number
            error.args = (str(error).replace("line 1,", f"line {number},", 1),)
            raise
