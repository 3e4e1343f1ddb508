"""Writing a file in one step, so that a fault loses neither the old file nor the new result."""

from __future__ import annotations

import errno
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from crackplan.errors import StudyError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` only if the block succeeds.

    Windows will not replace a file that Excel has open. The new file is then kept under a nearby
    name, and the error gives that name.
    """
    target, source = Path(os.path.realpath(path)), os.fspath(path)
    check_writable(path)
    scratch = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):  # there may be no old file, and some file systems have no modes
            shutil.copymode(target, scratch)
        try:
            scratch.replace(target)
        except PermissionError:
            spare = scratch.rename(_free_name(target))
            raise StudyError(
                "this file is open in another program, such as Excel, or is read-only. It is "
                f"unchanged, and the result was written to {spare.name!r} beside it.",
                source,
            ) from None
    except OSError as error:
        raise StudyError(f"the file cannot be written: {_cause(error)}", source) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8, so that a reader sees the whole old file or the whole new one."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def check_writable(
    path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()
) -> None:
    """Refuse an output that cannot be written, or that is one of `inputs` under any name."""
    target, source = Path(os.path.realpath(path)), os.fspath(path)
    if not os.path.isdir(target.parent):
        raise StudyError(f"there is no folder {target.parent}; create it first.", source)
    if not os.access(target.parent, os.W_OK):
        raise StudyError(f"the folder {target.parent} is read-only; write elsewhere.", source)
    if not os.path.exists(target):
        return
    if not target.is_file():
        raise StudyError("this is a folder or a device; name a file to write.", source)
    if any(os.path.exists(other) and target.samefile(other) for other in inputs):
        raise StudyError("this is an input, which is never overwritten; name another file.", source)


def _free_name(target: Path) -> Path:
    """`plan (2).xlsx`, or the next such name that no file has."""
    names = (target.with_stem(f"{target.stem} ({number})") for number in itertools.count(2))
    return next(name for name in names if not os.path.lexists(name))


def _cause(error: OSError) -> str:
    if error.errno in _NO_ROOM:
        return "the disk is full. Free some space, or write to another disk."
    return f"{(error.strerror or str(error)).lower()}. Is it open in another program?"
