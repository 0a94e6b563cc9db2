"""What Ferry asks for (src/protocol/job.ts is the other half), and what the supervisor adds for each process."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Dict, TypedDict

from ferry_agent.layout.model import Layout, LayoutRequest

if TYPE_CHECKING:
    from ferry_agent.bazel.model import Request as BazelRequest
    from ferry_agent.bazel.model import Runfiles

Json = Dict[str, Any]


class Order(TypedDict, total=False):
    first: list[str]


class Selection(Order):
    include: list[dict[str, str]]
    exclude: list[dict[str, str]]
    words: list[str]


class Install(TypedDict):
    requirements: list[str]
    constraints: list[str]
    archives: list[Json]
    indexes: Json
    provided: list[str]
    wheels: str
    notes: list[str]


class Setting(TypedDict, total=False):
    name: str
    value: str | float | bool | list[str]
    optional: bool


class Options(TypedDict):
    settings: list[Setting]
    secrets: list[str]
    deferred: list[str]
    lenientSettings: bool
    lenientArgs: bool


class Debug(TypedDict):
    stopOnFailure: bool
    justMyCode: bool
    install: bool
    # Added by the supervisor: the folders that hold debugpy, if the interpreter lacks it.
    sites: list[str]


class ShardPlan(TypedDict):
    files: dict[str, list[int]]
    tests: dict[str, int]


class Shards(TypedDict):
    count: int
    here: list[int]
    seed: int
    plan: ShardPlan


class SlurmRequest(TypedDict):
    owner: str
    args: list[str]
    script: str
    keepAlive: float
    patience: float


class Job(TypedDict):
    mode: str
    cwd: str
    args: list[str]
    options: Options | None
    env: dict[str, str]
    # Folders to put first on variables such as PYTHONPATH. A relative one is a project path.
    searchPaths: dict[str, list[str]] | None
    idPrefix: str
    selection: Selection
    coverage: bool
    install: Install | None
    layout: LayoutRequest | None
    debug: Debug | None
    warm: bool
    bazel: BazelRequest | None
    # Set in place of `bazel` for the session inside a rule.
    runfiles: Runfiles | None
    shards: Shards | None
    slurm: SlurmRequest | None
    # The user's own folder, when a bundle of it runs on the same machine.
    origin: str | None


class Attempt(TypedDict):
    """One pytest process. A run needs another after a crash, and to tell random ids from mistyped ones."""

    job: Job
    # The project's folder, and the run's own.
    root: str
    folder: str
    # Whether `root` holds a bundle rather than the user's own files.
    bundled: bool
    # How a bundle is imported.
    layout: Layout | None
    # The file that the process reports to.
    channel: str
    # Files that ended an earlier attempt while they were imported, each with its error.
    broken: dict[str, str]
    # The parameter ids that an earlier attempt saw beside one that it could not find.
    seen: list[str] | None
    # Once collection has been announced: every planned test with its function, and those that have a result.
    plan: list[tuple[str, str | None]] | None
    done: list[str]
    # Set when pytest strayed out of the bundle to find a rootdir.
    fenced: bool


def first_attempt(job: Job, root: str, folder: str, bundled: bool) -> Attempt:
    return Attempt(
        job=job,
        root=root,
        folder=folder,
        bundled=bundled,
        layout=None,
        channel="",
        broken={},
        seen=None,
        plan=None,
        done=[],
        fenced=False,
    )


def secrets_of(job: Job) -> list[str]:
    options = job.get("options")
    return options["secrets"] if options else []
