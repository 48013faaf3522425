"""The non-crossing approximation (NCA), on the real axis."""
