"""Spark's Python daemon, as if on another machine: the driver's disk is out of sight."""

import os

import namespaces
from pyspark import daemon

namespaces.swap_disk(os.environ["STANDIN_MACHINE"], "executor", os.environ["STANDIN_NAMESPACE"] == "True")
daemon.manager()
