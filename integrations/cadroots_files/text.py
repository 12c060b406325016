"""Turns the bytes of a text file into text, however it was saved."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress

from cadroots import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Without a mark, the zero bytes of the first two characters, which are ASCII, tell the encoding.
_ZERO_BYTES: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_EAST_ASIAN = {"big5", "cp932", "cp949", "cp950", "euc_jp", "euc_kr", "gb2312", "gbk", "shift_jis"}
_FIRST_THREE_BYTE_CHARACTER = "\u0800"
_NOT_ASCII = re.compile(r"[^\0-\x7f]")
_ASCII = bytes(range(32, 127))


def decode(data: bytes, declared: Callable[[bytes], str | None] = lambda data: None) -> str:
    """Return the text, with "\\n" for every line end. `declared` finds the encoding a file states.

    Editors re-encode a file and leave its declaration as it was, so the bytes come first: a
    byte-order mark, then valid UTF-8, then the declaration, then Windows-1252.
    """
    marked = (encoding for mark, encoding in _MARKS.items() if data.startswith(mark))
    wide = next(marked, None) or _ZERO_BYTES.get(tuple(byte == 0 for byte in data[:4]))
    if wide:
        try:
            text = data.decode(wide)
        except UnicodeDecodeError as error:
            raise InputError(f"damaged {wide} text at byte {error.start}: {error.reason}") from None
    else:
        text = _decode_narrow(data, _code_page(declared(data)))
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # padding, and the end mark of DOS
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_narrow(data: bytes, code_page: str) -> str:
    """Decode as UTF-8 if most of what is not ASCII is valid in it, and else by the code page.

    Bytes that mean nothing stay visible as escapes, which keeps different names different.
    """
    if data.isascii():
        return data.decode()
    wide = _NOT_ASCII.findall(data.decode("utf-8", "surrogateescape"))
    strays = sum("\udc80" <= character <= "\udcff" for character in wide)
    if code_page in _EAST_ASIAN:
        # Such a character can be valid UTF-8 of two bytes by chance; real UTF-8 gives it three.
        is_utf8 = not strays and max(wide) >= _FIRST_THREE_BYTE_CHARACTER
    else:
        is_utf8 = 2 * strays < len(wide)
    is_utf8 |= data.startswith(codecs.BOM_UTF8)
    return data.decode("utf-8" if is_utf8 else code_page, "backslashreplace")


def _code_page(name: str | None) -> str:
    """Return the codec of a declared legacy encoding, or Windows-1252 if it is none."""
    with suppress(LookupError, ValueError):
        codec = codecs.lookup(name or "").name
        legacy = not codec.startswith(("utf", "ascii")) and "escape" not in codec
        if legacy and _ASCII.decode(codec, "backslashreplace") == _ASCII.decode():
            return codec
    return "cp1252"
