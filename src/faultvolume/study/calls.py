"""Call a library function with arguments that come from files and from JSON, and write its results.

A rule of the workflow names a function, and so does a figure of the report. Its inputs and settings
are that function's arguments, by name, and each argument's annotation says how to read it:

| Annotation | From a file | From a setting |
|---|---|---|
| `Path` | the path itself | |
| `Layers` | a table of layers, or an HDF5 file | its fields |
| any other dataclass | an HDF5 file | its fields |
| `DataSet` | an HDF5 file of any kind of data | |
| a named tuple, such as `Mechanism` | | its values |
| anything else | a JSON file | as it is |

`X | None` allows no file, and `Sequence[X]` any number, with folders opened.
"""

import dataclasses
import inspect
import json
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.arrays import Array
from faultvolume.files import files_under, replacing
from faultvolume.model.layers import Layers

if typing.TYPE_CHECKING:
    from faultvolume.settings import Call

Reader = Callable[[Path, Any], Any]


def find_function(name: str) -> Callable[..., Any]:
    """From its full name, such as faultvolume.inversion.averaged.solve.average."""
    module, _, function = name.rpartition(".")
    return getattr(import_module(module), function)


def read_file(path: Path, kind: Any) -> Any:
    if kind is Path:
        return path
    if kind is Layers and path.suffix != ".h5":
        from faultvolume.formats.earth.layers import read_layers  # most jobs read no table

        return read_layers(path)
    if dataclasses.is_dataclass(kind):
        from faultvolume.formats import hdf5  # the Snakefile imports this module, and needs no h5py

        return hdf5.read(path, typing.cast(Any, kind))
    return kind.read(path) if hasattr(kind, "read") else json.loads(path.read_text(encoding="utf-8"))


def load_arguments(
    function: Callable[..., Any],
    files: Mapping[str, Sequence[Path]],
    settings: Mapping[str, Any],
    read: Reader = read_file,
) -> dict[str, Any]:
    """The keyword arguments for `function`. A name that it lacks goes by the annotation of its `**`."""
    hints = typing.get_type_hints(function)
    parameters = inspect.signature(function).parameters.values()
    others = next((hints[each.name] for each in parameters if each.kind is each.VAR_KEYWORD), None)
    if others is None and (unknown := sorted({*files, *settings} - set(hints))):
        if bare := [each.name for each in parameters if each.name in unknown]:
            raise TypeError(
                f"annotate {', '.join(bare)} in {function.__name__}: the type says how to read it"
            )
        raise TypeError(f"{function.__name__} has no argument called {', '.join(unknown)}")
    if twice := sorted({*files} & {*settings}):
        raise TypeError(f"{function.__name__} got {', '.join(twice)} both as a file and as a setting")
    return {name: _from_files(paths, hints.get(name, others), read) for name, paths in files.items()} | {
        name: _from_json(value, hints.get(name, others)) for name, value in settings.items()
    }


def run(call: "Call", read: Reader = read_file, **given: Any) -> Any:
    """What the call returns in a job of the workflow. `given` are further arguments, already made."""
    function, settings = find_function(call.function), json.loads(to_json(call.settings))
    # `synthetic` is passed only to a function that has such an argument, as in a job.
    settings.pop("synthetic", None)
    if "synthetic" not in inspect.signature(function).parameters:
        given.pop("synthetic", None)
    files = {name: listed(paths) for name, paths in call.files.items()}
    return function(**load_arguments(function, files, settings, read), **given)


def listed(paths: str | Sequence[str | Path]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str) else list(map(Path, paths))


def _without_none(hint: Any) -> Any:
    if typing.get_origin(hint) in (types.UnionType, typing.Union):
        kinds = [kind for kind in typing.get_args(hint) if kind is not type(None)]
        return kinds[0] if len(kinds) == 1 else Any
    return hint


def _from_files(paths: Sequence[Path], hint: Any, read: Reader) -> Any:
    kind = _without_none(hint)
    if typing.get_origin(kind) in (Sequence, list):
        return [read(file, typing.get_args(kind)[0]) for path in paths for file in files_under(path)]
    if len(paths) > 1 or (typing.get_origin(kind) is tuple):
        raise TypeError(f"annotate the argument that takes {', '.join(map(str, paths))} as a Sequence")
    return read(paths[0], kind) if paths else None


def _from_json(value: Any, hint: Any) -> Any:
    kind: Any = _without_none(hint)
    origin, members = typing.get_origin(kind), typing.get_args(kind)
    if value is None or dataclasses.is_dataclass(value):
        return value
    if isinstance(kind, type) and issubclass(kind, Path | str):
        return kind(value)
    if kind == Array:
        return np.asarray(value)
    if origin in (Sequence, list):
        return [_from_json(item, members[0]) for item in value]
    if origin in (Mapping, dict):
        return {key: _from_json(item, members[1]) for key, item in value.items()}
    if origin is tuple:
        return tuple(value)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return kind(**{name: _from_json(item, hints[name]) for name, item in value.items()})
    return kind(*value) if isinstance(kind, type) and issubclass(kind, tuple) else value


def to_json(settings: Any) -> str:
    """Settings may hold dataclasses, arrays and paths, which `load_arguments` makes again."""

    def plain(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return str(value) if isinstance(value, Path) else value.tolist()

    return json.dumps(settings, default=plain)


def write_result(
    path: Path,
    result: Any,
    settings: Mapping[str, Any] | None = None,
    input_sha256: Mapping[str, str] | None = None,
) -> None:
    """Write what a function returned, whole or not at all.

    Parameters
    ----------
    path
        The file or folder to make.
    result
        A dataclass becomes an HDF5 file, and text or bytes are written as they are. Anything else
        becomes JSON if `path` ends in .json. Otherwise a mapping of file names to text or bytes
        becomes a folder.
    settings, input_sha256
        The provenance that an HDF5 file records.
    """
    if dataclasses.is_dataclass(result):
        from faultvolume.formats import hdf5

        hdf5.write(path, result, settings or {}, input_sha256 or {})
        return
    if path.suffix == ".json" and not isinstance(result, str | bytes):
        result = json.dumps(result, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
    with replacing(path) as scratch:
        if isinstance(result, Mapping):
            scratch.mkdir()
            for name, content in result.items():
                _write_plain(scratch / name, content)
        else:
            _write_plain(scratch, result)


def _write_plain(path: Path, content: str | bytes) -> None:
    path.write_bytes(content.encode() if isinstance(content, str) else content)
