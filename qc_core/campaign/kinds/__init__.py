"""A module for each `solver.kind`, whose `KIND` says what it can do and how it is built."""
