"""A virtual environment that sees the target's packages behind its own, whatever kind the target's Python is."""

from __future__ import annotations

import contextlib
import glob
import os
import shutil
import site
import sys
from typing import Iterable, Iterator

from ferry_agent.environment.inventory import Distribution, installed, read
from ferry_agent.environment.model import Environment, Unprepared
from ferry_agent.environment.versions import parse_version
from ferry_agent.host.files import remove

STAND_IN = "ferry-stand-in"


class Layer:
    def __init__(self, folder: str) -> None:
        try:
            import venv
        except ImportError:
            raise Unprepared(f"{sys.executable} has no venv module. Install it, or choose another Python.") from None
        windows = os.name == "nt"
        venv.EnvBuilder(symlinks=not windows).create(folder)
        self.folder = folder
        self._scripts = os.path.join(folder, "Scripts" if windows else "bin")
        self.python = os.path.join(self._scripts, "python.exe" if windows else "python")
        self.site = glob.glob(os.path.join(glob.escape(folder), "Lib" if windows else "lib/*", "site-packages"))[0]
        # `--system-site-packages` would skip a target that is a virtual environment itself.
        sites = {*site.getsitepackages(), site.getusersitepackages()}
        # Before Python 3.12, a comprehension in a .pth line cannot see what the line imports.
        self._at_start(f"import site; list(map(site.addsitedir, {[p for p in sys.path if p in sites]!a}))")
        for name in ("pip.conf", "pip.ini"):
            with contextlib.suppress(OSError):
                shutil.copy(os.path.join(sys.prefix, name), folder)

    @contextlib.contextmanager
    def showing(self, distributions: Iterable[Distribution]) -> Iterator[None]:
        """Makes them look installed here, since uv looks nowhere else. An installer replaces those that do not fit."""
        folders = []
        for one in distributions:
            if parse_version(one.version):
                info = "-".join(part.replace("-", "_") for part in (one.name, one.version)) + ".dist-info"
                fields = ["Metadata-Version: 2.1", f"Name: {one.name}", f"Version: {one.version}"]
                fields += [f"Requires-Dist: {text}" for text in one.requires]
                fields += [f"Provides-Extra: {text}" for text in one.extras]
                record = [f"{info}/{name},," for name in ("METADATA", "INSTALLER", "RECORD")]
                folders.append(os.path.join(self.site, info))
                os.makedirs(folders[-1], exist_ok=True)
                for name, lines in (("METADATA", fields), ("INSTALLER", [STAND_IN]), ("RECORD", record)):
                    with open(os.path.join(folders[-1], name), "w", encoding="utf-8") as file:
                        file.write("\n".join(lines) + "\n")
        try:
            yield
        finally:
            for folder in folders:
                if read(folder, "INSTALLER").strip() == STAND_IN:
                    remove(folder)

    def finish(self, present: dict[str, Distribution], python_path: list[str]) -> Environment:
        """PYTHONPATH, as `module load` sets it, must not hide what was installed in place of its packages."""
        hiding = sorted({present[name].place for name in installed([self.site]) if name in present} & {*python_path})
        if hiding:
            first = f"[i for i, p in enumerate(sys.path) if p in {[*hiding, self.site]!a}][0]"
            self._at_start(f"import sys; sys.path.insert({first}, sys.path.pop(sys.path.index({self.site!a})))")
        return Environment(self.python, [self.site], [self._scripts])

    def _at_start(self, line: str) -> None:
        with open(os.path.join(self.site, "zz_ferry.pth"), "a") as file:
            file.write(line + "\n")
