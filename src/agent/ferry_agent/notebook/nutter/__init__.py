"""Nutter fixtures as pytest classes, with or without the nutter package."""
