"""A rule's inputs and params are its function's arguments, and what that returns is written."""

import json
import os

import h5py
import pytest
from toy_workflow import ToyWorkflow

FUNCTIONS = """
from collections.abc import Sequence
from pathlib import Path
from faultvolume.model.frame import Event
from faultvolume.model.layers import Layers

def make(layers: Layers, event: Event, absent: Layers | None, synthetic: bool, number: int) -> dict:
    print("a note")
    return {
        "earth": layers,
        "facts": {"depth_km": event.depth_km, "absent": absent, "synthetic": synthetic, "number": number},
        "parts": ["text", b"bytes"],
        "folder": {"a.txt": "é", "b.bin": b"b"},
        "unwanted": None,
    }

def draw(earths: Sequence[Layers], facts: dict, files: Sequence[Path]) -> object:
    from matplotlib.figure import Figure
    print(len(earths), facts["number"], *(file.name for file in files))
    return Figure(figsize=(2, 1))
"""
RULES = """
rule draw:
    input:
        earths=expand("<results>/{number}/earth.h5", number=[7]),
        facts=lambda wildcards: "<results>/7/facts.json",
        files="<results>/7/folder",
        after="<results>/7/1.txt",
    output:
        figure=report("<results>/figure.png"),
    log:
        "<logs>/draw.log",
    params:
        **call("toys.draw"),
    shell:
        RUN

rule make:
    input:
        layers=FILES["layers"],
        absent=[],
    output:
        earth="<results>/{number}/earth.h5",
        facts="<results>/{number}/facts.json",
        parts=["<results>/{number}/1.txt", "<results>/{number}/2.txt"],
        folder=directory("<results>/{number}/folder"),
        unwanted=[],
    log:
        "<logs>/make{number}.log",
    params:
        **call("toys.make", {"event": STUDY.event}, number=lambda wildcards: int(wildcards.number)),
    shell:
        RUN
"""


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    workflow = ToyWorkflow(tmp_path_factory.mktemp("rules"), RULES, FUNCTIONS)
    workflow.run()
    return workflow


def test_each_kind_of_result_is_written(toy):
    made = toy.results / "7"
    facts = json.loads((made / "facts.json").read_text())
    assert facts == {"depth_km": 6, "absent": None, "synthetic": True, "number": 7}
    texts = [(made / name).read_text("utf-8") for name in ("1.txt", "2.txt", "folder/a.txt", "folder/b.bin")]
    assert texts == ["text", "bytes", "é", "b"]
    # The width in pixels: two inches at the study's dpi.
    assert int.from_bytes((toy.results / "figure.png").read_bytes()[16:20]) == 100


def test_provenance_and_notes_are_kept(toy):
    with h5py.File(toy.results / "7/earth.h5") as file:
        assert json.loads(file.attrs["settings"]).keys() == {"synthetic", "event", "number"}
        assert list(json.loads(file.attrs["input_sha256"])) == [str(toy.folder / "layers.csv")]
    assert "a note" in (toy.results / "logs/make7.log").read_text()
    assert "1 7 a.txt b.bin" in (toy.results / "logs/draw.log").read_text()


def test_a_users_file_is_known_by_its_contents(toy):
    assert "Nothing to be done" in toy.run("--dry-run")
    layers = toy.folder / "layers.csv"
    layers.write_text(layers.read_text().replace("5.2", "5.3"))
    os.utime(layers, (1e9, 1e9))
    assert "rule make" in toy.run("--dry-run")
