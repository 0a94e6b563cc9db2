"""Follows a growing file, which another machine may be writing."""

from __future__ import annotations

PIECE = 1 << 20


class Lines:
    """It opens the file afresh each time: NFS shows another machine's writes on open, and there may be hundreds."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._offset = 0

    def read(self) -> list[bytes]:
        """Some of the whole lines that are new. None of them means that there are no more for now."""
        try:
            with open(self._path, "rb") as file:
                file.seek(self._offset)
                data = file.read(PIECE) + file.readline()
        except (FileNotFoundError, NotADirectoryError):
            return []
        # Pages can reach the server out of order, and the gap reads as zeros until it is filled.
        lines = data.partition(b"\0")[0].split(b"\n")[:-1]
        self._offset += sum(len(line) + 1 for line in lines)
        return lines
