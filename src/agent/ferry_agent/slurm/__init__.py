"""Runs a job on Slurm's compute nodes. The login node and they talk through files in the agent's home."""
