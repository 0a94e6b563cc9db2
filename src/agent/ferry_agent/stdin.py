"""Takes a pipe away from descriptor 0.

There any child or library could read from it. On Windows they would hang instead: while one thread waits for a pipe,
so does whatever looks at it, as a new process and many a DLL do at their start.
"""

from __future__ import annotations

import os
import sys


def take_stdin() -> int:
    descriptor, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return descriptor


class PrivateStdin:
    """Goes on where `sys.stdin` stopped, with what that had read ahead."""

    def __init__(self) -> None:
        self.descriptor = take_stdin()
        self._ahead = sys.stdin.buffer.read()
        self._file = os.fdopen(self.descriptor, "rb", closefd=False)

    def read(self, size: int) -> bytes:
        """Less than `size` only at the end."""
        first, self._ahead = self._ahead[:size], self._ahead[size:]
        return first + self._file.read(size - len(first))
