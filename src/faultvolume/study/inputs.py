"""A study's input files: found from its config, known by their content, and fetched if they are examples."""

import csv
import glob
import hashlib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from platformdirs import user_cache_path

from faultvolume.digests import file_sha256
from faultvolume.errors import InputError
from faultvolume.files import files_under

VARIABLE = "FAULTVOLUME_DATA"


@dataclass(frozen=True)
class ExampleFile:
    name: str
    url: str
    sha256: str
    path: Path


def data_folder() -> Path:
    return Path(os.environ.get(VARIABLE) or user_cache_path("faultvolume")).expanduser().absolute()


def example_files(manifest: Path) -> list[ExampleFile]:
    with manifest.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [ExampleFile(row["file"], row["url"], row["sha256"], data_path(row["file"])) for row in rows]


def data_path(name: str) -> Path:
    """A file that a read-only data folder lacks goes to the user's cache."""
    wanted, cached = data_folder() / name, user_cache_path("faultvolume") / name
    if wanted.exists():
        return wanted
    nearest = next(folder for folder in wanted.parents if folder.exists())
    # Root may write anywhere, but a folder without write bits is still meant to be left alone.
    writable = os.access(nearest, os.W_OK) and nearest.stat().st_mode & 0o222
    return wanted if writable else cached


_EXAMPLES, _SIMULATION = f"${VARIABLE}/", "$SIMULATION/"


class Inputs:
    """Finds the files that a `config` names. The `manifest` lists the example data."""

    def __init__(self, config: Path, manifest: Path) -> None:
        self.config = config
        self._manifest = manifest
        self._simulated: dict[str, Path] = {}
        self._sha256: dict[Path, str] = {}
        self.to_download: list[ExampleFile] = []
        self.problems: list[str] = []
        self.uses_simulation = False
        # The table that is made for the jobs, as for `layers: auto`. The studies that complete this share it.
        self.made_layers: list[Path] = []

    def expect(self, simulated: dict[str, Path]) -> None:
        """The files that the study's simulation will make, by their names under $SIMULATION."""
        self._simulated = simulated
        self._sha256 |= dict.fromkeys(simulated.values(), "simulated")

    def files(self, key: str, entries: list[str]) -> list[Path]:
        """The files that paths, folders and globs name. Failures gather in `problems`."""
        found: list[Path] = []
        for entry in entries:
            try:
                found += self._expand(entry)
            except InputError as error:
                self.problems.append(f"{self.config}: {key}: {error}")
        return list(dict.fromkeys(found))

    def present(self, paths: Sequence[Path]) -> list[Path]:
        """Those that exist, or that are example files and so will."""
        absent = {path for path in paths if not path.is_file()}
        examples = example_files(self._manifest) if absent and self.to_download else []
        coming = [path for file in examples if file.path in absent for path in self.examples(file.name)]
        return list(dict.fromkeys(path for path in paths if path not in absent or path in coming))

    def fetch(self, paths: Sequence[Path]) -> None:
        """Download any example files among these now, rather than by a rule."""
        wanted = [file for file in self.to_download if file.path in paths]
        self.to_download[:] = [file for file in self.to_download if file not in wanted]
        if wanted:
            download(wanted)

    def file(self, key: str, entry: str | None) -> list[Path]:
        """One file or none, as a list, which is how Snakemake takes an optional input."""
        found = self.files(key, [entry] if entry else [])
        if len(found) > 1:
            self.problems.append(f"{self.config}: {key}: {entry} holds {len(found)} files. Name one of them.")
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
            return self.examples(name) or _on_disk(data_folder(), name)
        return _on_disk(self.config.absolute().parent, entry)

    def examples(self, name: str) -> list[Path]:
        """The example files that have this name, or lie in this folder."""
        wanted = [
            file for file in example_files(self._manifest) if PurePosixPath(file.name).is_relative_to(name)
        ]
        for file in wanted:
            if not file.path.exists() and file not in self.to_download:
                self.to_download.append(file)
                self._sha256[file.path] = file.sha256
        return [file.path for file in wanted]


class NamedInputs(Inputs):
    """Takes each path as it is written, for a finished study whose inputs may be long gone."""

    def _expand(self, entry: str) -> list[Path]:
        return super()._expand(entry) if entry.startswith(_SIMULATION) else [Path(entry)]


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


def download(wanted: Sequence[ExampleFile]) -> None:
    """Fetch example files, and check each against its SHA-256."""
    import pooch  # slow to import, and seldom needed
    import requests

    for file in wanted:
        path = file.path
        try:
            downloader = pooch.HTTPDownloader(timeout=30)
            pooch.retrieve(file.url, f"sha256:{file.sha256}", path.name, path.parent, downloader=downloader)
        except requests.RequestException as error:
            status = f"status {error.response.status_code}" if error.response is not None else "no connection"
            missing = "".join(f"\n  {each.url}\n    as {each.path}" for each in wanted)
            raise InputError(
                f"the example file {file.name} is missing, and could not be downloaded ({status}). "
                "Connect and run again, set FAULTVOLUME_DATA to a folder that holds the "
                f"data, or save:{missing}"
            ) from error
        except ValueError as error:
            raise InputError(
                f"{file.url} does not have the SHA-256 {file.sha256}, and was discarded. "
                f"Run again, or put a true copy at {path}."
            ) from error
        except OSError as error:
            raise InputError(
                f"{path} cannot be written ({error}). Set FAULTVOLUME_DATA to another folder."
            ) from error
