"""Writes that either replace a file whole or leave it as it was.

The bytes go to a hidden file in the same folder, which takes the name only once it is on the disk.
"""

from __future__ import annotations

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from typing import IO, TypeAlias

Target: TypeAlias = str | os.PathLike[str] | IO[bytes]


@contextlib.contextmanager
def atomic_write(file: Target) -> Iterator[IO[bytes]]:
    """Yield a binary stream, whose bytes replace `file` if the block ends without an error.

    An open file, a pipe or a device cannot be replaced, and is written to directly.
    """
    if not isinstance(file, str | os.PathLike):
        if not hasattr(file, "write") or hasattr(file, "encoding"):
            raise TypeError(f"file must be a path or a file open for binary writing, got {file!r}")
        yield file
        return
    name = os.path.expanduser(file)
    if _is_special(name):
        with _naming(name), open(name, "wb") as stream:
            yield stream
        return

    destination = os.path.realpath(name)  # a symbolic link stays one
    temporary = _temporary_name(destination)
    with _naming(name, temporary, destination):
        _check_replaceable(name)
        try:
            with open(temporary, "xb") as stream:
                with contextlib.suppress(OSError):  # a new file, or a disk without permissions
                    os.chmod(temporary, stat.S_IMODE(os.stat(destination).st_mode))
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(temporary, destination)
        finally:
            with contextlib.suppress(OSError):
                os.unlink(temporary)


def check_writable(file: str | os.PathLike[str]) -> None:
    """Raise now, before a long run, the error that writing to `file` would raise at its end."""
    name = os.path.expanduser(file)
    if not _is_special(name):
        temporary = _temporary_name(os.path.realpath(name))
        with _naming(name, temporary):
            _check_replaceable(name)
            open(temporary, "xb").close()
            os.unlink(temporary)


def _is_special(name: str) -> bool:
    return os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))


def _check_replaceable(name: str) -> None:
    if os.path.isdir(name) or not os.path.basename(name):
        raise IsADirectoryError(errno.EISDIR, "Is a folder, not a file", name)
    if os.path.exists(name) and not os.access(name, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), name)


def _temporary_name(destination: str) -> str:
    folder, base = os.path.split(destination)
    return os.path.join(folder, f".{base[:50]}.{os.urandom(6).hex()}.tmp")


@contextlib.contextmanager
def _naming(name: str, *aliases: str) -> Iterator[None]:
    """Make errors speak of the file that was asked for."""
    try:
        yield
    except OSError as error:
        if error.errno is None or error.filename not in (None, *aliases):
            raise
        raise OSError(error.errno, error.strerror, name) from None
