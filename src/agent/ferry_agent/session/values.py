"""Gives pytest the values of custom options. Only its parser knows how each must be written, and whether it exists."""

from __future__ import annotations

import difflib
import os
import shlex
from typing import Any, Generator

import pytest

from ferry_agent.job import Json, Options, Setting
from ferry_agent.session.conftests import Conftests
from ferry_agent.session.context import Context
from ferry_agent.session.options import OptionRecorder
from ferry_agent.session.selection import lineage

FLAGS = ("store_true", "store_false", "store_const", "append_const")
REPEATED = ("append", "extend", "append_const", "count")
TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
NONE = Options(settings=[], secrets=[], deferred=[], lenientSettings=False, lenientArgs=False)


class Values:
    def __init__(self, context: Context, config: pytest.Config, parser: Any, recorder: OptionRecorder) -> None:
        self._context = context
        self._config: Any = config
        self._parser = parser
        self._recorder = recorder
        self._given = context.job.get("options") or NONE
        self._words: list[str] = []

    def defer_paths(self) -> None:
        """pytest has taken the path in `--custom PATH` for a test's, and chosen its rootdir and config by it."""
        args = self._context.job["args"]
        unknown = unknown_options(self._parser, args)
        kept: list[str] = []
        runs: list[list[str]] = []
        for arg in args:
            if arg.startswith("-") or not runs:
                runs.append([])
            runs[-1].append(arg)
        misleading = {name for name, *words in runs if name in unknown and any(map(os.path.exists, words))}
        deferred: list[str] = []
        for run in runs:  # Every use of such an option moves, so that they keep their order.
            (deferred if run[0].partition("=")[0] in misleading else kept).extend(run)
        if deferred and self._given is not NONE and not self._given["deferred"]:
            self._context.channel.note("deferred", [kept, deferred])
            raise pytest.UsageError("An option's value looks like a test's path; Ferry starts pytest again.")

    def apply(self, conftests: Conftests, args: list[str]) -> None:
        """Call it once the conftests that plain pytest would start with are loaded."""
        early = self._recorder.described()
        append(args, self._given["deferred"])
        settings = [setting for setting in self._given["settings"] if "value" in setting]

        def lacking() -> list[str]:
            known = {*self._arguments(), *self._parser._inidict}
            typed = [word.partition("=")[0] for word in unknown_options(self._parser, args)]
            return [*typed, *(setting["name"] for setting in settings if setting["name"] not in known)]

        optional = {s["name"] for s in settings} - {s["name"] for s in settings if not s.get("optional")}
        conftests.search(lacking, optional)
        self._refuse_unknown([name for name in lacking() if name not in optional], args, bool(conftests.errors))
        self._add_options(args)
        self._set_ini_keys(settings)
        self._words = list(args)
        if self._note_missing(early):
            raise pytest.UsageError("A required option has no value.")

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> Generator[None, Any, None]:
        """A deeper conftest's option is required once a test below that conftest is to run."""
        yield
        later = [option for option in self._recorder.finish() if option["required"]]
        if later:
            files = {self._context.places.relative(path) or "" for path in {item.path for item in items}}
            folders = {folder for file in files for folder in lineage(file)}
            if self._note_missing([option for option in later if self._recorder.folder_of(option) in folders]):
                items.clear()

    def _note_missing(self, options: list[Json]) -> bool:
        def is_given(name: str) -> bool:
            return any(w.partition("=")[0] == name or (len(name) == 2 and w.startswith(name)) for w in self._words)

        missing = [o for o in options if o["required"] and not any(map(is_given, [o["name"], *o["aliases"]]))]
        if not missing or self._context.job["mode"] == "collect":
            return False
        self._context.channel.note("missing", missing)
        return True

    def _arguments(self) -> dict[str, Any]:
        groups = [*self._parser._groups, self._parser._anonymous]
        return {name: argument for group in groups for argument in group.options for name in argument.names()}

    def _refuse_unknown(self, names: list[str], args: list[str], broken: bool) -> None:
        if not names:
            return
        typed = unknown_options(self._parser, args)
        known = [*self._arguments(), *self._parser._inidict]
        meant = {name: next(iter(difflib.get_close_matches(name, known, 1, 0.75)), "") for name in names}
        as_args = {word.partition("=")[0] for word in typed}
        refused = [n for n in meant if not self._given["lenientArgs" if n in as_args else "lenientSettings"]]
        # A broken conftest may be the one that declares them.
        if refused and not broken:
            self._context.channel.note("unknown", {name: meant[name] for name in refused})
            raise pytest.UsageError(f"unrecognized arguments: {' '.join(refused)}")
        if not broken:
            self._context.channel.note("undeclared", meant)
        args[:] = drop_options(args, set(typed))

    def _add_options(self, args: list[str]) -> None:
        arguments = self._arguments()
        chosen: list[tuple[Any, list[str] | None]] = []
        for setting in self._given["settings"]:
            argument = arguments.get(setting["name"])
            if argument is None:
                continue
            action = self._recorder.action_of(argument)
            words = write(setting, argument, action) if "value" in setting else None
            replaces = words != [] and action not in REPEATED
            chosen = [(a, w) for a, w in chosen if a is not argument and not (replaces and a.dest == argument.dest)]
            chosen.append((argument, words))
        for argument, words in chosen:
            if words is not None and self._recorder.action_of(argument) in (*FLAGS, "count"):
                args[:] = [arg for arg in args if arg not in argument.names()]
            append(args, words or [])

    def _set_ini_keys(self, settings: list[Setting]) -> None:
        config, declared = self._config, self._parser._inidict
        typed = {pair.partition("=")[0] for pair in config.known_args_namespace.override_ini or ()}
        for setting in settings:
            name, value = setting["name"], setting["value"]
            if name not in declared or name in typed:
                continue
            if isinstance(value, list):
                value = shlex.join(value) if declared[name][1] in ("args", "paths") else "\n".join(value)
            pair = f"{name}={text_of(value)}"
            config._inicache.pop(name, None)
            if hasattr(config, "_override_ini"):
                config._override_ini = [*config._override_ini, pair]
            else:  # pytest 9
                from _pytest.config.findpaths import parse_override_ini

                (config._inicfg if hasattr(config, "_inicfg") else config.inicfg).update(parse_override_ini([pair]))


def unknown_options(parser: pytest.Parser, args: list[str]) -> list[str]:
    try:
        return [arg for arg in parser.parse_known_and_unknown_args(args)[1] if arg.startswith("-")]
    except pytest.UsageError:  # pytest meets the same error in a moment, and reports it.
        return []


def drop_options(args: list[str], unknown: set[str]) -> list[str]:
    """Removes these options, each with the word after it where that can only be its value."""
    kept = []
    for before, arg in zip(["", *args], args):
        is_value = before in unknown and "=" not in before and not arg.startswith("-") and not os.path.exists(arg)
        if arg not in unknown and not is_value:
            kept.append(arg)
    return kept


def append(args: list[str], words: list[str]) -> None:
    end = args.index("--") if "--" in args else len(args)
    args[end:end] = words


def text_of(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def write(setting: Setting, argument: Any, action: str) -> list[str]:
    """The words that give an option its value."""
    name, value = setting["name"], setting["value"]
    nargs = argument.attrs().get("nargs")
    if action == "count":
        times = str(int(value) if isinstance(value, bool) else value)
        if not times.isdecimal() or int(times) > 1000:
            raise pytest.UsageError(f"{name} counts how often it is given. Give it a whole number up to 1000.")
        return [name] * int(times)
    if action in FLAGS or nargs == 0 or action == "BooleanOptionalAction":
        truth = TRUTHS.get(text_of(value).lower())
        if truth is None:
            raise pytest.UsageError(f"{name} is a flag. Give it true or false.")
        return [name] if truth else [f"--no-{name[2:]}"] if action == "BooleanOptionalAction" else []
    if nargs == "?" and isinstance(value, bool):
        return [name] if value else []
    values = [text_of(each) for each in (value if isinstance(value, list) else [value])]
    if nargs in (None, "?"):
        if len(values) > 1 and action == "store":
            raise pytest.UsageError(f"{name} takes one value, not a list.")
        return [f"{name}={shield(each, argument) if each == '--' else each}" for each in values]
    words = [shield(each, argument) if each.startswith(("-", "@")) else each for each in values]
    size = nargs if isinstance(nargs, int) and action == "append" else len(words) or 1
    groups = [words[start : start + size] for start in range(0, len(words), size)] or ([[]] if nargs == "*" else [])
    return [word for group in groups for word in (name, *group)]


def shield(value: str, argument: Any) -> str:
    """A stand-in for a word that argparse would take for an option or a file. The option's converter swaps it back."""
    stand_in, attributes = f"ferry-{os.urandom(8).hex()}", argument.attrs()
    convert = attributes.get("type") or str
    attributes["type"] = lambda word: convert(value if word == stand_in else word)
    return stand_in
