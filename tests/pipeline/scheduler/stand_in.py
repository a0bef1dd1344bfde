"""Stand-ins for a scheduler's commands, which run each job on this machine before they return.

Slurm's take the options that snakemake-executor-plugin-slurm 2.8 and its jobstep plugin pass, refuse
any other, and print what those plugins parse. Usage: stand_in.py COMMAND ARGUMENT...
"""

import argparse
import fcntl
import json
import os
import subprocess
import sys
from pathlib import Path

LEDGER = Path(os.environ["STAND_IN_LEDGER"])


def parse(arguments, flags, options, rest=None):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for flag in flags.split():
        parser.add_argument(flag, action="store_true")
    for option in options.split():
        parser.add_argument(option)
    if rest:
        parser.add_argument(rest, nargs=argparse.REMAINDER)
    return parser.parse_args(arguments)


def jobs():
    return [json.loads(line) for line in LEDGER.read_text().splitlines()] if LEDGER.exists() else []


def execute(command, name, cpus, mem_mb, minutes, output, folder=None):
    with LEDGER.open("a") as ledger:
        fcntl.flock(ledger, fcntl.LOCK_EX)
        number = 100 + len(jobs())
        with Path(output.replace("%j", str(number))).open("w") as log:
            environment = os.environ | {"SLURM_JOB_ID": str(number)}
            code = subprocess.call(command, cwd=folder, env=environment, stdout=log, stderr=log)
        job = {"id": number, "name": name, "cpus": int(cpus), "mem_mb": int(mem_mb), "minutes": int(minutes)}
        print(json.dumps(job | {"state": "FAILED" if code else "COMPLETED"}), file=ledger)
    print(number)


def qsub(arguments):
    _, _, select, _, walltime, script = arguments
    asked = dict(part.split("=") for part in select.split(":"))
    minutes = int(walltime.removeprefix("walltime=")) // 60
    execute(["sh", script], "", asked["ncpus"], asked["mem"].removesuffix("mb"), minutes, f"{LEDGER}.%j.log")


def sbatch(arguments):
    options = "--job-name --output --export --comment -A -p -t --mem --ntasks --cpus-per-task -D --wrap"
    given = parse(arguments, "--parsable", options)
    execute(
        ["sh", "-c", given.wrap],
        given.job_name,
        given.cpus_per_task,
        given.mem,
        given.t,
        given.output,
        given.D,
    )


def srun(arguments):
    sys.exit(
        subprocess.call(parse(arguments, "", "-n --cpu-bind --cpus-per-task --nodes", "command").command)
    )


def sacct(arguments):
    if "--name" not in arguments:
        return  # asked for the user's account: this site has none
    given = parse(arguments, "-X --parsable2 --noheader", "--clusters --format --starttime --endtime --name")
    assert given.format == "JobIdRaw,State"
    for job in jobs():
        if job["name"] == given.name:
            print(f"{job['id']}|{job['state']}")


def sinfo(arguments):
    assert arguments == ["-o", "%P"]
    print("PARTITION\nbatch*")


def scontrol(arguments):
    assert arguments == ["show", "config"]
    print("MaxArraySize            = 1001\nMinJobAge               = 300 sec")


COMMANDS = {command.__name__: command for command in (qsub, sbatch, srun, sacct, sinfo, scontrol)}

if __name__ == "__main__":
    COMMANDS[sys.argv[1]](sys.argv[2:])
