"""Debugging. It opens no socket: requests come down an inherited pipe, and answers join the log of the run."""
