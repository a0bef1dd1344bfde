from snakemake.utils import min_version

min_version("9.20")


include: "workflow/rules/common.smk"
include: "workflow/rules/examples.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/observations.smk"
include: "workflow/rules/kernels.smk"
include: "workflow/rules/inversion.smk"


rule all:
    default_target: True
    input:
        sweep_models(),
