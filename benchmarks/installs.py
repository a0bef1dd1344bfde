"""Install from a wheel and from a local git URL, and use each as a user would: `make installs`.

The new environments borrow this one's libraries, so only faultvolume itself is installed. The git install
takes the last commit. All paths hold spaces and Japanese.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
EVENT = "--time 2019-07-06T03:19:53Z --latitude 35.77 --longitude -117.6 --depth-km 5 --magnitude 7.1"
MECHANISM = "--strike 320 --dip 90 --rake 180"
SMALL = "box={cell_km: {along: 12, across: 5, down: 7.5}}"


def call(*command: str | Path, folder: Path) -> str:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def try_install(source: str | Path, folder: Path) -> None:
    environment, work = folder / "環境 venv", folder / "仕事 work"
    (work / "地震 a").mkdir(parents=True)
    venv.create(environment)
    python, command = environment / "bin/python", environment / "bin/faultvolume"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source, folder=work)
    (packages,) = environment.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib") + "\n")
    code = "from faultvolume.study.loading import pipeline_folder; print(pipeline_folder())"
    if not call(python, "-c", code, folder=work).startswith(str(packages)):
        sys.exit(f"{python} does not use the installed copy")
    call(command, "run", "kobe", "--dry-run", "--profile", "workflow/profiles/default", folder=work)
    for table in ("gnss.csv", "layers.csv"):
        shutil.copy(ROOT / "resources/ridgecrest" / table, work / "地震 a")
    print(call(command, "init", "地震 a", *f"{EVENT} {MECHANISM}".split(), folder=work))
    print(call(command, "check", "地震 a", folder=work))
    print(call(command, "run", "地震 a", "paper", "--config", SMALL, folder=work))
    if not (work / "results/地震 a/report.html").exists():
        sys.exit(f"{source} made no report")


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="導入 test ") as name:
        scratch = Path(name).resolve()
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", scratch, ROOT, folder=scratch)
        try_install(next(scratch.glob("*.whl")), scratch / "wheel")
        try_install(f"git+{ROOT.as_uri()}", scratch / "git")
    print("Both installs work.")


if __name__ == "__main__":
    main()
