"""Turn the paths in a config into files, and know each file by its content."""

import glob
import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from faultvolume._digests import file_sha256
from faultvolume._errors import InputError
from faultvolume._files import files_under
from faultvolume.config._examples import VARIABLE, ExampleFile, data_folder, example_files

_EXAMPLES, _SIMULATION = f"${VARIABLE}/", "$SIMULATION/"


class Inputs:
    """`simulated` maps each name that the study's simulation makes to its path."""

    def __init__(self, config: Path, manifest: Path, simulated: dict[str, Path]) -> None:
        self._config = config
        self._manifest = manifest
        self._simulated = simulated
        self._sha256: dict[Path, str] = dict.fromkeys(simulated.values(), "simulated")
        self.to_download: list[ExampleFile] = []
        self.problems: list[str] = []
        self.uses_simulation = False

    def files(self, key: str, entries: list[str]) -> list[Path]:
        """The files that paths, folders and globs name. Failures gather in `problems`."""
        found: list[Path] = []
        for entry in entries:
            try:
                found += self._expand(entry)
            except InputError as error:
                self.problems.append(f"{self._config}: {key}: {error}")
        return list(dict.fromkeys(found))

    def file(self, key: str, entry: str | None) -> list[Path]:
        """One file or none, as a list, which is how Snakemake takes an optional input."""
        found = self.files(key, [entry] if entry else [])
        if len(found) > 1:
            self.problems.append(
                f"{self._config}: {key}: {entry} holds {len(found)} files. Name one of them."
            )
        return found

    def digest(self, paths: Sequence[Path]) -> str:
        """Of the files' contents, whether or not they have been downloaded yet."""
        for path in paths:
            if path not in self._sha256:
                self._sha256[path] = file_sha256(path)
        return hashlib.sha256(" ".join(self._sha256[path] for path in paths).encode()).hexdigest()[:16]

    def _expand(self, entry: str) -> list[Path]:
        if entry.startswith(_SIMULATION):
            name = entry.removeprefix(_SIMULATION).rstrip("/")
            if name not in self._simulated:
                made = ", ".join(self._simulated) or "nothing"
                raise InputError(f"the simulation section makes {made}, and not {name}. Add its sites there.")
            self.uses_simulation = True
            return [self._simulated[name]]
        if entry.startswith(_EXAMPLES):
            name = entry.removeprefix(_EXAMPLES)
            return self._examples(PurePosixPath(name)) or _on_disk(data_folder(), name)
        return _on_disk(self._config.absolute().parent, entry)

    def _examples(self, name: PurePosixPath) -> list[Path]:
        wanted = [
            file for file in example_files(self._manifest) if PurePosixPath(file.name).is_relative_to(name)
        ]
        for file in wanted:
            if not file.path.exists() and file not in self.to_download:
                self.to_download.append(file)
                self._sha256[file.path] = file.sha256
        return [file.path for file in wanted]


def _on_disk(folder: Path, entry: str) -> list[Path]:
    pattern = str(Path(entry).expanduser())
    path = folder / pattern
    matches = (
        [path] if path.exists() else [folder / m for m in glob.glob(pattern, root_dir=folder, recursive=True)]
    )
    files = sorted(file for match in matches for file in files_under(match))
    if not files:
        state = "holds no files" if matches else "does not exist"
        raise InputError(
            f"{os.path.normpath(path)} {state}. Correct the path, which is relative to the config file."
        )
    for file in files:
        if not os.access(file, os.R_OK):
            raise InputError(f"{file} cannot be read. Give yourself permission, or mend the link.")
        if re.search(r"[{}]|<\w+>", str(file)):
            raise InputError(
                f"{file} has braces or < > in its path, which Snakemake takes for a wildcard. Rename it."
            )
    return [file.parent.resolve() / file.name for file in files]
