"""Reading a config, `run`, and what a kill or a full disk leaves."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from snakemake.common.configfile import load_configfile
from tiny import ROOT, faultvolume

from faultvolume.cli.run import Transcript, snakemake_arguments
from faultvolume.cli.terminal import Meter
from faultvolume.study.loading import find_config, read_config
from faultvolume.study.reference import reference_text


def test_help_imports_nothing_heavy():
    code = "import sys, faultvolume.cli; print({'numpy', 'pydantic', 'rich', 'snakemake'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_config_reference_is_current():
    text = (ROOT / "docs/config.md").read_text(encoding="utf-8")
    assert text == reference_text(), "run make schema"
    assert "## `checks.resolution_test.patches[]`" in text and "| `dpi` | whole number ≥ 40" in text


@pytest.mark.parametrize(
    "content",
    [
        (ROOT / "config/kobe.yaml").read_bytes(),
        "\ufeffname: 地震\r\na: &a {x: 1, y: 1e3}\r\nb: {<<: *a, x: 2}\r\n".encode(),
        b'{\n\t"moment_nm": 1e18}',
    ],
    ids=["kobe", "windows", "json"],
)
def test_a_config_reads_as_snakemake_reads_it(tmp_path, content):
    (tmp_path / "a.yaml").write_bytes(content)
    assert read_config(tmp_path / "a.yaml") == load_configfile(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"- a\n", "not a set of `key: value` lines"),
        (b"a: 1\nb: [1, 2\nc: 3\n", "line 3: this is not valid YAML"),
        (b"a:\n\tb: 1\n", "Use spaces, not tabs"),
        (b"files: [*.sac]\n", "starts with * in quotes"),
        (b"a:\n  b: 1\n  b: 2\n", "line 3: b is given twice, first on line 2"),
        (b"a: 1\ntime: 2019-13-06T03:19:53Z\n", "line 2: 2019-13-06T03:19:53Z cannot be read"),
        ("name: a\n".encode("utf-16"), "is in UTF-16"),
        ("a: 1\nname: 地震\n".encode("cp932"), "line 2: the text is not UTF-8"),
        (b"a: 1\nb: \x1b[2J\n", "line 2: there is a control character"),
    ],
)
def test_an_unreadable_config_is_refused_with_its_line(tmp_path, content, words):
    if content is not None:
        (tmp_path / "a.yaml").write_bytes(content)
    output = faultvolume("run", tmp_path / "a.yaml", status=1)
    assert "a.yaml" in output and words in output


@pytest.mark.parametrize(
    ("options", "all_cores"),
    [("paper -n", True), ("-kc2", False), ("-j 3", False), ("--profile=workflow/profiles/slurm", False)],
)
def test_all_cores_are_used_unless_the_user_says(tmp_path, monkeypatch, options, all_cores):
    monkeypatch.chdir(tmp_path)
    arguments, _ = snakemake_arguments(find_config(Path("kobe")), options.split())
    assert ("--cores" in arguments) == all_cores


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("    log: said.log (check log file(s) for error details)", "Mend it.\nThe log is said.log"),
        ("    log: none.log (check log file(s) for error details)", "ended without a message"),
        (f"OSError: [Errno 28] {os.strerror(errno.ENOSPC)}", "no room on the disk"),
        ("MissingRuleException: nothing", "Snakemake stopped:\nMissingRuleException: nothing"),
    ],
)
def test_a_failure_that_no_stage_reported_is_explained(tmp_path, line, words):
    (tmp_path / "said.log").write_text("geodesy: {}\nfaultvolume: Mend it.\n")
    transcript = Transcript(tmp_path)
    for each in ("Building DAG of jobs...", line):
        transcript.read(each, Meter("Running", "jobs"))
    assert words in transcript.failure(1)
