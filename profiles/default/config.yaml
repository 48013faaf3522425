# Snakemake applies these options by itself, because of where this file lies.

# Rules hand their work to qc_core/campaign/workers.py. Without this, each job would first
# start a second Snakemake and read the whole campaign again.
force-use-threads: true

keep-going: true

# Every file is written atomically, so one that exists is whole.
ignore-incomplete: true

# Snakemake's lock outlives a killed run; qc_core/campaign/claim.py takes its place.
nolock: true

# The results say themselves what they hold (qc_core/campaign/survey.py), and an upgrade must not
# discard weeks of Monte Carlo.
rerun-triggers: [mtime]
drop-metadata: true

# Jobs come with priorities, which leaves little for an optimiser to find.
scheduler: greedy
