"""Steers imports by a layout's rules. It stands alone: as `sitecustomize` it reaches the tests' subprocesses too."""

from __future__ import annotations

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

# Every Python that a test starts pays for what is imported here.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ferry_agent.layout.model import Rules

RULES_FILE = "ferry-rules.marshal"


def follow(rules: Rules) -> None:
    dropped = {os.path.normcase(folder) for folder in rules["dropped"]}
    sys.path[:] = [entry for entry in sys.path if os.path.normcase(entry) not in dropped]
    installed = (index for index, entry in enumerate(sys.path) if entry.endswith(("site-packages", "dist-packages")))
    library = os.path.dirname(os.__file__)
    after = sys.path.index(library) if library in sys.path else -1
    at = next((index for index in installed if index > after), len(sys.path))
    sys.path[at:at] = rules["late"]
    sys.meta_path[:] = [finder for finder in sys.meta_path if getattr(finder, "__module__", "") not in rules["hooks"]]
    # An old `-nspkg.pth` has made its namespace already, from the installed portions alone.
    stale = []
    for name, module in list(sys.modules.items()):
        if type(module) is type(sys) and not vars(module).get("__file__"):
            portions = tuple(portion + os.sep for portion in vars(module).get("__path__", ()))
            if portions and any(path.startswith(portions) for path in rules["hidden"]):
                stale.append(name)
    for name in stale:
        del sys.modules[name]
    if rules["hidden"] or rules["pinned"]:
        steer(rules)


def steer(rules: Rules) -> None:
    """Changes the path finder itself, since pytest's import hook asks it directly and passes over other finders."""
    from importlib.util import spec_from_file_location
    from types import MethodType

    finder: Any = PathFinder
    find, find_distributions = finder.find_spec, finder.find_distributions
    # Held here, since tests fake the file system.
    sep, fold, normal = os.sep, os.path.normcase, os.path.normpath
    verdicts = {**dict.fromkeys(map(fold, rules["hidden"]), True), **dict.fromkeys(map(fold, rules["kept"]), False)}
    packages = {path for path in rules["pinned"].values() if os.path.isfile(os.path.join(path, "__init__.py"))}

    def is_hidden(path: object) -> bool:
        text = fold(normal(str(path))) if path else ""
        while text and text not in verdicts:
            text = text.rpartition(sep)[0]
        return verdicts.get(text, False)

    def find_spec(_: type, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        place = rules["pinned"].get(name)
        if place is not None:
            if place in packages or place.endswith(".py"):
                return spec_from_file_location(name, place + sep + "__init__.py" if place in packages else place)

            namespace = ModuleSpec(name, None, is_package=True)
            namespace.submodule_search_locations = [place]
            return namespace
        spec: ModuleSpec | None = find(name, path, target)
        if spec and is_hidden(spec.origin):
            entries = sys.path if path is None else path
            others = [entry for entry in entries if not is_hidden(getattr(find(name, [entry]), "origin", None))]
            spec = find(name, others, target)
        return spec

    def visible_distributions(*args: Any, **kwargs: Any) -> Any:
        return (one for one in find_distributions(*args, **kwargs) if not is_hidden(getattr(one, "_path", None)))

    # pytest keeps it as a class attribute, where a plain function would be bound again.
    finder.find_spec = MethodType(find_spec, PathFinder)
    finder.find_distributions = staticmethod(visible_distributions)


def start() -> None:
    import marshal

    folder = os.path.dirname(__file__)
    with open(os.path.join(folder, RULES_FILE), "rb") as file:
        rules = marshal.load(file)
    # The target, or the project, may have a sitecustomize of its own. Another run of Ferry's may come before it.
    rest = sys.path[sys.path.index(folder) + 1 :] if folder in sys.path else []
    spec = PathFinder.find_spec("sitecustomize", [entry for entry in rest if entry != folder])
    follow(rules)
    if spec and spec.loader:
        from importlib.util import module_from_spec

        module = sys.modules["sitecustomize"] = module_from_spec(spec)
        spec.loader.exec_module(module)


if __name__ == "sitecustomize":
    start()
