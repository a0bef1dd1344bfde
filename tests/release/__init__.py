"""What release 0.1.0 wrote, and ways to compare today's results with it. See README.md."""

import csv
import json
import math
import re
import tarfile
from pathlib import Path

import h5py

FIXTURES = Path(__file__).with_name("fixtures")
STUDIES = ("tiny", "array_design", "broadband", "coulomb", "plane_choice", "structure")
# The structure study's sets of records.
SHOCKS = ("aftershock", "check_aftershock", "main", "unweighted")

# The first pattern that a key matches gives its tolerance. Each comment gives the most that the release's own
# numbers moved on a processor without AVX (README.md).
TOLERANCES = {
    r"structure": 5e-3,  # 0.0011
    r"": 1e-3,  # 5e-5
}
# The release's search had a faulty forward model and no model of errors. Its keys must stay, but its numbers
# are no standard: the tests of the workflow compare them with the truth.
CORRECTED = ".models.surface."
# The release chose the positive model's geodetic weight by a cross-validation that leaked through the datums.
# Its size and mechanism must stay within this tolerance, and the rest follows the weight.
REWEIGHTED = r"\.\w+\.positive\b"
STEADY, STEADY_TOLERANCE = (".mw", ".moment_nm", ".strike", ".dip", ".rake"), 0.03


def unpack(name, folder, *, results=True):
    """Unpack an archive into `folder`, and return it. A study has study.yaml, its inputs and results/."""
    with tarfile.open(FIXTURES / f"{name}.tar.xz") as archive:
        for member in archive:
            if results or not member.name.startswith("results/"):
                path = Path(folder, member.name)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(archive.extractfile(member).read())
    return Path(folder)


def results_of(folder):
    """results/<name>/ of the one study that was run or unpacked in `folder`."""
    (summary,) = Path(folder).glob("results/*/summary.json")
    return summary.parent


def records_of(shock):
    """The structure study's processed records, from results/<name>/."""
    return f"structure/{shock}/waveforms.h5"


def released_paths(name="tiny", *, logs=False):
    """Each file that the run wrote, from results/<name>/. Logs are named after rules, which may change."""
    paths = (FIXTURES / name / "paths.txt").read_text(encoding="utf-8").splitlines()
    return [path for path in paths if logs or not path.startswith("logs/")]


def released_summary(name="tiny"):
    return json.loads((FIXTURES / name / "summary.json").read_text(encoding="utf-8"))


def released_fields(name="tiny"):
    """`fields_of` each HDF5 and CSV file that the run wrote, even if the archive leaves the file out."""
    with tarfile.open(FIXTURES / "fields.tar.xz") as archive:
        return json.load(archive.extractfile(f"{name}.json"))


def fields_of(path):
    """A CSV file's columns, or an HDF5 file's kind of content, datasets, units and attributes."""
    if path.suffix == ".csv":
        lines = path.read_text(encoding="utf-8").splitlines()
        return next(csv.reader(line for line in lines if not line.startswith("#")))
    with h5py.File(path) as file:
        names = [f"content={file.attrs['content']}", *(f"@{key}" for key in file.attrs)]

        def note(name, node):
            names.extend([name, *(f"{name}/@{key}" for key in node.attrs)])
            if "units" in node.attrs:
                names.append(f"{name}/@units={node.attrs['units']}")

        file.visititems(note)
    return names


def assert_same_paths(results, name="tiny"):
    missing = [path for path in released_paths(name) if not (results / path).is_file()]
    assert not missing, "These released files are no longer written:\n" + "\n".join(missing)


def assert_same_fields(results, name="tiny"):
    """Fields and columns may be added. A missing file is left to `assert_same_paths`."""
    lost = [
        f"{path}: {', '.join(sorted(missing))}"
        for path, fields in released_fields(name).items()
        if (results / path).is_file() and (missing := set(fields) - set(fields_of(results / path)))
    ]
    assert not lost, "These released fields are no longer written:\n" + "\n".join(lost)


def assert_same_numbers(summary, released, *, tolerance=None):
    """Each key of `released` is in `summary`, with the same numbers to rounding.

    Keys may be added, and sentences reworded. A `tolerance` takes the place of all `TOLERANCES`.
    """
    found = list(_differences(summary, released, "", tolerance))
    assert not found, "The summary differs from the release's:\n" + "\n".join(found)


def _differences(ours, theirs, key, tolerance):
    if isinstance(theirs, dict) and isinstance(ours, dict):
        for name, value in theirs.items():
            if name in ours:
                yield from _differences(ours[name], value, f"{key}.{name}", tolerance)
            else:
                yield f"{key}.{name} is missing"
    elif isinstance(theirs, list) and isinstance(ours, list) and len(ours) == len(theirs):
        for number, pair in enumerate(zip(ours, theirs, strict=True)):
            yield from _differences(*pair, f"{key}[{number}]", tolerance)
    elif key.startswith(CORRECTED) and tolerance is None:
        if not (isinstance(ours, type(theirs)) or key.endswith("spreading_km_s")):
            yield f"{key} is {ours!r}, and was of another type"
    elif re.match(REWEIGHTED, key) and isinstance(theirs, float) and tolerance is None:
        if not _same(ours, theirs, key, STEADY_TOLERANCE if key.endswith(STEADY) else math.inf):
            yield f"{key} is {ours!r}, and was {theirs!r}"
    elif not _same(ours, theirs, key, tolerance):
        yield f"{key} is {ours!r}, and was {theirs!r}"


def _same(ours, theirs, key, tolerance):
    if isinstance(theirs, str) and (key == ".faultvolume_version" or (" " in theirs and key != ".name")):
        return isinstance(ours, str)
    if isinstance(theirs, float) and isinstance(ours, int | float) and not isinstance(ours, bool):
        if tolerance is None:
            tolerance = next(value for pattern, value in TOLERANCES.items() if re.match(pattern, key[1:]))
        return _close(ours, theirs, key.rpartition(".")[2].partition("[")[0], tolerance)
    return ours == theirs and isinstance(ours, bool) == isinstance(theirs, bool)


def _close(ours, theirs, name, tolerance):
    # These have no natural zero, so their tolerances are absolute.
    if name.endswith(("strike", "rake", "azimuth", "strike_interval")):
        return abs((ours - theirs + 180) % 360 - 180) <= 100 * tolerance
    if name in ("longitude", "latitude", "mw"):
        return abs(ours - theirs) <= tolerance
    # A percentage or a distance in km may be zero but for rounding. Ground motion and stress are just small.
    floor = 0 if name.endswith(("_m", "_m_s", "_m_s2", "_mpa")) else tolerance
    return math.isclose(ours, theirs, rel_tol=tolerance, abs_tol=floor)
