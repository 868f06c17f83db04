"""The container of a model file: skops' ZIP archive, with a description and a checksum added."""

import hashlib
import io
import json
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any, BinaryIO

from cardiosleep.core import InputError
from cardiosleep.core._storage import check_format

MANIFEST = "cardiosleep.json"
SCHEMA = "schema.json"
MAX_BYTES = 512_000_000
MAX_JSON_BYTES = 64_000_000  # parsing multiplies it in memory
MAX_MEMBERS = 60_000
_FIELDS = {"model": str, "versions": dict, "channels": list | None, "covariates": list}
# Protocols 2 and later, protocols 0 and 1, and joblib's zlib, gzip, bz2, xz, lzma and lz4.
_PICKLE_STARTS = (
    *(b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"ccopy_reg"),
    *(b"x\x01", b"x^", b"x\x9c", b"x\xda", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"]\0\0", b'\x04"M'),
)
_ZIP_ERRORS = zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError

Members = dict[str, bytes]


def damaged(cause: object) -> InputError:
    """Return the error for a file that is not as it was written."""
    return InputError(
        f"The model file is damaged or cut short ({cause!s:.200}). Copy it again, or save the "
        "model again."
    )


def pack(members: Members, compression: int = zipfile.ZIP_STORED) -> bytes:
    """Return a ZIP archive of the members."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return buffer.getvalue()


def unpack(file: BinaryIO) -> Members:
    """Return an archive's members, after checking the sizes that it claims."""
    try:
        with zipfile.ZipFile(file) as archive:
            entries = archive.infolist()
            _check_entries(entries)
            members = {}
            for entry in entries:
                with archive.open(entry) as member:
                    # Without a count, zipfile inflates all there is before it trims to the claim.
                    members[entry.filename] = member.read(entry.file_size)
            return members
    except InputError:
        raise
    except (*_ZIP_ERRORS, ValueError, OverflowError) as error:
        raise damaged(error) from None


def _check_entries(entries: list[zipfile.ZipInfo]) -> None:
    sizes = (
        ("parts", len(entries), MAX_MEMBERS),
        ("bytes", sum(entry.file_size for entry in entries), MAX_BYTES),
        (
            "bytes of structure",
            sum(entry.file_size for entry in entries if entry.filename in (MANIFEST, SCHEMA)),
            MAX_JSON_BYTES,
        ),
    )
    for what, claimed, limit in sizes:
        if claimed > limit:
            raise InputError(
                f"The model claims {claimed:,} {what}, and the limit is {limit:,}. If it really "
                "is that large, store it with joblib."
            )
    # The other methods cannot be inflated a bounded piece at a time.
    if any(e.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for e in entries):
        raise damaged("it uses an unknown compression")


def _checksum(info: dict[str, Any], members: Members) -> str:
    parts = {name: hashlib.sha256(content).hexdigest() for name, content in members.items()}
    return hashlib.sha256(json.dumps([info, parts], sort_keys=True).encode()).hexdigest()


def seal(info: dict[str, Any], members: Members) -> bytes:
    """Return the content of a model file."""
    manifest = json.dumps({**info, "sha256": _checksum(info, members)}, indent=2)
    return pack({MANIFEST: manifest.encode(), **members}, zipfile.ZIP_DEFLATED)


def unseal(file: BinaryIO) -> tuple[dict[str, Any], Members]:
    """Return the description and skops' members, if the file is whole and of a known format."""
    members = unpack(file)
    if MANIFEST not in members:
        if SCHEMA in members:
            raise InputError(
                "It is a plain skops file, without cardiosleep's description. Load it with "
                "skops.io.load, and store it with save_model."
            )
        raise InputError("It is an archive, but not a model. Give a file that save_model wrote.")
    try:
        info = json.loads(members.pop(MANIFEST))
        version = info["format"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged("its description cannot be read") from None
    check_format(version)  # first, as a later format may have another checksum
    if info.pop("sha256", None) != _checksum(info, members):
        raise damaged("its checksum does not match")
    if SCHEMA not in members or not all(
        isinstance(info.get(name, ...), kind) for name, kind in _FIELDS.items()
    ):
        raise damaged("a part is missing")
    return info, members


def read_archive(path: Path) -> tuple[dict[str, Any], Members]:
    """Open a model file, and say what else it is if it is none."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("It is not a file. Give the path of a file that save_model wrote.")
    with path.open("rb") as file:
        start = file.read(16)
        if start.startswith(_PICKLE_STARTS):
            raise InputError(
                "It looks like a pickle or joblib file, which can run any code and is not opened "
                "here. If you trust it, load it with joblib.load and store it with save_model."
            )
        if not b"PK".startswith(start[:2]):
            raise InputError("It is not a model file. Give a file that save_model wrote.")
        if size > 2 * MAX_BYTES:
            raise InputError(f"It has {size:,} bytes, more than any model file. Check the path.")
        return unseal(file)
