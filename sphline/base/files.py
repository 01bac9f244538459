"""Writing files whole or not at all."""

import os
import reprlib
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from sphline.base.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def file_name(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, but is {reprlib.repr(path)}")
    return os.fspath(path)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path of the same name, which takes the place of `path` if the block succeeds."""
    target = Path(file_name(path)).expanduser().resolve()
    if not target.parent.is_dir():
        raise InputError(f"path is {str(path)!r}, but the folder {str(target.parent)!r} does not exist")
    if target.exists() and not target.is_file():
        raise InputError(f"path is {str(path)!r}, which is not a regular file; give a file name")
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".sphline-") as folder:
        scratch = Path(folder, Path(path).name)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
