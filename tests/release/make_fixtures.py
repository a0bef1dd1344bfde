"""Write fixtures/ from a checkout of the release:

    git worktree add /tmp/release 0c2aba9
    python tests/release/make_fixtures.py /tmp/release

Python needs the release's dependencies, with its `test` extra. The studies come from the release's own
tests, so each `faultvolume` and test module that is imported here is the release's.
"""

import argparse
import importlib
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import yaml

RELEASE = "0c2aba9"
# Of these, a study's archive keeps the smallest file with each set of fields.
BULKY = {"content=Kernels", "content=WaveGreens", "content=Derivatives"}
# These repeat the HDF5 files beside them.
LONG_TABLES = {"broadband/motion.csv", "coulomb/grids.csv", "structure/basin.csv"}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkout", type=Path)
    parser.add_argument(
        "--work",
        type=Path,
        default=Path("/tmp/study"),
        help="Where studies run. The files record this path. A finished study there is not run again.",
    )
    arguments = parser.parse_args()
    checkout = arguments.checkout.resolve()
    released = ["src", "config", "workflow", "resources", "Snakefile", "tests", ":!tests/release"]
    if subprocess.run(["git", "-C", checkout, "diff", "--quiet", RELEASE, "--", *released]).returncode:
        sys.exit(f"{checkout} differs from commit {RELEASE}. Check that commit out there.")
    os.environ |= {"PYTHONPATH": str(checkout / "src"), "FAULTVOLUME_CACHE": "off", "OMP_NUM_THREADS": "1"}
    sys.path[:0] = map(str, [checkout / "src", checkout / "tests", checkout, Path(__file__).parents[1]])

    from release import FIXTURES, STUDIES

    shutil.rmtree(FIXTURES, ignore_errors=True)
    FIXTURES.mkdir()
    fields = {}
    for name in STUDIES:
        folder = arguments.work / name
        if not list(folder.glob("results/*/report.html")):
            if folder.exists():
                sys.exit(f"{folder} holds no finished study. Delete it, and run again.")
            folder.mkdir(parents=True)
            RUNS[name](folder)
        fields[f"{name}.json"] = as_json(keep_study(folder, FIXTURES))
    write_archive(FIXTURES / "fields.tar.xz", fields)
    keep_interface(checkout, FIXTURES)
    keep_answers(arguments.work / "records", FIXTURES)


def of_release(module):
    """Today's tests may have no module of this name, so it is not an ordinary import."""
    return importlib.import_module(module)


def run(folder, config=None, *targets):
    if config:
        (folder / "study.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "faultvolume", "run", "study.yaml", *targets, "--cores", "1"]
    subprocess.run(command, cwd=folder, check=True)


def run_tiny(folder):
    tiny = of_release("tiny")
    maker = tiny.Tiny(folder, tiny.SIMULATED)
    run(folder, maker.config(), "results/tiny/simulation/records", "results/tiny/simulation/gnss.csv")
    shutil.copytree(maker.results / "simulation", folder / "data")
    run(folder, tiny.Tiny(folder, of_release("test_workflow").OWN_FILES).config())


def run_array_design(folder):
    case = {"stations": "stations.csv", "candidates": "schools.csv", "subfault_km": 9}
    of_release("test_array_design").study_file(folder, case, period_s=[4, 20], inversions=30, new_sites=2)
    run(folder)


def run_broadband(folder):
    of_release("test_broadband").write_study(folder)
    run(folder)


def run_coulomb(folder):
    of_release("test_coulomb").study(folder)
    run(folder)


def run_plane_choice(folder):
    of_release("test_plane_choice").regional.__wrapped__(SimpleNamespace(mktemp=lambda name: folder))


def run_structure(folder):
    run(folder, of_release("test_structure_study").BasinStudy(folder).config())


RUNS = {
    "tiny": run_tiny,
    "array_design": run_array_design,
    "broadband": run_broadband,
    "coulomb": run_coulomb,
    "plane_choice": run_plane_choice,
    "structure": run_structure,
}


def keep_study(folder, fixtures):
    """Write a study's archive and its plain files, and return the fields of each result."""
    from release import fields_of, results_of

    results = results_of(folder)
    written = files_under(results)
    fields = {name: fields_of(path) for name, path in written.items() if path.suffix in (".h5", ".csv")}
    members = {
        name: path.read_bytes()
        for name, path in files_under(folder).items()
        if not name.startswith("results/")
    }
    seen = set()
    for name, path in sorted(written.items(), key=lambda item: item[1].stat().st_size):
        layout = frozenset(fields.get(name, ()))
        repeated = (layout & BULKY and layout in seen) or name in LONG_TABLES
        if repeated or name.startswith("logs/") or path.suffix == ".png":
            continue
        seen.add(layout)
        content = without_pictures(path.read_bytes()) if path.suffix == ".html" else path.read_bytes()
        members[path.relative_to(folder).as_posix()] = content
    write_archive(fixtures / f"{folder.name}.tar.xz", members)
    plain = fixtures / folder.name
    plain.mkdir()
    (plain / "paths.txt").write_text("".join(f"{name}\n" for name in written), encoding="utf-8")
    shutil.copy(folder / "study.yaml", plain)
    shutil.copy(results / "summary.json", plain)
    return fields


def files_under(folder):
    """Hidden files are locks and Snakemake's own records."""
    named = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: named[name] for name in sorted(named) if "/." not in f"/{name}"}


def without_pictures(page):
    page = re.sub(rb"(data:image/png;base64,)[A-Za-z0-9+/=]+", rb"\1", page)
    return re.sub(
        rb"(?s)(<script[^>]*>)(.*?)(</script>)",
        lambda script: script[1] + script[3] if len(script[2]) > 500_000 else script[0],
        page,
    )


def keep_interface(checkout, fixtures):
    from release.calls import FUNCTIONS, signature
    from release.config_keys import config_keys

    (fixtures / "config").mkdir()
    for path in checkout.glob("config/*.yaml"):
        shutil.copy(path, fixtures / "config")
    keys = config_keys(json.loads((checkout / "config/schema.json").read_text()))
    lines = [f" {json.dumps(key)}: {json.dumps(entry)}" for key, entry in keys.items()]
    (fixtures / "config_keys.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

    cli = of_release("faultvolume.cli").main
    flags = {
        name: [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        + ["-h", "--help"]
        for name, command in {"": cli, **cli.commands}.items()
    }
    snakefiles = [checkout / "Snakefile", *checkout.glob("workflow/rules/*.smk")]
    rule = re.compile(r"^ *(?:rule|checkpoint|use rule \w+ as) (\w+)(?: with)?:", re.MULTILINE)
    interface = {
        "flags": flags,
        "targets": ["all", "paper"],
        "rules": sorted({name for path in snakefiles for name in rule.findall(path.read_text())}),
        "functions": {name: signature(function) for name, function in FUNCTIONS.items()},
    }
    (fixtures / "interface.json").write_bytes(as_json(interface))


def keep_answers(folder, fixtures):
    """A record in each format, and what the three functions return."""
    from release import calls

    make = of_release("made_up_records")
    records = {
        "mseed_stationxml/a.mseed": make.mseed(),
        "mseed_stationxml/a.xml": make.station_xml(),
        "mseed_resp/a.mseed": make.mseed(),
        "mseed_resp/RESP.XX.ABC..HNE": make.resp(),
        "sac/a.sac": make.sac(100 * make.MOTION),
        "knet/a.EW": make.knet(),
        "jma/a.csv": make.jma(),
        "esm/a.asc": make.esm(),
        "peer/a.AT2": make.peer(),
        "csmip_v1/a.V1": make.csmip(),
        "csmip_v2/a.V2": make.csmip(volume=2),
        "zip/a.zip": make.zipped({"a.EW": make.knet()}),
    }
    records = {name: make.as_bytes(content) for name, content in records.items()}
    for name, content in records.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    write_archive(fixtures / "records.tar.xz", records)
    arrays, headers = {"seismograms": calls.seismograms(), "static_offsets": calls.static_offsets()}, {}
    for form in sorted({name.partition("/")[0] for name in records}):
        headers[form], samples = zip(*calls.traces(folder / form), strict=True)
        arrays[form] = np.array(samples)
    np.savez_compressed(fixtures / "answers.npz", **arrays)
    (fixtures / "headers.json").write_bytes(as_json(headers))


def as_json(content):
    return (json.dumps(content, indent=1, ensure_ascii=False) + "\n").encode()


def write_archive(path, members):
    """With no dates or owners."""
    with tarfile.open(path, "w:xz", preset=9) as archive:
        for name, content in sorted(members.items()):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    main()
