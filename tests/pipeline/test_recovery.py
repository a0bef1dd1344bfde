"""After a kill, a full disk, a failure or a deleted result, the same command carries on."""

import errno
import json
import os
import re
import resource
import signal
import subprocess
import sys
import time

import pytest
import yaml
from tiny import NO_CHECKS, SIMULATED, Tiny
from toy_workflow import ToyWorkflow

from faultvolume.errors import InputError
from faultvolume.files import replacing
from faultvolume.pipeline.forking import FRESH
from faultvolume.pipeline.recovery import WAITING, claim


def test_a_folder_that_fills_the_disk_leaves_the_old_one(tmp_path):
    (tmp_path / "records").mkdir()
    (tmp_path / "records/old").touch()
    with pytest.raises(InputError, match="no room on the disk"), replacing(tmp_path / "records") as scratch:
        scratch.mkdir()
        (scratch / "new").touch()
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["old", "records"]


def python(code, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", code], text=True, **pipes, **options)


def test_a_run_waits_for_the_jobs_of_a_killed_one(tmp_path):
    start = f"from faultvolume.pipeline.recovery import *; claim(Path({str(tmp_path)!r}))"
    job = "from faultvolume.pipeline.recovery import mark_job; mark_job(); print(flush=True); input()"
    with python(f"{start}; import subprocess; subprocess.Popen([sys.executable, '-c', {job!r}])") as first:
        first.stdout.readline()
        first.wait()
        with python(start) as second:
            assert second.stderr.readline() == f"{WAITING}\n"
            first.stdin.close()
            assert second.wait() == 0


@pytest.mark.slow
def test_a_run_survives_a_kill_a_full_disk_and_a_failure(tmp_path):
    study = Tiny(tmp_path / "地震 a", SIMULATED, NO_CHECKS, {"waveforms": None, "name": "[b]$(x)"})
    target = f"results/{study.results.name}/data/observed.h5"

    def start(change=None):
        (study.folder / "study.yaml").write_text(yaml.safe_dump(study.config(change or {})))
        command = [sys.executable, "-m", "faultvolume", "run", "study.yaml", target, "-c1"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, cwd=study.folder, text=True, start_new_session=True, **pipes)

    with start() as run:
        assert any(line.startswith("Running: 1 of") for line in run.stdout)
        with pytest.raises(InputError, match=r"another run is writing .* \(process \d+ on"):
            claim(study.results)
        os.killpg(run.pid, signal.SIGKILL)
    (study.results / ".partial-1.model.h5").touch()
    # Bare Snakemake needs no --unlock, and no --rerun-incomplete.
    assert "rule simulate_rupture" not in study.snakemake(target)
    assert not list(study.results.rglob(".partial*"))

    # The first job again, with the settings that its log gives, and a limit on the size of files.
    logged = (study.results / "logs/simulate_rupture.log").read_text().split("\n")[0].partition(": ")[2]
    job = {"function": "faultvolume.synthetic.jobs.make_rupture", "settings": json.loads(logged)}
    files = ["full.log", "--input=layers", study.folder / "layers.csv", "--output=rupture", "full/rupture.h5"]
    full = subprocess.run(
        [*FRESH, json.dumps(job), *files],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
    )
    assert full.returncode == 1 and "no room on the disk for full/rupture.h5" in full.stderr
    assert "Traceback" not in full.stderr and not list((tmp_path / "full").iterdir())

    bad = {"geodesy": {"gnss_reference": "NOWHERE"}}
    with start(bad) as run:
        lines = run.stdout.read().splitlines()
    assert run.returncode == 1 and len(lines) == 3 and "NOWHERE" in lines[1]
    assert lines[2] == "faultvolume: The log is results/[b]$(x)/logs/geodesy.log"
    # The target is still there from before, and must not pass for current.
    assert "rule geodesy" in study.snakemake(target, "--dry-run", change=bad)


# first -> second -> choice, a checkpoint; then first -> beyond -> last, by way of the choice.
RULES = "".join(
    f"""
{keyword} {name}:
    input:
        before={before},
    output:
        text="<results>/{name}.txt",
    log:
        "<logs>/{name}.log",
    params:
        **call("toys.step", name="{name}", setting=os.environ.get("SETTING_{name}", "")),
    shell:
        RUN
"""
    for keyword, name, before in [
        ("rule", "last", """lambda wildcards: checkpoints.choice.get() and "<results>/beyond.txt" """),
        ("rule", "beyond", '"<results>/first.txt"'),
        ("checkpoint", "choice", '"<results>/second.txt"'),
        ("rule", "second", '"<results>/first.txt"'),
        ("rule", "first", 'FILES["layers"]'),
    ]
)
FUNCTIONS = """
import os, signal
from pathlib import Path

def step(before: Path, name: str, setting: str) -> str:
    assert os.environ.get("FAILING") != name
    if os.environ.get("HELD") == name:
        # Snakemake leads the test's process group. Stopped, it will never learn that this job ended.
        os.kill(os.getpgrp(), signal.SIGSTOP)
    return before.read_text() + setting
"""


def jobs(output):
    return set(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):", output, re.MULTILINE))


@pytest.mark.slow
def test_a_missing_result_is_made_again_with_all_that_follows(tmp_path):
    toy = ToyWorkflow(tmp_path, RULES, FUNCTIONS)
    toy.run()
    (toy.results / "second.txt").unlink()
    assert jobs(toy.run("--dry-run", "choice")) == {"second", "choice"}
    assert jobs(toy.run(FAILING="choice", status=1)) == {"second", "choice"}
    assert jobs(toy.run()) == {"choice"}
    (toy.results / "beyond.txt").unlink()
    assert jobs(toy.run()) == {"beyond", "last"}
    assert "Nothing to be done" in toy.run()


@pytest.mark.slow
def test_what_is_switched_off_and_the_report_of_a_failed_run_are_moved_aside(tmp_path):
    toy = ToyWorkflow(tmp_path, RULES, FUNCTIONS)
    kept = ["report.html", "figures/slip.png", "notes.txt", "models/surface/cells.csv"]
    old = ["coulomb/summary.json", "figures/coulomb_map.png"]
    for name in kept + old:
        (toy.results / name).parent.mkdir(parents=True, exist_ok=True)
        (toy.results / name).write_text(name)
    assert "no longer in the config: coulomb, 1 of the figures" in toy.run()
    assert all((toy.results / name).exists() for name in kept) and not (toy.results / "coulomb").exists()
    assert "earlier run: report.html" in toy.run(SETTING_beyond="new", FAILING="beyond", status=1)
    for name in [*old, "report.html"]:
        assert (toy.results / "outdated" / name).read_text() == name and not (toy.results / name).exists()


@pytest.mark.slow
def test_a_job_beyond_a_checkpoint_that_outlived_its_run_is_redone(tmp_path):
    toy = ToyWorkflow(tmp_path, RULES, FUNCTIONS)
    result = toy.results / "beyond.txt"

    def killed_run(setting):
        with toy.start(HELD="beyond", SETTING_beyond=setting) as run:
            deadline = time.monotonic() + 300
            log = toy.results / "logs/beyond.log"
            while not (log.exists() and re.search(f'"{setting}".*done in', log.read_text(), re.DOTALL)):
                assert run.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            run.kill()
        assert result.read_text().endswith(setting)

    # Snakemake has no record of the job.
    killed_run("one")
    assert jobs(toy.run(SETTING_beyond="two")) == {"beyond", "last"}
    # Its record holds the settings that come back, but the result is of others.
    killed_run("three")
    assert jobs(toy.run(SETTING_beyond="two")) == {"beyond", "last"}
    assert (toy.results / "last.txt").read_text().endswith("two")
