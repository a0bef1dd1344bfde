# Snakemake reads this by itself, because it lies beside the Snakefile. The profiles to choose from are
# in workflow/profiles. With the first two keys, the same command carries on after a kill.
rerun-incomplete: true
# Snakemake's lock outlives a killed run. The Snakefile takes one that does not.
nolock: true
# Not `input`, which goes by whole paths, so that a study may be moved. Each job's params cover its inputs.
rerun-triggers: [mtime, params, code]
# It finds the fault ahead of the paper's sweep.
scheduler: faultvolume
