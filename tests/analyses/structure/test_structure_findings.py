"""What the report says of a velocity structure."""

import pytest

from faultvolume.analyses.structure.report import near_field, structure_findings, surface_findings


def checked(stated, adjusted):
    """Each is the unused aftershock's misfit in flat layers, and in three dimensions."""
    earths = ("layered", "three_d")
    check = {
        "misfit_percent": dict(zip(earths, stated, strict=True)),
        "adjusted": {
            earth: {"misfit_percent": misfit, "moment_factor": 1.1, "delay_s": 0.4}
            for earth, misfit in zip(earths, adjusted, strict=True)
        },
    }
    (finding,) = structure_findings({"check_aftershock": check, "data": {}, "grids": {}})
    return finding


@pytest.mark.parametrize(
    ("stated", "adjusted", "level"),
    [
        ((56, 3), (40, 2), "good"),
        ((40, 30), (38, 29), "caution"),
        ((30, 40), (29, 38), "poor"),
        ((60, 40), (50, 5), "caution"),
        ((14, 26), (9, 6), "caution"),
        ((6, 5), (5, 5), "good"),
    ],
)
def test_a_check_is_good_only_with_the_stated_source(stated, adjusted, level):
    finding = checked(stated, adjusted)
    assert finding.level == level
    assert ("Flat layers are good enough" in finding.text) == (stated[0] < 10)


def test_a_source_near_a_station_gets_a_spacing_that_would_do():
    (finding,) = near_field({"main": {"nearest_source_km": 4.0, "spacing_km": 1.3}})
    assert "spacing_km of 0.8," in finding.text
    assert not list(near_field({"main": {"nearest_source_km": 4.0, "spacing_km": 0.8}}))


@pytest.mark.parametrize(
    ("structure", "levels"),
    [
        ({}, []),
        ({"greens": "three_d", "surface_in_layers_percent": 0.0}, []),
        ({"greens": "three_d", "surface_in_layers_percent": 30.0}, ["caution"]),
        ({"greens": "three_d", "validation_misfit_percent": {"layered": 70, "three_d": 3}}, ["good"]),
        (
            {"greens": "layered", "validation_misfit_percent": {"layered": 50, "station_layers": 20}},
            ["caution"],
        ),
        (
            {"greens": "station_layers", "validation_misfit_percent": {"layered": 50, "station_layers": 20}},
            ["good"],
        ),
    ],
)
def test_the_surface_is_doubted_where_the_structure_shows_its_earth_to_be_wrong(structure, levels):
    assert [finding.level for finding in surface_findings({"structure": structure})] == levels
