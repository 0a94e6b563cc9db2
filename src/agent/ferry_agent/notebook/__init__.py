"""Collects and runs Databricks source notebooks and .ipynb files as pytest modules."""
