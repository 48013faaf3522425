"""Two-particle response: bubbles and the coarse-grained Bethe-Salpeter equation."""
