"""The cluster profiles, end to end, with stand-ins for the schedulers."""

import json
import os
import re
import shlex
import sys
from pathlib import Path

import pytest
from tiny import NO_CHECKS, ROOT, SIMULATED, Tiny

SUMMARY = "results/tiny/summary.json"
ONE_BLOCK = {"waveforms": {"period_s": [8, 30]}}
pytestmark = pytest.mark.slow


def numbers(node):
    if isinstance(node, dict | list):
        return [
            number
            for child in (node.values() if isinstance(node, dict) else node)
            for number in numbers(child)
        ]
    return [node] if isinstance(node, float) else []


@pytest.fixture(scope="module")
def on_one_core(tmp_path_factory):
    study = Tiny(tmp_path_factory.mktemp("local"), SIMULATED, NO_CHECKS, ONE_BLOCK)
    study.snakemake("--profile", ROOT / "workflow/profiles/default", "--cores", "1", SUMMARY)
    return study


def stand_ins(folder):
    folder.mkdir()
    script = shlex.join([sys.executable, str(Path(__file__).with_name("scheduler") / "stand_in.py")])
    for command in ("qsub", "sbatch", "srun", "sacct", "sinfo", "scontrol"):
        (folder / command).write_text(f'#!/bin/sh\nexec {script} {command} "$@"\n')
        (folder / command).chmod(0o755)
    return {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}", "STAND_IN_LEDGER": folder / "ledger"}


@pytest.mark.parametrize(
    ("profile", "options"),
    [("cluster-generic", []), ("slurm", ["--slurm-init-seconds-before-status-checks=1"])],
)
def test_a_cluster_gives_the_same_numbers_in_few_submissions(tmp_path, on_one_core, profile, options):
    study, env = Tiny(tmp_path / "study", SIMULATED, NO_CHECKS, ONE_BLOCK), stand_ins(tmp_path / "bin")
    arguments = [
        "--profile",
        ROOT / "workflow/profiles" / profile,
        "--seconds-between-status-checks=1",
        *options,
    ]
    study.snakemake(*arguments, SUMMARY, env=env)
    assert numbers(study.summary()) == pytest.approx(numbers(on_one_core.summary()), rel=1e-4, abs=1e-3)
    jobs = [json.loads(line) for line in env["STAND_IN_LEDGER"].read_text().splitlines()]
    assert len(jobs) <= len(list((study.results / "logs").rglob("*.log"))) / 2
    assert all(job["state"] == "COMPLETED" and job["mem_mb"] >= 600 and job["minutes"] >= 1 for job in jobs)
    assert "Nothing to be done" in study.snakemake(SUMMARY)


def test_the_truth_reaches_the_summary_and_no_inversion(tmp_path, on_one_core):
    summary = on_one_core.summary()
    assert summary["synthetic"] and summary["synthetic_truth"]["averaged"]["kagan_angle"] < 10
    plan = Tiny(tmp_path, SIMULATED, {"inversion": {"final_rupture_velocity_km_s": 2.8}}).snakemake(
        "--dry-run"
    )
    readers = {
        block.split(":")[0]
        for block in re.split(r"\n *rule ", plan)[1:]
        if "rupture.h5" in block.split("output:")[0]
    }
    assert readers == {"simulate_records", "simulate_offsets", "inversion_summary"}


@pytest.mark.parametrize("profile", ["cluster-generic", "slurm"])
def test_no_job_is_submitted_twice_after_a_checkpoint(on_one_core, profile):
    options = ("--profile", ROOT / "workflow/profiles" / profile, "--dry-run")
    plan = on_one_core.snakemake(*options, change={"surface": {"earths": 10}})
    logs = re.findall(r"^ *log: (.*)", plan, re.MULTILINE)
    assert len(logs) == len(set(logs)) and sum("/draws/" in log for log in logs) == 8


def test_no_group_waits_for_a_job_outside_it(tmp_path):
    study = Tiny(tmp_path, SIMULATED, NO_CHECKS, {"waveforms": {"align": {}}})
    assert "rule align" in study.snakemake(
        "--profile", ROOT / "workflow/profiles/cluster-generic", "--dry-run"
    )
