"""From a campaign file to results on disk: the only layer that knows of YAML, paths and jobs.

Reading goes document → sweep → schema → resolve → plan, and ends in a `Campaign` of `Point`s.
Running goes runner → jobs → stages, and ends in the files that `layout` names.
"""
