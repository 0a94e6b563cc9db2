"""Runs a job's shards as processes of this machine."""

from __future__ import annotations

import threading

from ferry_agent.debug.inlet import Inlet
from ferry_agent.host.ending import describe
from ferry_agent.host.runlog import RunLog
from ferry_agent.job import Job
from ferry_agent.shards.relay import Relay
from ferry_agent.shards.shard import run_shard

POLL = 0.02


class LocalShards:
    def __init__(self, job: Job, root: str, bundled: bool, folder: str, log: RunLog) -> None:
        self.stop = threading.Event()
        self.inlet = Inlet()
        self._job, self._root, self._bundled, self._folder, self._log = job, root, bundled, folder, log
        self._failures: dict[int, str] = {}

    def run(self) -> None:
        shards = self._job["shards"]
        assert shards
        relay = Relay(self._log, self._folder, shards["here"])
        threads = {shard: threading.Thread(target=self._run_one, args=(shard,)) for shard in shards["here"]}
        try:
            for thread in threads.values():
                thread.start()
            while relay.open:
                for shard in [shard for shard in relay.open if not threads[shard].is_alive()]:
                    relay.lose(shard, self._failures.get(shard, "It ended without a last word."))
                if not relay.pump() and relay.open:
                    threads[min(relay.open)].join(POLL)
        except BaseException:
            self.stop.set()
            raise
        finally:
            for thread in filter(threading.Thread.is_alive, threads.values()):
                thread.join()
            self.inlet.close()
        self._log.emit(relay.end())

    def _run_one(self, shard: int) -> None:
        try:
            run_shard(self._job, self._root, self._bundled, self._folder, shard, self.stop)
        except Exception as error:
            self._failures[shard] = describe(error)
