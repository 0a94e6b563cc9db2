"""A seat is one Slurm job, or task of an array, with its folder. It serves one run, or with keep-alive one by one."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import shlex
import time

from ferry_agent.host.files import remove
from ferry_agent.host.process import AGENT_FOLDER
from ferry_agent.job import Json, SlurmRequest
from ferry_agent.slurm import commands, shared
from ferry_agent.slurm.commands import JobId, Status

KIND = "slurm"
RELEASED = "released"
# A worker adds a byte to its pulse this many seconds apart, and this one when Slurm signals it.
PULSE = 2.0
FAREWELL = b"!"
# Valid in any Python, so that an old one can say what it is.
START = (
    "import os,sys;sys.version_info<(3,8) and sys.exit('ferry: '+sys.executable+' is Python '+sys.version.split()[0]);"
    "sys.path[:]=[os.environ.pop('FERRY_AGENT')]+[p for p in sys.path if p];"
    "from ferry_agent.slurm.worker import main;main(os.environ.pop('FERRY_SEAT'))"
)
# The share of its time limit that a held job must have left to be given another run.
LEAST_LEFT = 0.25


class Seat:
    def __init__(self, folder: str) -> None:
        self.folder = folder
        # The setup lines may hold secrets, so they are here and not in the batch script, which Slurm keeps.
        self.script = self.path("start.sh")
        self.output = self.path("output")
        self.pulse = self.path("pulse")

    def path(self, name: str) -> str:
        return os.path.join(self.folder, name)

    def about(self) -> Json:
        return shared.get(self.path("about.json")) or {}

    def claim(self, turn: int, errand: str) -> bool:
        """A link is made in one step on any file system, so of two runs and the time-out just one gets a turn."""
        try:
            os.symlink(errand, self.path(f"turn-{turn}"))
        except (FileExistsError, FileNotFoundError):
            return False
        return True

    def errand(self, turn: int) -> str | None:
        """The folder with this turn's order, RELEASED, or None while the turn is open."""
        names = shared.names_in(self.folder)
        if f"turn-{turn}" in names:
            return os.readlink(self.path(f"turn-{turn}"))
        return None if "pulse" in names else RELEASED

    def offer_after(self, errand: str, seconds: float) -> None:
        """Opens the turn after this errand's. Saying so late, or twice, changes nothing."""
        turn = self._turn()
        if self.errand(turn) == errand:
            shared.put(self.path(f"offer-{turn + 1}"), {"turn": turn + 1, "until": time.time() + seconds})

    def offered(self) -> Json | None:
        """None while a run has it."""
        turn = self._turn()
        return shared.get(self.path(f"offer-{turn + (self.errand(turn) != RELEASED)}"))

    def _turn(self) -> int:
        """The last that was claimed."""
        return max((int(name[5:]) for name in shared.names_in(self.folder) if name.startswith("turn-")), default=0)

    def release(self) -> bool:
        """Ends the job if it is idle: its worker leaves on seeing this. False if a run has it."""
        offer = self.offered()
        if not offer or not (self.claim(offer["turn"], RELEASED) or self.errand(offer["turn"]) == RELEASED):
            return False
        self.remove()
        return True

    def remove(self) -> None:
        with contextlib.suppress(OSError):  # NFS keeps a file that is open elsewhere. Pruning gets it.
            # In one step, or a turn could be claimed in what is left of it.
            os.rename(self.folder, self.folder + ".gone")
            remove(self.folder + ".gone")


def all_seats(home: str) -> list[Seat]:
    return [Seat(os.path.join(home, KIND, name)) for name in sorted(shared.names_in(os.path.join(home, KIND)))]


def key_of(request: SlurmRequest) -> str:
    settings = [request["args"], request["script"], request["keepAlive"], AGENT_FOLDER]
    return hashlib.sha256(json.dumps(settings).encode()).hexdigest()


def has_time(status: Status) -> bool:
    limit, left = commands.seconds_of(status.limit), commands.seconds_of(status.left)
    return status.state == "RUNNING" and (limit is None or (left or 0) >= limit * LEAST_LEFT)


def take_held(home: str, request: SlurmRequest, errands: list[str]) -> list[Seat]:
    """Gives the first errands to the target's idle jobs, and releases those that no longer suit it."""
    idle: dict[JobId, tuple[Seat, int]] = {}
    for seat in all_seats(home):
        about, offer = seat.about(), seat.offered()
        if not offer or "job" not in about:
            continue
        ours = about["owner"] == request["owner"]
        if offer["until"] < time.time() or (ours and about["key"] != key_of(request)):
            seat.release()
        elif ours and seat.errand(offer["turn"]) is None:
            idle[JobId(*about["job"])] = seat, offer["turn"]
    taken: list[Seat] = []
    for job, status in commands.statuses(list(idle)).items():
        seat, turn = idle[job]
        if not has_time(status):
            seat.release()
        elif len(taken) < len(errands) and seat.claim(turn, errands[len(taken)]):
            taken.append(seat)
    return taken


def batch_script(stem: str, is_array: bool) -> str:
    return "\n".join(
        [
            "#!/bin/sh",
            f"export FERRY_SEAT={shlex.quote(stem)}{'$SLURM_ARRAY_TASK_ID' if is_array else '0'}",
            f"export FERRY_AGENT={shlex.quote(AGENT_FOLDER)} FERRY_START={shlex.quote(START)}",
            'command -v bash >/dev/null && exec bash --norc "$FERRY_SEAT/start.sh"',
            'exec /bin/sh "$FERRY_SEAT/start.sh"\n',
        ]
    )


def user_args(request: SlurmRequest) -> list[str]:
    # Some sites demand a size. Beside the user's own, half of Ferry's would shrink the job.
    sized = any(re.match(r"-[Nn]|--nodes|--ntasks", word) for word in request["args"])
    return ["--job-name=ferry", *([] if sized else ["--nodes=1", "--ntasks=1"]), *request["args"]]


def submit(home: str, request: SlurmRequest, errands: list[str]) -> list[Seat]:
    """One seat for each errand, in one submission."""
    stem = os.path.join(home, KIND, f"{os.urandom(6).hex()}-")
    seats = [Seat(f"{stem}{index}") for index in range(len(errands))]
    is_array = len(seats) > 1
    output = f"{stem.replace('%', '%%')}{'%a' if is_array else '0'}/output"
    # These come last, so they win.
    own = ["--no-requeue", f"--output={output}", f"--error={output}", "--open-mode=append"]
    own += [f"--array=0-{len(seats) - 1}"] if is_array else []
    job = None
    try:
        for seat, errand in zip(seats, errands):
            os.makedirs(seat.folder, 0o700)
            shared.append(seat.script, request["script"].encode())
            seat.claim(0, errand)
        job = commands.submit([*user_args(request), *own], batch_script(stem, is_array))
        for index, seat in enumerate(seats):
            task = JobId(f"{job.number}_{index}", job.cluster) if is_array else job
            shared.put(seat.path("about.json"), {"owner": request["owner"], "key": key_of(request), "job": task})
    except BaseException:
        for seat in seats:
            seat.remove()
        if job:
            commands.cancel([job])
        raise
    return seats
