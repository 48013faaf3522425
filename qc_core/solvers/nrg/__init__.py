"""Wilson's numerical renormalisation group, for one site or two equivalent ones."""
