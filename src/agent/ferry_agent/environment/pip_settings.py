"""pip's configuration on this machine, which uv does not read."""

from __future__ import annotations

import configparser
import contextlib
import os
import sys


def config_files(env: dict[str, str]) -> list[str]:
    """A later one wins."""
    named = env.get("PIP_CONFIG_FILE", "")
    if named == os.devnull:
        return []
    home = os.path.expanduser("~")
    if os.name == "nt":
        name, shared = "pip.ini", [os.path.join(env.get("PROGRAMDATA", home), "pip")]
        own = [os.path.join(home, "pip"), os.path.join(env.get("APPDATA", home), "pip")]
    else:
        support = "/Library/Application Support/pip"
        name = "pip.conf"
        shared = [*(f"{base}/pip" for base in env.get("XDG_CONFIG_DIRS", "/etc/xdg").split(":")), "/etc", support]
        own = [f"{home}/.pip", f"{env.get('XDG_CONFIG_HOME') or home + '/.config'}/pip", home + support]
    folders = [*shared, *([] if os.path.exists(named) else own), sys.prefix]
    return [*(os.path.join(folder, name) for folder in folders), named]


def pip_settings(env: dict[str, str]) -> dict[str, str]:
    """By the name of the option, as in `index-url`."""
    parser = configparser.RawConfigParser(strict=False)
    for path in config_files(env):
        with contextlib.suppress(configparser.Error, UnicodeError):
            parser.read(path)
    pairs = [pair for section in ("global", "install") if section in parser for pair in parser.items(section)]
    pairs += [(name[4:], value) for name, value in env.items() if name.startswith("PIP_")]
    return {name.lower().replace("_", "-").lstrip("-"): value for name, value in pairs if value}


def is_on(settings: dict[str, str], name: str) -> bool:
    return settings.get(name, "").lower() in ("1", "y", "yes", "t", "true", "on")
