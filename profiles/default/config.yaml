# Snakemake applies these options by itself, because of where this file lies.

# Rules hand their work to qc_core/campaign/workers.py. Without this, each job would first
# start a second Snakemake and read the whole campaign again.
force-use-threads: true

keep-going: true
rerun-incomplete: true

# Not `code` or `software-env`: an upgrade must not discard weeks of Monte Carlo.
rerun-triggers: [mtime, params, input]

# Jobs have one core and a priority each, which leaves nothing for an optimiser to find.
scheduler: greedy
