"""The wheels that Ferry has sent, and what it must know to download more."""

from __future__ import annotations

import contextlib
import glob
import os
import platform
import re
import sys
import sysconfig
import zipfile

from ferry_agent.environment.inventory import Distribution, from_metadata
from ferry_agent.environment.versions import parse_version
from ferry_agent.job import Json

OLD_MANYLINUX = {17: "manylinux2014", 12: "manylinux2010", 5: "manylinux1"}


def platforms() -> list[str]:
    """Best first. pip adds the older releases of macOS itself."""
    native = re.sub(r"[-.]", "_", sysconfig.get_platform())
    if native.startswith("macosx"):
        major, minor = [*platform.mac_ver()[0].split("."), "0"][:2]
        return [f"macosx_{major}_{minor if major == '10' else 0}_{platform.machine()}"]
    if not native.startswith("linux_"):
        return [native]
    machine = native[len("linux_") :]
    library, version = platform.libc_ver()
    if library != "glibc":
        return [f"musllinux_1_2_{machine}", f"musllinux_1_1_{machine}"]
    minors = range(int(version.split(".")[1]), 4, -1)
    return [f"{name}_{machine}" for n in minors for name in (f"manylinux_2_{n}", OLD_MANYLINUX.get(n)) if name]


def describe_platform() -> Json:
    cpython = sys.implementation.name == "cpython"
    abi = f"cp{sys.version_info[0]}{sys.version_info[1]}{getattr(sys, 'abiflags', '')}"
    return {
        "python": ".".join(map(str, sys.version_info[:3])),
        "implementation": "cp" if cpython else "pp",
        "abi": abi if cpython else re.sub(r"\W", "_", "_".join(str(sysconfig.get_config_var("SOABI")).split("-")[:2])),
        "platforms": platforms(),
    }


def read_wheels(paths: list[str]) -> list[Distribution]:
    """Newest first."""
    found = []
    for path in paths:
        with contextlib.suppress(OSError, zipfile.BadZipFile, StopIteration), zipfile.ZipFile(path) as wheel:
            name = next(name for name in wheel.namelist() if re.fullmatch(r"[^/]+\.dist-info/METADATA", name))
            found.append(from_metadata(wheel.read(name).decode("utf-8", "replace"), path))
    return sorted(found, key=lambda one: parse_version(one.version) or (), reverse=True)


def wheels_in(folder: str) -> list[Distribution]:
    return read_wheels(glob.glob(os.path.join(glob.escape(folder), "*.whl")))
