"""The kernel's count of processes that it killed in this job for want of memory."""

from __future__ import annotations

import contextlib
import os
import re


def kills(membership: str = "/proc/self/cgroup", mount: str = "/sys/fs/cgroup") -> int:
    """0 where there are no cgroups."""
    try:
        with open(membership) as file:
            groups = [line.rstrip("\n").split(":", 2) for line in file]
    except OSError:
        return 0
    first = [(f"{mount}/memory", path, "memory.oom_control") for _, kinds, path in groups if "memory" in kinds]
    second = [(mount, path, "memory.events") for _, kinds, path in groups if not kinds]
    for top, path, name in first + second:
        # The nearest group that accounts for memory counts the kill.
        while True:
            with contextlib.suppress(OSError), open(os.path.join(top + path, name)) as file:
                count = re.search(r"(?m)^oom_kill (\d+)", file.read())
                return int(count[1]) if count else 0
            if path == os.path.dirname(path):
                break
            path = os.path.dirname(path)
    return 0
