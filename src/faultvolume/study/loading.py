"""Read a config, check it, and say what is wrong in the user's terms."""

import codecs
import copy
import difflib
import json
import os
import typing
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from faultvolume.digests import PACKAGE
from faultvolume.errors import InputError
from faultvolume.model.layers import Layers
from faultvolume.model.tensors import Mechanism
from faultvolume.study.inputs import Inputs, NamedInputs
from faultvolume.study.plan import VolumeStudy
from faultvolume.study.settings import FOR_THE_BOX, EventSettings, Settings
from faultvolume.study.study import Study

# What `faultvolume init` writes where only the user knows the value.
PLACEHOLDER = "FILL_IN"


def validate(config: Mapping[str, Any], path: Path) -> Settings:
    try:
        return Settings.model_validate(config)
    except ValidationError as error:
        found = error.errors()
    problems = [_describe(problem) for problem in found if problem["input"] != PLACEHOLDER]
    if blanks := dict.fromkeys(
        ".".join(part for part in problem["loc"] if isinstance(part, str))
        for problem in found
        if problem["input"] == PLACEHOLDER
    ):
        problems.insert(0, f"replace {PLACEHOLDER} with your own value in {', '.join(blanks)}.")
    raise InputError("\n".join(f"{path}: {problem}" for problem in dict.fromkeys(problems)))


def validate_event(values: Mapping[str, Any]) -> EventSettings:
    """For `init`, whose options have the names of the event's keys."""
    try:
        return EventSettings.model_validate(values)
    except ValidationError as error:
        problems = [
            f"the event's {_describe(problem)} Set it with --{str(problem['loc'][0]).replace('_', '-')}."
            for problem in error.errors()
        ]
        raise InputError("\n".join(problems)) from None


def without_faulty_keys(config: Mapping[str, Any], path: Path, problems: list[str]) -> dict[str, Any]:
    """The config less what `validate` refuses, so that its files can be checked in the same go."""
    mended = copy.deepcopy(dict(config))
    try:
        validate(mended, path)
    except InputError as refusal:
        problems.append(str(refusal))
    while True:
        try:
            Settings.model_validate(mended)
        except ValidationError as error:
            if not _remove(mended, error.errors()[0]["loc"]):
                raise InputError("\n".join(problems)) from None
        else:
            return mended


def _remove(section: Any, location: Sequence[str | int]) -> bool:
    """Take out the deepest key on the way to a place."""
    if not (location and isinstance(section, dict) and location[0] in section):
        return False
    if not _remove(section[location[0]], location[1:]):
        del section[location[0]]
    return True


def _describe(problem: Mapping[str, Any]) -> str:
    # Pydantic puts the members of a union in the location too; they hold brackets or hyphens.
    location = [
        part for part in problem["loc"] if not str(part).startswith(("constrained-", "dict[", "[key]"))
    ]
    if problem["loc"][-1:] == ("[key]",):
        # A name that YAML read as a number is no place in a list.
        location[-1] = str(problem["input"])
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if problem["type"] == "extra_forbidden":
        known = _keys_at(location[:-1])
        close = difflib.get_close_matches(str(location[-1]), known, n=1, cutoff=0.5)
        hint = f"Did you mean {close[0]}? " if close else ""
        return f"{key} is not a known key. {hint}The keys here are: {', '.join(known)}."
    if problem["type"] == "missing":
        return f"{key} is missing. Add it."
    if problem["type"] == "value_error":
        return f"{key + ': ' if key else ''}{problem['ctx']['error']}."
    if problem["type"] == "string_type" and isinstance(problem["input"], int | float):
        return f"{key} was read as {problem['input']!r}, which is not text. Put the name in quotes."
    message = "Input should be a section of keys" if problem["type"] == "model_type" else problem["msg"]
    return f"{key} is {problem['input']!r}. {message.replace('Input', 'It').replace('tuple', 'list')}."


def _keys_at(location: Sequence[str | int]) -> list[str]:
    section: type[BaseModel] = Settings
    for part in location:
        # Other parts are places in a list, or a station's name.
        if isinstance(part, str) and part in section.model_fields:
            section = _section_in(section.model_fields[part].annotation) or section
    return list(section.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)


# What `init` writes for an event with no mechanism. A study.yaml beside it comes first.
PLANE_STUDY = "plane_choice.yaml"
_MOST_BYTES, _MOST_VALUES = 2_000_000, 500_000


def pipeline_folder() -> Path:
    """What holds the Snakefile, `workflow/`, `resources/` and `config/`: in the wheel, or the checkout."""
    packed = PACKAGE / "_pipeline"
    return packed if packed.is_dir() else PACKAGE.parents[1]


def find_config(path: Path) -> Path:
    """A file stands for itself, a folder for its study.yaml, and an example's name for that example."""
    examples = {file.stem: file for file in sorted((pipeline_folder() / "config").glob("*.yaml"))}
    for candidate in (path, path / "study.yaml", path / PLANE_STUDY, examples.get(str(path))):
        if candidate and candidate.is_file():
            return candidate
    state = "is a folder that holds no study.yaml" if path.is_dir() else "does not exist"
    raise InputError(
        f"{path} {state}. Name a config file, write one with `faultvolume init`, "
        f"or name an example: {', '.join(examples)}."
    )


def read_config(path: Path) -> dict[str, Any]:
    text = _read_text(path)
    try:
        config = _parse(text, path)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, path)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: there is a control character. Delete it.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a config. Check its brackets.") from None
    if not isinstance(config, dict):
        state = "is empty" if config is None else "is not a set of `key: value` lines"
        raise InputError(f"{path} {state}. `faultvolume init` writes a config to start from.")
    return config


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read and check a study's config, and find its files.

    Parameters
    ----------
    path : str or path
        A YAML file, a folder that holds study.yaml, or the name of an example such as "ridgecrest".

    Returns
    -------
    Study

    Raises
    ------
    ValueError
        If the config cannot be used. The message names each key at fault, and the cure.
    """
    found = find_config(Path(path).expanduser())
    return make_study(read_config(found), found)


def finished_study(
    config: Mapping[str, Any], results: Path, layers: Layers, start: Sequence[float] | None = None
) -> Study:
    """The study that a folder of results came from. None of its input files is looked for.

    `config` holds every key, whereas in a user's config the mere presence of some asks for work.
    """
    idle = () if config.get("box") else FOR_THE_BOX
    asked = {key: value for key, value in config.items() if value is not None and key not in idle}
    settings, inputs = validate(asked, results), NamedInputs(results, Path())
    if not settings.box:
        return Study(settings, inputs, layers)
    return VolumeStudy(settings, inputs, layers, Mechanism(*start) if start else None)


def make_study(
    config: Mapping[str, Any], path: Path, problems: list[str] | None = None, pipeline: Path | None = None
) -> Study:
    """A `VolumeStudy` if the box and the first guess are given. No data are read: `located` does that.

    Given a list of `problems`, it adds to that instead of raising.
    """
    settings = validate(config, path)
    inputs = Inputs(path, (pipeline or pipeline_folder()) / "resources" / "example_data.csv")
    study = (VolumeStudy if settings.box and not settings.needs_centroid else Study)(settings, inputs)
    if problems is not None:
        problems += study.problems
    elif study.problems:
        raise InputError("\n".join(study.problems))
    return study


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Name a config file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Name a config file.") from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path} is over 2 MB, too large for a config. Name the study's YAML file.")
    # Snakemake reads UTF-8 alone.
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise InputError(f"{path} is in UTF-16. Save it as UTF-8.")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None


def _parse(text: str, path: Path) -> Any:
    # Snakemake tries JSON first, and the two differ: JSON allows tabs.
    with suppress(json.JSONDecodeError):
        return json.loads(text, object_pairs_hook=lambda pairs: _json_object(pairs, path))
    return yaml.load(text, _Loader)


def _json_object(pairs: list[tuple[str, Any]], path: Path) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"{path}: {key} is given twice. Keep one.")
        found[key] = value
    return found


class _Loader(yaml.SafeLoader):
    def construct_document(self, node: yaml.Node) -> Any:
        """Aliases of aliases let a few lines stand for more values than memory holds."""
        waiting = [node]
        for _ in range(_MOST_VALUES):
            if not waiting:
                return super().construct_document(node)
            last = waiting.pop()
            if isinstance(last, yaml.CollectionNode):
                waiting += (
                    chain.from_iterable(last.value) if isinstance(last, yaml.MappingNode) else last.value
                )
            if len(waiting) > _MOST_VALUES:
                break
        cause = (
            f"with its aliases (*name) written out, the config has over {_MOST_VALUES:,} values. Use fewer"
        )
        raise _Unusable(problem=cause, problem_mark=last.start_mark)

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """YAML would let the later of two equal keys win in silence."""
        node = super().compose_mapping_node(anchor)
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in lines:
                    cause = f"{key.value} is given twice, first on line {lines[key.value]}. Keep one"
                    raise _Unusable(problem=cause, problem_mark=key.start_mark)
                lines[key.value] = key.start_mark.line + 1
        return node

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except ValueError as error:  # such as a date in month 13
            cause = f"{node.value} cannot be read ({error}). Correct it"
            raise _Unusable(problem=cause, problem_mark=node.start_mark) from None


def _decimal(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> int | float | str:
    """YAML 1.1 reads an azimuth of 030 as octal. Other bases, as in 2:30, stay text."""
    if set(":xb") & set(node.value):
        return str(node.value)
    if node.tag.endswith("float"):
        return loader.construct_yaml_float(node)
    return int(node.value)


def _truth(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> bool | str:
    """`yes` and `off` stay text. A switch still takes them, and a number does not."""
    word = str(node.value)
    return word.lower() == "true" if word.lower() in ("true", "false") else word


_Loader.add_constructor("tag:yaml.org,2002:int", _decimal)
_Loader.add_constructor("tag:yaml.org,2002:float", _decimal)
_Loader.add_constructor("tag:yaml.org,2002:bool", _truth)


class _Unusable(yaml.MarkedYAMLError):
    """Sound syntax, with a problem that states its own cure."""


def _syntax_message(error: yaml.MarkedYAMLError, text: str, path: Path) -> str:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    if isinstance(error, _Unusable):
        return f"{path}, line {line}: {error.problem}."
    cure = "Check the indentation, brackets and quotes"
    if error.context_mark and error.context_mark.line + 1 < line:
        cure += f" from line {error.context_mark.line + 1} on"
    if "\t" in "".join(text.splitlines()[line - 1 : line]):
        cure = "Use spaces, not tabs"
    elif "alias" in f"{error.problem} {error.context}":
        cure = "Put a value that starts with * in quotes"
    return f"{path}, line {line}: this is not valid YAML ({error.problem}). {cure}."
