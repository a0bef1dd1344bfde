"""The bytes of files, from disk or from inside archives, within limits on their size.

Zip, tar, gzip, bzip2 and xz are opened in memory, so that nothing is ever written.
"""

import bz2
import gzip
import io
import lzma
import re
import stat
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from faultvolume.errors import InputError

# Limits on one reading. All of K-NET and KiK-net for a great earthquake is meant to fit.
FILE_BYTES = 2**30
TEXT_BYTES = 2**27
UNPACKED_BYTES = 4 * 2**30
MEMBERS = 100_000
NESTING = 6
SAMPLES = 300_000_000
_GIVE_LESS = "Give only the stations and the minutes around the earthquake."

_FETCH_AGAIN = "Fetch it again, or remove it."

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_REPACK = "Pack the records themselves, under plain relative names."


class LimitError(InputError):
    """A limit is passed. It ends the whole reading, since every later file would be refused too."""


@dataclass
class Budget:
    """What a reading has taken in so far, to be held against the limits."""

    unpacked_bytes: int = 0
    members: int = 0
    samples: int = 0

    def spend(self, source: str, *, unpacked_bytes: int = 0, members: int = 0, samples: int = 0) -> None:
        self.unpacked_bytes += unpacked_bytes
        self.members += members
        self.samples += samples
        for spent, limit, what in (
            (self.unpacked_bytes, UNPACKED_BYTES, "unpacked bytes"),
            (self.members, MEMBERS, "members of archives"),
            (self.samples, SAMPLES, "samples"),
        ):
            if spent > limit:
                raise LimitError(
                    f"{source} takes the records past the limit of {limit:,} {what}. {_GIVE_LESS}"
                )


def check_size(source: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{source} is larger than the limit of {limit / 2**20:g} MiB for one file. {_GIVE_LESS}"
        )


@dataclass(frozen=True)
class File:
    """The content of one file or member of an archive."""

    source: str
    """The path, or `archive/member`, for messages."""
    name: str
    """Without folders or the ending of its compression."""
    content: bytes

    def damaged(self, why: str, line: int | None = None) -> InputError:
        """The error to raise for a file that does not follow its format."""
        place = f", line {line}" if line else ""
        return InputError(f"{self.source}{place}: {why}. {_FETCH_AGAIN}")


@contextmanager
def reported(source: str, problems: list[str]) -> Iterator[None]:
    """Turn a failure to read one file into a problem, so that the other files are still read."""
    try:
        yield
    except LimitError:
        raise
    except InputError as error:
        problems.append(str(error))
    except Exception as error:  # ObsPy and the unpackers raise many types, bare Exception among them
        why = " ".join(str(error).split())[:200] or type(error).__name__
        problems.append(f"{source} is damaged ({why}). {_FETCH_AGAIN}")


def files_in(path: Path, budget: Budget, problems: list[str]) -> Iterator[File]:
    """The file itself, or all that it holds if it is an archive, however nested.

    Parameters
    ----------
    path : Path
    budget : Budget
        Shared by all the files of one reading.
    problems : list of str
        It gains a message for each file or member that cannot be opened.

    Yields
    ------
    File

    Raises
    ------
    LimitError
        If the budget is spent, or archives are nested too deep.
    """
    with reported(str(path), problems):
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not an ordinary file. Name the files of records.")
            check_size(str(path), path.stat().st_size, FILE_BYTES)
            file = File(str(path), path.name, path.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Check its path and permissions.") from error
        yield from _opened(file, 0, budget, problems)


def _opened(file: File, depth: int, budget: Budget, problems: list[str]) -> Iterator[File]:
    content = file.content
    if content[257:262] == b"ustar":
        inside = _tar_members(file, budget, problems)
    elif content.startswith((b"PK\3\4", b"PK\5\6")) and not file.name.lower().endswith((".xlsx", ".docx")):
        inside = _zip_members(file, budget, problems)
    elif opener := next((o for mark, o in _COMPRESSIONS.items() if re.match(mark, content)), None):
        inside = _decompressed(file, opener, budget)
    else:
        yield file
        return
    if depth >= NESTING:
        raise LimitError(f"{file.source} is packed more than {NESTING} layers deep. Unpack it first.")
    with reported(file.source, problems):
        for member in inside:
            yield from _opened(member, depth + 1, budget, problems)


def _decompressed(file: File, opener: Callable[[io.BytesIO], Any], budget: Budget) -> Iterator[File]:
    content = io.BytesIO()
    with opener(io.BytesIO(file.content)) as stream:
        # These formats do not state their size beforehand.
        while chunk := stream.read(2**22):
            content.write(chunk)
            budget.spend(file.source, unpacked_bytes=len(chunk))
            check_size(f"{file.source}, once unpacked,", content.tell(), FILE_BYTES)
    yield File(file.source, re.sub(r"(?i)\.(gz|bz2|xz)$", "", file.name), content.getvalue())


def _zip_members(file: File, budget: Budget, problems: list[str]) -> Iterator[File]:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        entries = archive.infolist()
        budget.spend(file.source, members=len(entries), unpacked_bytes=sum(e.file_size for e in entries))
        for entry in entries:
            source = f"{file.source}/{entry.filename}"
            with reported(source, problems):
                link = stat.S_ISLNK(entry.external_attr >> 16)
                if entry.is_dir() or not (name := _member_name(file, entry.filename, entry.file_size, link)):
                    continue
                if entry.flag_bits & 1:
                    raise InputError(f"{source} needs a password. Unpack the archive first.")
                with archive.open(entry) as stream:
                    yield File(source, name, stream.read(entry.file_size + 1))


def _tar_members(file: File, budget: Budget, problems: list[str]) -> Iterator[File]:
    with tarfile.open(fileobj=io.BytesIO(file.content), mode="r:", errors="replace") as archive:
        for entry in archive:
            source = f"{file.source}/{entry.name}"
            budget.spend(file.source, members=1, unpacked_bytes=entry.size)
            with reported(source, problems):
                if entry.isdir() or not (
                    name := _member_name(file, entry.name, entry.size, not entry.isfile())
                ):
                    continue
                if stream := archive.extractfile(entry):
                    yield File(source, name, stream.read())
        # The library takes a cut or a spoilt header for the end, which is truly a block of zeros.
        if file.content[archive.offset : archive.offset + tarfile.BLOCKSIZE] != bytes(tarfile.BLOCKSIZE):
            raise file.damaged(f"the archive breaks off at byte {archive.offset}")


def _member_name(archive: File, member: str, size: int, link: bool) -> str | None:
    """The member's own name, or None for the hidden files that macOS and others add."""
    parts = re.split(r"[/\\]", member)
    if ".." in parts or re.match(r"[/\\]|[A-Za-z]:[/\\]", member):
        raise InputError(f"{archive.source}: the member {member!r} points outside the archive. {_REPACK}")
    if "__MACOSX" in parts or parts[-1].startswith("."):
        return None
    if link:
        raise InputError(f"{archive.source}: the member {member!r} is a link or a device. {_REPACK}")
    check_size(f"{archive.source}/{member}", size, FILE_BYTES)
    return parts[-1]
