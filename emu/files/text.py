"""The one place where users' files are opened and decoded."""

import codecs
import gzip
import re
import stat
import zlib
from io import BufferedIOBase, BytesIO
from pathlib import Path

from emu.errors import InputError
from emu.limits import MAX_FILE_BYTES

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_AS_CSV = "Export its table as CSV"
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive. Unpack it, or use gzip",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook, or one with a password. Save it as a plain .xlsx, or as CSV",
    b"\xfd7zXZ": "packed with xz. Unpack it, or use gzip",
    b"BZh91AY": "packed with bzip2. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard. Unpack it, or use gzip",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it, or use gzip",
    b"%PDF-": f"a PDF document. {_AS_CSV}",
    b"PAR1\x15": f"a Parquet file. {_AS_CSV}",
    b"SQLite format 3": f"an SQLite database or a GeoPackage. {_AS_CSV}",
    b"\x89HDF": f"an HDF5 file. {_AS_CSV}",
    b"MATLAB 5.0 MAT-file": "a MATLAB file. Export its matrix with writematrix",
    b"MATLAB 7.3 MAT-file": "a MATLAB file. Export its matrix with writematrix",
    b"\x93NUMPY": "a NumPy array. Export it with numpy.savetxt",
    b"\x00\x00\x27\x0a": "a shapefile. Export its points as GeoJSON",
    b"\x80\x04\x95": "a Python pickle, which could run code. Export the graph with networkx.write_graphml",
    b"\x80\x05\x95": "a Python pickle, which could run code. Export the graph with networkx.write_graphml",
}
_NOT_CHARACTER_SETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape"}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}encoding\s*=\s*["']([\w.-]+)""")
_UNDECODED = re.compile("[\ud800-\udfff]")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path} is a folder. Name a file in it.")
        # Besides having no known end, a pipe could not be read again for the copy that is kept with the results.
        if not stat.S_ISREG(mode):
            raise InputError(f"{path} is a pipe or a device, which may never end. Save its content as a file.")
        with path.open("rb") as file:
            return _bounded(file, limit, f"{path} is")
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except ValueError:
        raise InputError(f"{quote(str(path))} has a character that no path may have. Check the path.") from None


def read_unzipped(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    data = read_bytes(path, limit)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _bounded(gzip.GzipFile(fileobj=BytesIO(data)), limit, f"{path}, unzipped, is")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Fetch or zip it again.") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return as_text(path, read_unzipped(path, limit))


def as_text(path: Path, data: bytes, encoding: str | None = None, key: str = "") -> str:
    """With plain newlines. `key` is the option that gave `encoding`.

    Bytes of an unknown code page are kept as lone surrogates, and the text then `is_undecoded`.
    """
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path} is {what}.")
    text = _decode(path, data, encoding, key)
    if "\0" in text:
        raise InputError(f"{path} is not text: it has zero bytes. Save it as UTF-8.")
    # Joined files have marks in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def is_undecoded(text: str) -> bool:
    return not text.isascii() and bool(_UNDECODED.search(text))


def quote(value: object) -> str:
    """A piece of a file for a message: short, and safe to print."""
    text = str(value)
    shown = "".join(letter if letter.isprintable() else " " if letter.isspace() else "?" for letter in text[:60])
    return f'"{shown}..."' if len(text) > 60 else f'"{shown}"'


def too_large(subject: str, limit: int = MAX_FILE_BYTES) -> InputError:
    return InputError(f"{subject} larger than the limit of {limit >> 20} MiB. Use a part of it.")


def _bounded(file: BufferedIOBase, limit: int, subject: str) -> bytes:
    """In pieces, as asking for the whole limit at once would reserve that much memory."""
    data = bytearray()
    while piece := file.read(1 << 16):
        data += piece
        if len(data) > limit:
            raise too_large(subject, limit)
    return bytes(data)


def _decode(path: Path, data: bytes, encoding: str | None, key: str) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is not None:
        given = f"{key} = {quote(encoding)}"
        codec = _codec(encoding, given)
        if marked and not marked.startswith(codec.removesuffix("-sig")):
            raise InputError(f"{given} would be ignored, as {path} is marked as {marked}. Remove it.")
        return _strictly(path, data, marked or codec, f"Correct {given}")
    if known := marked or _wide(data):
        return _strictly(path, data, known, "Save it as UTF-8")
    if declared := _DECLARED.match(data):
        codec = _codec(declared[1].decode(), f"{path}: encoding={quote(declared[1].decode())}")
        # A declaration that can be read as ASCII is not UTF-16, whatever it says.
        if not codec.startswith("utf"):
            return _strictly(path, data, codec, "Correct its XML declaration")
    return data.decode("utf-8", "surrogateescape")


def _wide(data: bytes) -> str | None:
    """UTF-16 with no mark: digits and separators leave every other byte zero."""
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(data[:4000]) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _codec(name: str, given: str) -> str:
    try:
        "a".encode(name)
        if (codec := codecs.lookup(name).name) not in _NOT_CHARACTER_SETS:
            return codec
    except (LookupError, ValueError):
        pass
    raise InputError(f'{given} is not an encoding. Use a name such as "utf-8", "cp1252" or "shift_jis".')


def _strictly(path: Path, data: bytes, codec: str, way_out: str) -> str:
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(codec, "replace").count("\n") + 1
        raise InputError(f"{path}, line {line}: byte {error.start} is not {codec}. {way_out}.") from None
