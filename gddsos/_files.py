"""The one place where files are decoded, and where they are written."""

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from gddsos.errors import InputError, TooLargeError

StrPath = str | os.PathLike[str]

MAX_FILE_BYTES = 2**30

_GZIP_MARK = b"\x1f\x8b"
_CHUNK_BYTES = 2**20  # read at a time, so that little is unpacked beyond the limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def suffix(path: StrPath) -> str:
    """The ending that names a file's format, in lower case: `.pip` for `a.pip` and `A.PIP.gz`."""
    name = Path(path)
    return Path(name.stem if _is_named_gzip(name) else name).suffix.lower()


def read_bytes(path: StrPath, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file, unpacked if it is gzip. The limit holds before and after that."""
    try:
        size = os.stat(path).st_size
        if size > limit:
            raise TooLargeError(f"{path}: the file has {size:,} bytes; the limit is {limit:,}")
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    return _unpacked(data, path, limit) if data.startswith(_GZIP_MARK) else data


def _unpacked(data: bytes, path: StrPath, limit: int) -> bytes:
    content = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                if content.tell() + len(chunk) > limit:
                    raise TooLargeError(
                        f"{path}: the file unpacks to more than {limit:,} bytes, the limit"
                    )
                content.write(chunk)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data is damaged or cut short") from error
    return content.getvalue()


def read_text(path: StrPath, limit: int = MAX_FILE_BYTES) -> str:
    """The text of a file, unpacked if it is gzip, with line ends as `\\n`.

    A byte that is not valid in the file's encoding becomes U+FFFD. It is harmless in a comment;
    anywhere else the reader must refuse it, since the code page cannot be known.
    """
    data = read_bytes(path, limit)
    text = data.decode(_encoding(data), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) // 3:  # UTF-16 with no mark: ASCII leaves every other byte zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


@contextmanager
def atomic_writer(path: StrPath) -> Iterator[TextIO]:
    """Write UTF-8 text so that `path` holds either its old content or all of the new.

    A name that ends in `.gz` gets gzip data.
    """
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with _text_stream(file.fileno(), _is_named_gzip(path)) as stream:
                yield stream
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if draft.exists():
            draft.unlink()


@contextmanager
def _text_stream(descriptor: int, is_packed: bool) -> Iterator[TextIO]:
    """Text into an open file. All of it has been written on exit, and the file stays open."""
    with open(descriptor, "wb", closefd=False) as file:
        # With no name and no time in the header, the same text gives the same bytes.
        sink = gzip.GzipFile("", "wb", fileobj=file, mtime=0) if is_packed else file
        with io.TextIOWrapper(sink, encoding="utf-8", newline="") as stream:
            yield stream


def _is_named_gzip(path: StrPath) -> bool:
    return Path(path).suffix.lower() == ".gz"
