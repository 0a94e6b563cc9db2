"""Spark's Python daemon, as if on another machine: the driver's disk is out of sight, and /Workspace is read-only."""

import errno
import os
import sys

import namespaces
from pyspark import daemon


def refuse_workspace(event, args):
    if event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR) and str(args[0]).startswith("/Workspace/"):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS), args[0])


sys.addaudithook(refuse_workspace)
namespaces.swap_disk(os.environ["STANDIN_MACHINE"], "executor", os.environ["STANDIN_NAMESPACE"] == "True")
daemon.manager()
