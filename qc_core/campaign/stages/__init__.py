"""One function a stage. Each takes a point or an earlier dataset, and returns a dataset."""
