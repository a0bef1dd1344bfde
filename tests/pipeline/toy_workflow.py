"""A few rules on the project's common.smk, beside the functions that they call."""

import os
import subprocess
import sys

import yaml
from tiny import ROOT, SIMULATED, Tiny

HEAD = f"include: {str(ROOT / 'workflow/rules/common.smk')!r}\n"


class ToyWorkflow:
    """`functions` is the source of the module `toys`. The study's name is awkward on purpose."""

    def __init__(self, folder, rules, functions):
        study = Tiny(folder, SIMULATED, {"name": "地震 [b]$(x)"})
        self.folder, self.results = folder, study.results
        (folder / "study.yaml").write_text(yaml.safe_dump(study.config()))
        (folder / "Snakefile").write_text(HEAD + rules)
        (folder / "toys.py").write_text(functions)
        for name in ("resources", "profiles"):
            (folder / name).symlink_to(ROOT / name)

    def start(self, *arguments, **variables):
        path = os.pathsep.join(filter(None, [str(self.folder), os.environ.get("PYTHONPATH")]))
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", "--configfile", "study.yaml", "-c1", *arguments],
            cwd=self.folder,
            env=os.environ | variables | {"PYTHONPATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *arguments, status=0, **variables):
        with self.start(*arguments, **variables) as process:
            output = process.stdout.read()
        assert process.returncode == status, output
        return output
