# Every rule names this file, because `snakemake --lint` asks for an environment.
# Jobs always run on the interpreter that runs Snakemake, so conda is never needed. If you use it,
# create this environment yourself and `pip install .` into it.
name: faultvolume
channels: [conda-forge]
dependencies: [python>=3.11, pip]
