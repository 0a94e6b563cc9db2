"""Ferry's pytest plugin, named with `-p` so that xdist's workers load it too. It wires the parts together."""

from __future__ import annotations

from typing import Any, Generator

import pytest

from ferry_agent.notebook.plugin import NotebookFiles
from ferry_agent.session.collection import Collection
from ferry_agent.session.conftests import Conftests
from ferry_agent.session.context import Context
from ferry_agent.session.installed import adapt_pytest, register_once
from ferry_agent.session.measure import Measurement
from ferry_agent.session.options import OptionRecorder
from ferry_agent.session.results import Results
from ferry_agent.session.selection import Selection
from ferry_agent.session.values import Values

RECORDER = "ferry-options"


def find_context(manager: pytest.PytestPluginManager) -> Context | None:
    return next((plugin for plugin in manager.get_plugins() if isinstance(plugin, Context)), None)


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    parser.addoption("--ferry-attempt", help="set by Ferry")
    context = find_context(pluginmanager)
    if context is None or context.attempt["bundled"]:
        register_once(pluginmanager)
    recorder = OptionRecorder()
    pluginmanager.register(recorder, RECORDER)
    if context:
        context.options = recorder


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_load_initial_conftests(
    early_config: pytest.Config, parser: pytest.Parser, args: list[str]
) -> Generator[None, Any, None]:
    known = early_config.known_args_namespace
    context = find_context(early_config.pluginmanager) or join_as_xdist_worker(early_config)
    attempt = context.attempt
    recorder: Any = early_config.pluginmanager.get_plugin(RECORDER)
    recorder.places = context.places
    values = Values(context, early_config, parser, recorder)
    values.defer_paths()
    if attempt["bundled"] and not attempt["fenced"] and context.places.relative(early_config.rootpath) is None:
        context.channel.note("strayed")
        raise pytest.UsageError("pytest found a config above the bundle; Ferry starts it again without.")
    if getattr(known, "cov_source", None) and (context.measurement or context.job["mode"] == "collect"):
        # Two tracers would blind each other, so Ferry measures what pytest-cov was asked to.
        if context.measurement:
            context.measurement.adopt(known.cov_source, known.cov_config)
        known.no_cov = True
        args.append("--no-cov")

    if context.installed:
        adapt_pytest(context.installed, context.places, early_config)
    selection = Selection(context, early_config)
    conftests = Conftests(context, early_config, selection)
    share = None
    if shards := context.job.get("shards"):
        from ferry_agent.shards.share import Share

        share = Share(shards)
        early_config.pluginmanager.register(share, "ferry-share")
    collection = Collection(context, selection, conftests, share)
    early_config.pluginmanager.register(conftests, "ferry-conftests")
    early_config.pluginmanager.register(collection, "ferry-collection")
    early_config.pluginmanager.register(Results(context, collection), "ferry-results")
    early_config.pluginmanager.register(values, "ferry-values")
    notebooks = NotebookFiles(
        context.root,
        lambda message, fatal: context.channel.emit({"type": "problem", "message": message, "fatal": fatal}),
    )
    early_config.pluginmanager.register(notebooks, "ferry-notebook-files")
    outcome = yield
    if outcome.excinfo:
        return
    try:
        conftests.load(selection.anchors())
        values.apply(conftests, args)
    except pytest.UsageError as error:
        if not hasattr(outcome, "force_exception"):  # pluggy before 1.1
            raise
        outcome.force_exception(error)


def join_as_xdist_worker(config: pytest.Config) -> Context:
    context = Context(config.known_args_namespace.ferry_attempt)
    if context.job["coverage"]:
        context.measurement = Measurement(context.attempt)
        context.measurement.start()
    return context
