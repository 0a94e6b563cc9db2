"""Cleans a shop's orders and sums their revenue by postal area."""
