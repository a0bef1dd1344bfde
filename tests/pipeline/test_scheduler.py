"""The scheduler lets an urgent job that needs every core go ahead of many short ones."""

import subprocess
import sys

SNAKEFILE = """
rule all:
    input: "urgent", expand("short{n}", n=range(12))

rule first:
    output: "first"
    shell: "sleep 0.5; echo first >> order; touch {output}"

rule urgent:
    input: "first"
    output: "urgent"
    threads: 2
    priority: 1
    shell: "echo urgent >> order; touch {output}"

rule short:
    output: "short{n}"
    shell: "sleep 0.3; echo short >> order; touch {output}"
"""


def test_an_urgent_job_and_its_input_go_first(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--cores",
        "2",
        "--scheduler",
        "faultvolume",
        "--quiet",
        "all",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    order = (tmp_path / "order").read_text().split()
    # Only the short job that had already started may end between them.
    assert (
        len(order) == 14 and order.index("urgent") - order.index("first") <= 2 and order.index("urgent") < 8
    )
