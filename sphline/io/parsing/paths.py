"""Finding a file to read."""

from pathlib import Path

from sphline.base.errors import InputError
from sphline.base.files import PathLike, file_name


class MissingFileError(InputError, FileNotFoundError):
    """There is no such file. It can be caught as either kind of error."""


def existing_file(path: PathLike) -> Path:
    name = file_name(path)
    found = Path(name).expanduser()
    if not found.exists():
        raise MissingFileError(f"path is {name!r}, but there is no such file")
    if not found.is_file():
        raise InputError(f"path is {name!r}, which is not a regular file; give a file name")
    return found
