"""The whole workflow on the tiny case, and what each kind of change re-runs."""

import csv
import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
import yaml
from figures import text_faults
from layouts import assert_layout
from PIL import Image
from release import assert_same_fields, assert_same_numbers, assert_same_paths, released_summary, unpack
from tiny import NO_CHECKS, ROOT, Tiny, faultvolume

import faultvolume as fv
from faultvolume.model.tensors import double_couple, kagan_angle

OWN_FILES = {
    "name": "試験 &lt;'x $(y)",
    "synthetic": True,
    "waveforms": {"files": ["data/records/"], "per_station": {"BB": {"layers": "split.csv", "weight": 0.9}}},
    "geodesy": {"gnss": "data/gnss.csv"},
}
FIXED = {"inversion": {"final_rupture_velocity_km_s": 2.8}}
PREPARATION = {"stations", "waveforms", "geodesy", "observations", "wave_greens", "static_greens", "kernels"}


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    """Run on files of its own, as a user's study is: those that the release was pinned with."""
    folder = tmp_path_factory.mktemp("workflow") / "地震 a b"
    unpack("tiny", folder, results=False)
    study = Tiny(folder, OWN_FILES)
    study.snakemake()
    return study


@contextmanager
def edited(path, change):
    """Changes a file's content but not its date, as unpacking an archive may."""
    content, status = path.read_bytes(), path.stat()

    def put(data):
        path.write_bytes(data)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    put(change(content))
    yield
    put(content)


def test_the_released_paths_fields_and_numbers_are_written(tiny):
    assert_same_paths(tiny.results)
    assert_same_fields(tiny.results)
    assert_same_numbers(tiny.summary(), released_summary())


def test_the_library_finds_the_workflows_fault(tiny):
    ours, theirs = fv.load_study(tiny.folder / "study.yaml").invert(), fv.open_result(tiny.results)
    assert list(ours.summary["models"]) == ["positive", "surface"]
    assert_same_numbers(theirs.summary, ours.summary, tolerance=1e-9)
    assert ours.cells("surface").equals(theirs.cells("surface"))
    assert ours.to_xarray("positive").identical(theirs.to_xarray("positive"))
    assert (
        ours.export(tiny.folder / "a.srf").read_bytes() == (tiny.results / "exports/model.srf").read_bytes()
    )
    assert pickle.loads(pickle.dumps(ours)).plot("dip_misfit").axes[0].lines
    with pytest.raises(ValueError, match=r"no averaged model\. Choose from: positive, surface"):
        ours.cells("averaged")


def test_the_stored_layers_change_only_with_the_summary(tiny):
    planned = tiny.snakemake(
        "--dry-run", tiny.results.relative_to(tiny.folder) / "study.json", change={"layers": "split.csv"}
    )
    assert "rule kernels" in planned


def test_a_result_offers_each_of_the_reports_figures(tiny):
    drawn = sorted(path.stem for path in (tiny.results / "figures").glob("*.png"))
    with pytest.raises(ValueError, match=f"Choose from: {', '.join(drawn)}.$"):
        fv.open_result(tiny.results).plot("nothing")


def test_the_earthquake_comes_back(tiny):
    summary = tiny.summary()
    model = summary["models"]["averaged"]
    assert (summary["format"], summary["synthetic"]) == (1, True)
    assert 0.7e18 < model["moment_nm"] <= model["cell_moment_sum_nm"] < 1.3e18
    assert (
        kagan_angle(double_couple(model["strike"], model["dip"], model["rake"]), double_couple(33, 78, 172))
        < 10
    )
    assert model["rupture_velocity_km_s"] == 2.8
    assert model["misfit_percent"]["waveforms"]["l2"] < 15
    assert model["misfit_percent"]["geodesy"]["l2"] < 10
    assert 0.6 < summary["resolution_test"]["averaged"]["moment_ratio"] < 1.2
    assert summary["exclusion_test"]["averaged"][0]["left_out"] == ["AA"]


def test_the_fault_is_found_and_exported(tiny):
    summary = tiny.summary()
    surface = summary["models"]["surface"]
    (segment,) = surface["segments"]
    assert surface["decisive"] and (segment["strike"], segment["dip"]) == pytest.approx((33, 78), abs=3)
    assert surface["moment_nm"] == pytest.approx(1e18, rel=0.1)
    assert segment["dip_interval"][0] < segment["dip"] < segment["dip_interval"][1]
    assert summary["models"]["positive"]["moment_nm"] == pytest.approx(1e18, rel=0.2)
    assert {"correlation", "right_column_percent", "moment_ratio", "off_grid"} <= set(
        summary["resolution_test"]["positive"]
    )
    exports = [
        path.read_text()
        for path in (tiny.results / "exports").rglob("*")
        if path.is_file() and path.name[0] != "."
    ]
    assert len(exports) == 9 and all("SYNTHETIC" in text and "UNDECIDED" not in text for text in exports)


@pytest.mark.parametrize("model", ["averaged", "positive", "surface"])
def test_the_cell_table_adds_up_to_the_summary(tiny, model):
    with (tiny.results / "models" / model / "cells.csv").open() as file:
        cells = list(csv.DictReader(file))
    assert len(cells) == 12 or model == "surface"
    total = sum(float(cell["moment_nm"]) for cell in cells)
    assert total == pytest.approx(tiny.summary()["models"][model]["cell_moment_sum_nm"])
    assert all(179.8 < abs(float(cell["longitude"])) <= 180 for cell in cells)


@pytest.mark.parametrize(("page", "figures"), [("report", 24), ("exclusion", 3), ("resolution", 4)])
def test_pages_are_offline_labelled_and_keep_names_as_text(tiny, page, figures):
    # The 3-D view's script is inside the page, and tests/test_view3d.py looks at it.
    text = re.sub(r"(?s)(<script[^>]*>).*?</script>", r"\1", (tiny.results / f"{page}.html").read_text())
    assert text.count('src="data:image/png') == figures
    assert text.count('src="data:image/') == text.count("src=")
    assert all((tiny.results / link).is_file() for link in re.findall(r'href="(?!#|data:)([^"]*)"', text))
    assert "Synthetic data." in text
    assert "試験 &amp;lt;&#39;x $(y)" in text and "&lt;'x" not in text


def test_each_figure_has_a_pdf_and_a_table_and_the_report_its_methods(tiny):
    figures, page = tiny.results / "figures", (tiny.results / "report.html").read_text()
    for picture in figures.glob("*.png"):
        table = picture.with_suffix(".txt").read_text()
        assert picture.with_suffix(".pdf").exists() and table.startswith("# SYNTHETIC") and "\n> -L" in table
    assert "data:image/gif" in page and Image.open(figures / "rupture.gif").n_frames > 20
    assert (
        "We inverted synthetic data: 12 waveforms from 4 stations (4–20 s) and 12 components of GNSS" in page
    )
    assert "4 inversions of bootstrap samples" in page and "Olson, A. H." in page and "Laske" not in page
    early = json.loads((tiny.results / "surface/summary.json").read_text())
    assert early["models"]["surface"]["segments"] == tiny.summary()["models"]["surface"]["segments"]


def test_a_result_is_the_same_as_its_own_export(tiny, tmp_path):
    faultvolume("compare", tiny.results, tiny.results / "exports/model.srf", output=tmp_path)
    found = json.loads((tmp_path / "comparison.json").read_text())
    assert [found["moment_ratio"], found["slip_correlation"]] == pytest.approx([1, 1], abs=0.005)
    assert max(found["kagan_angle"], *found["distance_km"]) < 0.05


@pytest.mark.slow
def test_no_label_collides_or_is_cut_off(tiny):
    result = fv.open_result(tiny.results)
    faults = {
        path.stem: text_faults(result.plot(path.stem)) for path in (tiny.results / "figures").glob("*.png")
    }
    assert not {name: own for name, own in faults.items() if own}


def test_stored_files_keep_their_layout(tiny):
    assert_layout(tiny.folder, "inversion")


def test_the_same_command_again_does_nothing(tiny):
    assert "Nothing to be done" in tiny.snakemake()


@pytest.mark.slow
def test_a_copy_that_lost_its_dates_redoes_nothing_and_still_sees_changes(tiny, tmp_path):
    copy = Tiny(tmp_path / "elsewhere", *tiny.changes)
    shutil.copytree(tiny.folder, copy.folder, copy_function=shutil.copy, dirs_exist_ok=True)
    assert not copy.pending()
    assert set(copy.pending({"report": {"marked_percent": 30}})) == {"figure", "page", "summary"}
    shutil.rmtree(copy.folder / ".snakemake")
    assert not copy.pending()
    change = {"surface": {"seed": 5}}
    assert "Copy the hidden folder .snakemake" in copy.snakemake(change=change, check=False)
    assert "rule summary" in copy.snakemake("--dry-run", "--forceall", change=change)


def test_run_ends_with_the_result_and_the_reports_path(tiny):
    command = [sys.executable, "-m", "faultvolume", "run", "study.yaml"]
    (tiny.folder / "study.yaml").write_text(yaml.safe_dump(tiny.config()))
    output = subprocess.check_output(command, cwd=tiny.folder, text=True)
    assert f"Mw {tiny.summary()['models']['surface']['mw']:.2f}" in output
    assert "SYNTHETIC" in output and "Fault: strike 33°" in output
    assert output.endswith(f"Report: {tiny.results / 'report.html'}\n")


@pytest.mark.parametrize(
    ("setting", "new"),
    [
        ({"geodetic_weight": [1, 0.5]}, {"trade_off": 3, "smoothing": 1, "invert": 4, "average": 2}),
        (
            {"rupture_velocity_km_s": [1.4, 2.1, 2.8]},
            {"trade_off": 0, "smoothing": 0, "invert": 2, "average": 1},
        ),
        (
            {"mechanisms": [[30, 80, 160], [30, 80, 180], [30, 65, 170]]},
            {"trade_off": 0, "smoothing": 0, "invert": 6, "average": 6},
        ),
    ],
)
def test_widening_the_sweep_runs_only_the_new_inversions(tiny, setting, new):
    pending = tiny.pending({"inversion": FIXED["inversion"] | setting})
    assert {rule: pending[rule] for rule in new} == new
    assert pending["summary"] == 1
    assert not PREPARATION & set(pending)


@pytest.mark.parametrize(("band", "new_blocks"), [([5, 15], 0), ([8, 30], 0), ([3, 20], 3)])
def test_a_new_band_keeps_the_greens_functions_that_cover_it(tiny, band, new_blocks):
    pending = tiny.pending(FIXED | {"waveforms": {"period_s": band}})
    assert (pending["waveforms"], pending["kernels"], pending["invert"]) == (1, 3, 12)
    assert pending["wave_greens"] == new_blocks
    assert not {"stations", "geodesy", "static_greens"} & set(pending)


def test_an_edited_table_leaves_the_waveforms_alone(tiny):
    with edited(tiny.folder / "data/gnss.csv", lambda text: text.replace(b"0.005", b"0.006")):
        pending = tiny.pending(FIXED)
    assert (pending["geodesy"], pending["invert"]) == (1, 12)
    assert not {"stations", "waveforms", "wave_greens"} & set(pending)


def test_a_replaced_record_leaves_the_geodesy_alone(tiny):
    with edited(tiny.folder / "data/records/XX.AA..BNZ.mseed", lambda data: data[:-1] + b"x"):
        pending = tiny.pending(FIXED)
    assert (pending["waveforms"], pending["invert"], pending["page"]) == (1, 12, 3)
    assert not {"geodesy", "static_greens"} & set(pending)


def test_the_users_geometry_adds_one_candidate_to_the_search(tiny):
    event = tiny.config()["event"]
    plane = {"top_km": 1, "strike": 40, "dip": 80, "length_km": 10, "width_km": 6}
    plane |= {key: event[key] for key in ("longitude", "latitude")}
    pending = tiny.pending({"surface": {"geometry": {"planes": [plane]}}})
    assert {"surface_geometry", "surface_given", "surface_search"} <= set(pending)
    assert not {"surface_planes", "surface_candidate", "invert"} & set(pending)


def test_a_figures_setting_redraws_that_figure_and_the_pages(tiny):
    assert tiny.pending({"report": {"marked_percent": 35}}) == {"figure": 1, "summary": 1, "page": 3}


@pytest.mark.parametrize(
    ("module", "must", "must_not"),
    [
        ("data/waveforms/processing.py", {"waveforms", "invert"}, {"geodesy", "stations", "wave_greens"}),
        ("greens/layered/sweep.py", {"wave_greens", "static_greens", "invert"}, {"waveforms", "geodesy"}),
        ("inversion/averaged/solve.py", {"invert", "average", "summary"}, PREPARATION),
        ("report/templates/style.css", {"page"}, {"figure", "inversion_summary"}),
    ],
)
def test_edited_code_reruns_what_uses_it(tiny, tmp_path, module, must, must_not):
    shutil.copytree(
        ROOT / "src/faultvolume", tmp_path / "faultvolume", ignore=shutil.ignore_patterns("__pycache__")
    )
    with (tmp_path / "faultvolume" / module).open("a") as file:
        file.write("\n")
    pending = set(tiny.pending(FIXED, env={"PYTHONPATH": tmp_path}))
    assert must <= pending and not must_not & pending


def test_snakemakes_own_report_and_graph(tiny):
    assert "invert" in tiny.snakemake("--dag")
    tiny.snakemake("--report", "snakemake.html")
    assert "cross_sections.png" in (tiny.folder / "snakemake.html").read_text()


def test_adding_a_velocity_for_real_touches_no_old_inversion(tiny):
    """With the best velocity still to be chosen, a dry run cannot see past the choice."""
    old = {path: path.stat().st_mtime_ns for path in (tiny.results / "inversions").rglob("*.h5")}
    tiny.snakemake(
        tiny.results.relative_to(tiny.folder) / "summary.json",
        change={"inversion": {"rupture_velocity_km_s": [1.0, 1.4, 2.8]}},
    )
    assert {path: path.stat().st_mtime_ns for path in old} == old
    assert len(tiny.summary()["sweep"]) == 3


@pytest.mark.parametrize("absent", ["waveforms", "geodesy"])
@pytest.mark.slow
def test_either_kind_of_data_may_be_left_out(tiny, absent):
    single = {"name": f"no-{absent}", absent: None, "inversion": {"rupture_velocity_km_s": 2.8}}
    if absent == "waveforms":
        Tiny(tiny.folder).write_track(tiny.folder / "track 64.csv")
        single |= {"geodesy": {"insar": ["track 64.csv"]}, "surface": {"candidate": "other"}}
    study = Tiny(tiny.folder, OWN_FILES, NO_CHECKS, single)
    study.snakemake("paper" if absent == "geodesy" else "all")
    models = study.summary()["models"]
    assert list(models) == (["averaged"] if absent == "geodesy" else ["averaged", "positive", "surface"])
    model = models["averaged"]
    assert set(model["misfit_percent"]) == {"waveforms", "geodesy"} - {absent}
    assert 0.6e18 < model["moment_nm"] < 1.4e18
    if absent == "waveforms":
        # The plane that lost is never decisive, so both are shown and exported.
        assert "Slip on the other candidate" in (study.results / "report.html").read_text()
        exports = [path for path in (study.results / "exports").rglob("[!.]*") if path.is_file()]
        assert len(exports) == 18 and all("UNDECIDED" in path.read_text() for path in exports)


@pytest.mark.slow
def test_insar_joins_waveforms_and_the_report_names_bad_records(tiny):
    Tiny(tiny.folder).write_track(tiny.folder / "track 64.csv")
    spoilt = {
        "name": "mixed",
        "waveforms": {"exclude": ["XX.DD..BNZ"], "per_station": {"CC": {"flip": ["N", "E", "Z"]}}},
        "geodesy": {"insar": ["track 64.csv"]},
        "inversion": {"rupture_velocity_km_s": 2.8},
    }
    study = Tiny(tiny.folder, OWN_FILES, NO_CHECKS, spoilt)
    study.snakemake("paper")
    model, page = study.summary()["models"]["averaged"], (study.results / "report.html").read_text()
    assert set(model["misfit_percent"]) == {"waveforms", "geodesy"}
    assert model["misfit_percent"]["geodesy"]["l2"] < 20 and "InSAR of the" in page
    assert re.search(r"(?s)Stations that fit badly.*CC.*reversed.*<h3>Left out</h3>.*DD", page)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wavefroms": {}}, "Did you mean waveforms"),
        ({"waveforms": {"files": ["data/records/*.mseed"]}}, "AA has no position and no instrument response"),
    ],
)
def test_bad_input_stops_the_run_early_with_no_traceback(tiny, change, message):
    output = tiny.snakemake(change=change | {"name": "bad"}, check=False)
    assert message in output and "Traceback" not in output
    assert not (tiny.folder / "results/bad/kernels").exists()
