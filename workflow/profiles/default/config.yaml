# A workstation: snakemake --profile workflow/profiles/default
cores: all
rerun-incomplete: true
