"""Where a survey's bytes come from: a file, a pipe, or the inside of a compressed file."""

import bz2
import contextlib
import dataclasses
import gzip
import io
import lzma
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from .._base.errors import TooLargeError
from .._base.memory import available_memory

STANDARD_INPUT = "-"
ZIP_MAGIC = b"PK\x03\x04"
_HEAD = 8192  # bytes that tell a format
_PIECE = 2**24
# Tables of numbers pack to a tenth or so. Far beyond that, a large file is damaged or made to harm.
_MOST_EXPANSION = 200
_ALWAYS_ALLOWED = 2**28
_UNPACKERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)


def check_unpacked_size(size: int, packed_size: int | None) -> None:
    """Raise unless so many bytes may be unpacked, or taken from a pipe, into memory."""
    if packed_size is not None and size > max(_ALWAYS_ALLOWED, _MOST_EXPANSION * packed_size):
        raise ValueError(
            f"it unpacks to over {_MOST_EXPANSION} times its size, which is the limit. If it is a "
            "survey, unpack it first."
        )
    if size > _PIECE and 2 * size > available_memory():
        raise TooLargeError(
            f"it unpacks to over {size / 1e9:.2f} GB, and the limit is a third of the free memory. "
            "Split it, or convert it to Parquet."
        )


def _read_within_limits(stream: IO[Any], packed: IO[bytes] | None = None) -> bytes:
    """All of a stream, which may be unpacking the file `packed`."""
    whole = io.BytesIO()
    while piece := stream.read(_PIECE):
        whole.write(piece.encode() if isinstance(piece, str) else piece)
        check_unpacked_size(whole.tell(), None if packed is None else packed.tell())
    return whole.getvalue()


@dataclasses.dataclass(frozen=True)
class Source:
    """A file or a folder at `path`. Or bytes in memory, for which that is only a name."""

    path: Path
    head: bytes
    in_memory: bytes | None = None

    @classmethod
    def of_bytes(cls, name: Path, data: bytes) -> "Source":
        """From bytes in memory."""
        return cls(name, data[:_HEAD], data)

    @classmethod
    def of(cls, given: Any) -> "Source":
        """From a path, "-" or an open file. What can be read only once is read now."""
        if hasattr(given, "read"):
            name = Path(str(getattr(given, "name", "the stream")))
            return cls.of_bytes(name, _read_within_limits(given))
        path = Path(given).expanduser()
        if str(path) == STANDARD_INPUT:
            return cls.of_bytes(Path("standard input"), _read_within_limits(sys.stdin.buffer))
        if path.is_dir():
            return cls(path, b"")
        with path.open("rb") as file:
            if path.is_file():
                return cls(path, file.read(_HEAD))
            return cls.of_bytes(path, _read_within_limits(file))

    @property
    def suffix(self) -> str:
        """Its extension, in lower case."""
        return self.path.suffix.lower()

    @property
    def is_folder(self) -> bool:
        """Whether it is a folder."""
        return self.in_memory is None and self.path.is_dir()

    @property
    def size(self) -> int:
        """In bytes."""
        return self.path.stat().st_size if self.in_memory is None else len(self.in_memory)

    def open(self) -> IO[bytes]:
        """As a binary file."""
        return self.path.open("rb") if self.in_memory is None else io.BytesIO(self.in_memory)

    @contextlib.contextmanager
    def on_disk(self, suffix: str) -> Iterator[Path]:
        """A path with its bytes, for libraries that need one. A temporary one has this suffix."""
        if self.in_memory is None:
            yield self.path.absolute()
            return
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"survey{suffix}")
            path.write_bytes(self.in_memory)
            yield path

    def members(self) -> list[str]:
        """The files in it, if it is a zip archive, which must keep to the limits of size."""
        if not self.head.startswith(ZIP_MAGIC):
            return []
        with _reporting_damage(), self.open() as file, zipfile.ZipFile(file) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        check_unpacked_size(sum(entry.file_size for entry in entries), self.size)
        return [entry.filename for entry in entries if not entry.filename.startswith("__MACOSX")]

    def unpacked(self) -> "Source | None":
        """What is inside, if it is compressed."""
        for magic, unpack in _UNPACKERS.items():
            if re.match(magic, self.head):
                with _reporting_damage(), self.open() as file, unpack(file) as inner:
                    data = _read_within_limits(inner, file)
                return Source.of_bytes(self.path.with_suffix(""), data)
        if not self.head.startswith(ZIP_MAGIC):
            return None
        names = self.members()
        if len(names) != 1:
            raise ValueError(
                f"the archive holds {len(names)} files. Unpack those with the samples."
            )
        with _reporting_damage(), self.open() as file, zipfile.ZipFile(file) as archive:
            return Source.of_bytes(Path(names[0]), archive.read(names[0]))


@contextlib.contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(f"it is truncated or damaged ({error}). Copy it again.") from None


@contextlib.contextmanager
def naming_file(label: object) -> Iterator[None]:
    """Say of an error in reading which file it is in."""
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(f"Cannot read {label}: {error}") from None
    except (ValueError, OSError, RuntimeError, IndexError, KeyError) as error:
        raise ValueError(f"Cannot read {label}: {error}") from None
