# For `qcluster run FILE --slurm`, or `snakemake --profile profiles/slurm --configfile FILE`.
# It applies on top of profiles/default.

executor: slurm
jobs: 100
local-cores: 2

# The most minutes that one job asks for. A longer point pauses, and is submitted again.
config: [max_runtime=240]

# sacct needs an accounting database, and without one the plugin would wait for ever.
slurm-status-command: squeue

# A network file system may be slow to show a finished job's files.
latency-wait: 90
