"""The shape of the package, as docs/architecture.md describes it."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from tiny import NO_CHECKS, ROOT, SIMULATED, Tiny

import faultvolume as fv
from faultvolume.analyses import NAMES
from faultvolume.data import KINDS

PACKAGE = ROOT / "src/faultvolume"
# Each may import those before it.
ORDER = (
    *("errors", "arrays", "files", "cache", "digests", "model", "settings", "formats", "plotting", "greens"),
    *("data", "observations", "inversion", "synthetic", "report", "study", "analyses", "pipeline", "cli"),
    "__main__",
)


def imports(path):
    """Our own modules that it imports when it runs."""

    def walk(node):
        if isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
            return
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        for child in ast.iter_child_nodes(node):
            yield from walk(child)

    names = walk(ast.parse(path.read_text(encoding="utf-8")))
    return [name.removeprefix("faultvolume.") for name in names if name.startswith("faultvolume.")]


@pytest.fixture(scope="module")
def modules():
    return {path.relative_to(PACKAGE): imports(path) for path in PACKAGE.rglob("*.py")}


def test_imports_point_one_way(modules):
    # The list of analyses imports nothing, so anything may read it.
    free = ("__version__", "analyses.NAMES", "analyses.module_of", "analyses")
    wrong = [
        f"{path} imports {name}"
        for path, names in modules.items()
        for name in names
        if name not in free
        and ORDER.index(name.split(".")[0]) > ORDER.index(path.parts[0].removesuffix(".py"))
    ]
    assert not wrong


def test_no_inversion_imports_a_kind_of_data_or_a_back_end(modules):
    banned = (
        *(f"data.{kind}" for kind in KINDS),
        "greens.layered",
        "greens.finite_difference",
        "greens.stored",
    )
    used = {name for path, names in modules.items() if path.parts[0] == "inversion" for name in names}
    assert not {name for name in used if name.startswith(banned)}


def test_the_vector_intrinsics_stay_inside_greens(modules):
    users = {
        path.parts[0] for path, names in modules.items() if any("greens.lanes" in name for name in names)
    }
    assert users == {"greens"}


def test_only_the_pipeline_and_the_command_line_know_of_snakemake():
    knowing = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py")
        if re.search(r"(from|import) snakemake", path.read_text(encoding="utf-8"))
    }
    assert knowing <= {"pipeline", "cli"}


@pytest.mark.parametrize("name", NAMES)
def test_nothing_outside_an_analysis_refers_to_its_code(name):
    own = (PACKAGE / "analyses" / name, ROOT / "workflow/rules" / f"{name}.smk")
    files = [
        *PACKAGE.rglob("*.py"),
        *PACKAGE.rglob("*.html"),
        *ROOT.glob("workflow/rules/*"),
        ROOT / "Snakefile",
    ]
    pattern = re.compile(rf"analyses[./]{name}\b|(?i:settings)\.{name}\b|<results>/{name}/")
    assert not [
        path
        for path in files
        if not any(map(path.is_relative_to, own)) and pattern.search(path.read_text(encoding="utf-8"))
    ]


def copy_project(folder):
    for part in ("src", "workflow", "profiles", "resources"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", folder)


@pytest.mark.slow
def test_the_pages_new_kind_of_data_and_new_analysis_run(tmp_path):
    copy_project(tmp_path)
    page, package = (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), tmp_path / "src/faultvolume"
    for name, text in re.findall(r"(?s)```\w+\n\{?# (\S+)(?: #\})?\n(.*?)```", page):
        (package / name).parent.mkdir(exist_ok=True)
        (package / name).with_name("__init__.py").touch()
        (package / name).write_text(text)
    (tmp_path / "workflow/rules/depths.smk").write_text(re.search(r"(?s)(rule depths:.*?)```", page)[1])
    for name, opening, line in (
        ("data", "KINDS = {", re.search(r'`("uplift": .*?)`', page)[1]),
        ("analyses", "NAMES = (", '"depths"'),
    ):
        listing = package / name / "__init__.py"
        listing.write_text(listing.read_text().replace(opening, f"{opening}{line},"))
    # Two static kinds have no geodetic weight between them.
    static = {"waveforms": None, "uplift": {"table": "uplift.csv"}, "inversion": {"geodetic_weight": [0, 1]}}
    study = Tiny(tmp_path / "study", SIMULATED, NO_CHECKS, static, {"depths": {"limit_km": 100}})
    (study.folder / "uplift.csv").write_text(
        "site,lon,lat,uplift_cm,sigma_m\nU1,180.06,-39.98,1,0.01\nU2,179.92,-40.02,0.5,0.01\n"
    )
    (study.folder / "study.yaml").write_text(yaml.safe_dump(study.config()))
    for command in ("run", "check"):
        done = subprocess.run(
            [sys.executable, "-m", "faultvolume", command, "study.yaml"],
            cwd=study.folder,
            env=os.environ | {"PYTHONPATH": str(tmp_path / "src")},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
    summary = study.summary()
    assert summary["depths"]["shallow_percent"] == pytest.approx(100)
    assert set(summary["models"]["surface"]["data_sets"]) == {"uplift", "gnss"}
    assert '<img alt="Shallow moment"' in (study.results / "report.html").read_text(encoding="utf-8")


def test_an_analysis_is_one_folder_one_rule_file_and_one_line(tmp_path):
    """All but one are removed, and the workflow is still planned."""
    copy_project(tmp_path)
    listing = tmp_path / "src/faultvolume/analyses/__init__.py"
    for name in set(NAMES) - {"coulomb"}:
        shutil.rmtree(listing.with_name(name))
        (tmp_path / "workflow/rules" / f"{name}.smk").unlink()
        listing.write_text(listing.read_text().replace(f'    "{name}",\n', ""))
    study = Tiny(tmp_path / "study", SIMULATED, NO_CHECKS, {"coulomb": {}})
    (study.folder / "study.yaml").write_text(yaml.safe_dump(study.config()))
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "-s", tmp_path / "Snakefile", "--configfile", "study.yaml", "-n"],
        cwd=study.folder,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "src")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "rule coulomb_grids" in done.stdout and "rule surface_search" in done.stdout
    assert str(Path(tmp_path, "src")) in done.stdout


def test_the_public_names_are_on_the_api_page_with_their_parameters():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    methods = [fv.Study.invert, fv.Result.cells, fv.Result.to_xarray, fv.Result.plot, fv.Result.export]
    functions = [fv.load_study, fv.open_result, fv.greens.seismograms, fv.greens.static_offsets]
    for function in [*methods, *functions, fv.observations.read_waveforms]:
        assert f"{function.__name__}(" in page
        assert "Parameters\n" in function.__doc__ and "Returns\n" in function.__doc__
        assert "return" in function.__annotations__
    assert (PACKAGE / "py.typed").exists()
