"""A Zarr folder of finished chunks, from which a sweep can resume.

Zarr encodes into memory, and each file then takes its place whole, after reaching the disk. A chunk's
`solved` file goes last. So wherever the process dies, a point that is marked solved has all its values.
"""

import builtins
import json
import os
import reprlib
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from sphline.base import errors
from sphline.base.checks import Shape
from sphline.base.errors import InputError, require
from sphline.base.files import replacing
from sphline.sweep.axes import Tiling, slices_of
from sphline.sweep.dataset import Labels
from sphline.sweep.notices import Notice
from sphline.sweep.plan import FAILURE, SOLVED, Chunk, Plan
from sphline.sweep.storage.identity import Identity

FORMAT_VERSION = 1
_VERSION, _RECORD = "sphline_sweep_version", "sphline_sweep"  # attributes of the root group
_ROOT = "zarr.json"
_NOTICES = "sweep-log/warnings"  # one JSON text for each chunk
_SCRATCH = ".sphline-"  # what `replacing` leaves when it is killed
_LOADED_BYTES = 2**30  # a larger Dataset is read from the store on demand
_MOST_NAMED = 6


class Store:
    """Looks at the folder when it is made, and writes nothing before `open`."""

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike) or "://" in str(path) or not str(path):
            raise InputError(
                f"store must name a local folder, such as 'map.zarr', but is {reprlib.repr(path)}"
            )
        self._zarr = require("zarr", "zarr")
        self._name, self._path = repr(os.fspath(path)), Path(path).expanduser().resolve()
        self.identity, self.chunk = self._recorded()

    def _recorded(self) -> tuple[Identity | None, Shape | None]:
        path = self._path
        if not path.parent.is_dir():
            raise InputError(f"store is {self._name}, but the folder {str(path.parent)!r} does not exist")
        if not path.exists() or (path.is_dir() and all(f.name.startswith(_SCRATCH) for f in path.iterdir())):
            return None, None
        try:
            attributes = json.loads((path / _ROOT).read_bytes())["attributes"]
            if (version := attributes[_VERSION]) == FORMAT_VERSION:
                record = json.loads(attributes[_RECORD])
                return Identity(**record["identity"]), tuple(record["chunk"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"store is {self._name}, which exists and is not the store of a sweep; give a new folder"
            ) from None
        raise InputError(
            f"store {self._name} has format version {version!r}, but this sphline knows only version "
            f"{FORMAT_VERSION}; use the sphline that made it, or give a new folder"
        )

    def open(self, plan: Plan, tiling: Tiling, labels: Labels, identity: Identity, check_code: bool) -> None:
        """Refuse the store of another sweep, and write whatever describes this one and is not yet there."""
        if self._recorded() != (self.identity, self.chunk):
            raise InputError(f"store {self._name} has just been taken by another sweep; give a new folder")
        if self.identity is not None:
            if found := identity.differences(self.identity, check_code):
                mend = "Give a new folder, or delete this one"
                if not identity.differences(self.identity, False):
                    mend += ". If the change cannot alter a finished point, pass check_code=False"
                named = ", ".join(found[:_MOST_NAMED])
                raise InputError(
                    f"store {self._name} was made by a different sweep: it differs in {named}. {mend}"
                )
            identity = identity._replace(state=sorted({*identity.state, *self.identity.state}))
        self._tiling, self._labels = tiling, labels
        self._files: dict[str, Any] = {}  # encoded, and not yet on the disk
        self._lay_out(plan, json.dumps({"identity": identity._asdict(), "chunk": tiling.chunk}))
        self._on_disk = {name: self._zarr.open_array(self._path / name, mode="r") for name in self._encoders}

    def _lay_out(self, plan: Plan, record: str) -> None:
        frame, dims, attrs, coordinates = self._labels
        tiling, memory = self._tiling, self._zarr.storage.MemoryStore(self._files)
        frame = frame.assign_attrs({_VERSION: FORMAT_VERSION, _RECORD: record})
        with warnings.catch_warnings(
            action="ignore"
        ):  # of parts of Zarr that are not yet in its specification
            frame.to_zarr(memory, zarr_format=3, consolidated=False)
            group = self._zarr.open_group(memory)
            group.attrs["coordinates"] = " ".join(
                [*(c for c in frame.coords if c not in frame.dims), *coordinates]
            )
            claim = self._files[_ROOT].to_bytes()
            self._encoders = {
                name: group.create_array(
                    name,
                    shape=tiling.shape + variable.shape,
                    chunks=tiling.chunk + variable.shape,
                    dtype=type(variable.blank),
                    fill_value=variable.blank,
                    dimension_names=dims[name],
                    attributes=attrs[name],
                    chunk_key_encoding={"name": "default", "separator": "."},
                    config={"write_empty_chunks": True},
                )
                for name, variable in plan.variables.items()
            }
            self._encoders[_NOTICES] = group.create_array(
                _NOTICES,
                shape=tiling.counts,
                chunks=(1,) * len(tiling.shape),
                dtype=str,
                dimension_names=[f"{axis.name}_chunk" for axis in plan.recipe.axes],
                chunk_key_encoding={"name": "default", "separator": "."},
            )
            self._zarr.consolidate_metadata(memory)
        if self.identity is None:
            self._put(_ROOT, claim)  # from here on the folder is known to be this sweep's
        if (
            len({key.lower() for key in self._files}) < len(self._files)
            and (self._path / _ROOT.upper()).exists()
        ):
            raise InputError(
                "two axes or quantities differ only in case, which this disk ignores; rename one"
            )
        for key in sorted(self._files, key=lambda key: key == _ROOT):
            file, content = self._path / key, self._files.pop(key).to_bytes()
            if not file.is_file() or not _same(file, content):
                self._put(key, content)

    def _put(self, key: str, content: bytes) -> None:
        (self._path / key).parent.mkdir(parents=True, exist_ok=True)
        with replacing(self._path / key) as scratch:
            scratch.write_bytes(content)

    def _index(self, number: int) -> Shape:
        return tuple(map(int, np.unravel_index(number, self._tiling.counts)))

    def _key(self, name: str, number: int) -> str:
        index = self._index(number) + (0,) * (self._encoders[name].ndim - len(self._tiling.shape))
        return f"{name}/{self._encoders[name].metadata.encode_chunk_key(index)}"

    def read(self, number: int) -> Chunk | None:
        """What an earlier run finished of a chunk, or None if any of its files is missing or damaged."""
        names = list(reversed(self._labels.dims))
        if not all((self._path / self._key(name, number)).is_file() for name in names):
            return None
        place = slices_of(self._tiling.box(number))
        try:
            arrays = {name: self._on_disk[name][place] for name in names}
            notices = json.loads(str(self._on_disk[_NOTICES][self._index(number)]) or "[]")
        except (RuntimeError, ValueError):
            return None
        arrays[FAILURE] = arrays[FAILURE].astype(object)
        return Chunk(arrays, [Notice(_category(lineage), *rest) for lineage, *rest in notices])

    def write(self, number: int, chunk: Chunk) -> None:
        if chunk.notices:
            rows = [
                [[kind.__name__ for kind in category.__mro__], *rest] for category, *rest in chunk.notices
            ]
            self._save(_NOTICES, number, self._index(number), json.dumps(rows))
        place = slices_of(self._tiling.box(number))
        for name in sorted(chunk.arrays, key=lambda name: name == SOLVED):
            self._save(name, number, place, chunk.arrays[name])

    def _save(self, name: str, number: int, place: Any, values: Any) -> None:
        self._encoders[name][place] = values
        key = self._key(name, number)
        self._put(key, self._files.pop(key).to_bytes())

    def dataset(self) -> Any:
        stored = require("xarray", "sweep").open_zarr(self._path, chunks=None)
        frame, dims, _, coordinates = self._labels
        found = frame.assign({name: stored[name].variable for name in dims}).set_coords(coordinates)
        if found.nbytes > _LOADED_BYTES:
            return found
        found = found.load().drop_encoding()
        return found.assign_coords({FAILURE: found[FAILURE].variable.astype(object)})


def _same(file: Path, content: bytes) -> bool:
    """Some versions of Zarr write the keys of their JSON in an order that differs between processes."""
    stored = file.read_bytes()
    try:
        return stored == content or (file.name == _ROOT and json.loads(stored) == json.loads(content))
    except ValueError:
        return False


def _category(lineage: list[str]) -> type[Warning]:
    """The nearest class of a stored warning that is sphline's or Python's."""
    kinds = (getattr(errors, name, getattr(builtins, name, None)) for name in lineage)
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Warning)), UserWarning)
