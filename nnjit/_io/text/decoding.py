"""From a text file's bytes, encoded in any usual way, to UTF-8 with plain newlines."""

import codecs

_LONGEST_LINE = 2**20  # bytes
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > _LONGEST_LINE:
        end = data.rfind(b"\n", start, start + _LONGEST_LINE + 1)
        if end < 0:
            line = data.count(b"\n", 0, start) + 1
            raise ValueError(f"line {line} is longer than 1 MB, which is the limit for a row.")
        start = end + 1


def _marked_encoding(data: bytes) -> str | None:
    head = data[:4096]
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and head.count(0) < 0.55 * len(head):
            return encoding
    return None


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text as UTF-8, and whether its code page had to be guessed."""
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
        raise ValueError(f"line {line} holds binary data, in no format that nnjit knows.")
    _check_line_lengths(data)
    return data, guessed
