"""Gives a run the packages that it needs, in a layer over the target's own."""
