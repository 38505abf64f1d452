"""From a text file's bytes, compressed and encoded in any usual way, to UTF-8 with plain newlines."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _unzip(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [
            n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")
        ]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise ValueError("it is a spreadsheet workbook. Save the sheet as CSV.")
        if len(names) != 1:
            raise ValueError(
                f"the archive holds {len(names)} files. Unpack the one with the samples."
            )
        return archive.read(names[0])


_UNPACKERS = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
    b"PK\x03\x04": _unzip,
}


def _unpacked(data: bytes) -> bytes:
    for magic, unpack in _UNPACKERS.items():
        if data.startswith(magic):
            try:
                return unpack(data)
            except (OSError, EOFError, lzma.LZMAError, zlib.error, zipfile.BadZipFile) as error:
                raise ValueError(f"it is truncated or damaged ({error}). Copy it again.") from None
    return data


def _marked_encoding(data: bytes) -> str | None:
    head = data[:4096]
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def read_text(path: Path, encoding: str | None) -> tuple[bytes, bool]:
    """The text as UTF-8, and whether its code page had to be guessed."""
    data = _unpacked(path.read_bytes())
    guessed = False
    encoding = encoding or _marked_encoding(data)
    if encoding is not None or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except LookupError:
            raise ValueError(
                f"{encoding!r} is not an encoding. Try utf-8, cp1252 or cp1251."
            ) from None
        except UnicodeDecodeError as error:
            if encoding is not None:
                line = data.count(b"\n", 0, error.start) + 1
                raise ValueError(
                    f"line {line} is not valid {encoding}. Name another encoding."
                ) from None
            text = data.decode("cp1252", errors="backslashreplace")
            guessed = True
        data = text.replace("\ufeff", "").encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a")
    if (at := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, at) + 1
        raise ValueError(
            f"line {line} holds binary data. It must be delimited text, Parquet, netCDF or Zarr."
        )
    return data, guessed
