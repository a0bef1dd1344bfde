from pathlib import Path

import pytest
import yaml

from faultvolume.errors import InputError
from faultvolume.study.loading import make_study, read_config
from faultvolume.study.plan import frequency_blocks
from faultvolume.study.reference import schema_text

ROOT = Path(__file__).parents[2]


def study(**changes):
    """The Kobe study, with changes such as box__strike=10."""
    path = ROOT / "config" / "kobe.yaml"
    config = yaml.safe_load(path.read_text())
    for key, value in changes.items():
        *parents, last = key.split("__")
        section = config
        for parent in parents:
            section = section.setdefault(parent, {})
        section[last] = value
    return make_study(config, path)


def test_kobe_is_the_papers_study():
    kobe = study()
    assert (len(kobe.velocities), len(kobe.weights), len(kobe.mechanisms), kobe.unknowns) == (5, 3, 17, 468)
    assert (kobe.final_velocity, kobe.final_weight, kobe.synthetic) == (3.0, 1.0, True)
    assert kobe.boxes["set2"]["along_km"][0] - kobe.boxes["set1"]["along_km"][0] == 2


def test_real_paths_are_all_it_takes_to_stop_being_synthetic():
    table = "../resources/ridgecrest/gnss.csv"
    assert not study(waveforms__files=["../resources/kobe"], geodesy={"gnss": table}).synthetic
    assert study(geodesy={"gnss": table}).synthetic


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"waveforms__periods": [2, 20]}, "waveforms.periods is not a known key. Did you mean period_s"),
        ({"inversion__time_windows__cuont": 2}, "Did you mean count"),
        ({"layers": "nowhere.csv"}, r"layers: .*config/nowhere.csv does not exist"),
        ({"waveforms__files": ["*.mseed"]}, r"waveforms.files: .*\*.mseed does not exist"),
        ({"box__along_km": [-18, 33]}, r"not a whole number of 4 km cells; \[-18, 34\] would do"),
        ({"waveforms__period_s": [20, 2]}, "period_s: give two different values, the smaller first"),
        ({"event__dip": 120}, "event.dip is 120. It should be less than or equal to 90"),
        ({"event__time": "1995-01-17"}, "give the date and the time"),
        ({"event__depth_km": float("nan")}, "event.depth_km"),
        ({"geodesy__gnss_reference": 17}, "was read as 17, which is not text. Put the name in quotes"),
        ({"array_design": {"cases": {2030: {}}}}, r"array_design.cases.2030 was read as 2030"),
        ({"name": "../up"}, "a name becomes a folder"),
        ({"waveforms": None, "geodesy": None}, "there are no data"),
        ({"inversion__final_rupture_velocity_km_s": 2.5}, "not among"),
        ({"checks__leave_out": ["KOB", "KBU"]}, "list of lists"),
        ({"box__cell_km": {"along": 0.1, "across": 0.1, "down": 1}}, "the limit is"),
        ({"name": "震" * 70}, "shorten it"),
        ({"box": None}, "box is missing. Add it"),
        ({"event__dip": None}, "lacks its dip"),
        (dict.fromkeys(("event__strike", "event__dip", "event__rake")), "Add a first guess"),
        ({"box": None, "coulomb": {}}, "take out geodesy, inversion, checks"),
        ({"simulation__gnss": None}, "and not gnss.csv"),
    ],
)
def test_a_bad_config_names_the_file_the_key_and_the_cure(changes, message):
    with pytest.raises(InputError, match=f"kobe.yaml: .*{message}"):
        study(**changes)


@pytest.mark.parametrize(("value", "on"), [(None, True), ({}, True), (False, False), ("false", False)])
def test_a_bare_section_switches_an_analysis_on_and_false_switches_it_off(value, on):
    assert ("coulomb" in study(coulomb=value).settings.analyses) == on


def test_records_that_nothing_reads_are_noted():
    for_the_box = ("box", "geodesy", "inversion", "checks")
    config = yaml.safe_load((path := ROOT / "config" / "kobe.yaml").read_text())
    config = {key: value for key, value in config.items() if key not in for_the_box}
    fault = {"strike": 0, "dip": 90, "rake": 0, "along_km": [-5, 5], "top_km": 0, "width_km": 10}
    config["array_design"] = {"cases": {"mine": {"fault": fault}}}
    assert "waveforms.files are not used" in " ".join(make_study(config, path).notes)
    assert "waveforms.files are not used" not in " ".join(
        make_study(config | {"plane_choice": {}}, path).notes
    )


def test_a_time_with_a_zone_becomes_utc():
    assert study(event__time="1995-01-17T05:46:52+09:00").event.time == "1995-01-16T20:46:52Z"


@pytest.mark.parametrize(
    ("given", "band", "again"),
    [
        ({"period_s": [2, 6]}, (2, 6), False),
        ({"period_s": [2, 6], "passes": 2}, (2, 6), True),
        ({"period_s": [0.04, 20]}, (2, 20), True),
    ],
)
def test_filtered_records_are_filtered_again_only_when_they_must_be(given, band, again):
    waveforms = study(waveforms__period_s=None, waveforms__already_filtered=given).settings.waveforms
    assert (waveforms.band_s, waveforms.refiltered) == (band, again)


def test_blocks_of_frequency_only_grow_with_the_band():
    assert frequency_blocks(1.0) == [(0, 0.25), (0.25, 0.5), (0.5, 1.0)] == frequency_blocks(0.6)
    assert frequency_blocks(0.1) == frequency_blocks(1.0)[:1]


def test_the_schema_file_is_current():
    assert (ROOT / "config" / "schema.json").read_text() == schema_text(), "run make schema"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("030", 30),
        ("-070", -70),
        ("007.5", 7.5),
        ("0", 0),
        ("2:30", "2:30"),
        ("yes", "yes"),
        ("0x1A", "0x1A"),
        ("True", True),
    ],
)
def test_yaml_is_read_as_a_seismologist_means_it(tmp_path, text, value):
    (tmp_path / "study.yaml").write_text(f"key: {text}")
    read = read_config(tmp_path / "study.yaml")["key"]
    assert read == value and type(read) is type(value)


def test_a_switch_takes_yes_and_no_and_a_number_does_not():
    assert not study(checks__shifted_grid="no").settings.checks.shifted_grid
    assert study(coulomb="on").settings.coulomb and not study(coulomb="off").settings.coulomb
    with pytest.raises(InputError, match=r"event\.dip is 'yes'"):
        study(event__dip="yes")


def test_a_box_in_metres_is_refused():
    with pytest.raises(InputError, match=r"depth_km reaches 20000 km.*in metres"):
        study(box__depth_km=[0, 20000])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"surface__earths": 10_000_000}, "surface.earths is 10000000"),
        ({"waveforms__dt_s": 1e-6}, "waveforms.dt_s of 1e-06 s puts 2,000,000 samples"),
        ({"waveforms__window_s": [1e9, 1e9]}, "no window can be over 10,000 s"),
        ({"simulation__spacing_km": 0.001}, "point sources, and the limit is"),
        ({"inversion__time_windows__spacing_s": 1e7}, "time_windows.spacing_s is"),
        ({"event__dip": True}, "event.dip: give a number"),
        ({"surface__top_km": [False, 3]}, "surface.top_km: give a number"),
    ],
)
def test_absurd_numbers_are_refused_before_any_work(changes, message):
    with pytest.raises(InputError, match=message):
        study(**changes)


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [1, 2]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)),
        "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [{f'*a{n}, ' * 9}]}}\n" for n in range(12)),
        "a: &a [*a]",
    ],
    ids=["lists", "merges", "itself"],
)
def test_aliases_cannot_blow_a_config_up(tmp_path, text):
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(InputError, match=r"line \d+: with its aliases"):
        read_config(tmp_path / "study.yaml")
