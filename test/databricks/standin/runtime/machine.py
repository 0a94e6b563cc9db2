"""A cluster's driver. It forks an interpreter for each context or task, and takes every process along when it ends.

It talks to the server in JSON lines, and ends when the server closes its input.
"""

import contextlib
import ctypes
import json
import os
import selectors
import signal
import socket
import subprocess
import sys
import traceback

import kernel
import namespaces
import spark_session

PR_SET_CHILD_SUBREAPER = 36


class Machine:
    def __init__(self, config):
        self.config = config
        self.selector = selectors.DefaultSelector()
        self.kernels = {}
        self.partial = {}

    def fork(self, work):
        pid = os.fork()
        if pid:
            return pid
        try:
            os.setsid()
            os.close(signal.set_wakeup_fd(-1))
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for key in list(self.selector.get_map().values()):
                os.close(key.fd)
            self.selector.close()
            os.open(os.devnull, os.O_RDONLY)
            os.set_inheritable(0, True)
            os.dup2(2, 1)
            work()
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)

    def obey(self, order):
        if "start" in order:
            ours, theirs = (end.detach() for end in socket.socketpair())
            self.selector.register(ours, selectors.EVENT_READ, lambda reply: tell({**reply, "id": order["id"]}))
            pid = self.fork(lambda: kernel.serve(theirs, order["id"], {**self.config, **order["start"]}))
            os.close(theirs)
            self.kernels[order["id"]] = (pid, ours)
        elif order["id"] in self.kernels:
            pid, channel = self.kernels[order["id"]]
            with contextlib.suppress(OSError):
                if order.get("signal") == "interrupt":
                    os.kill(pid, signal.SIGINT)
                elif order.get("signal") == "kill":
                    os.kill(pid, signal.SIGKILL)
                    os.killpg(pid, signal.SIGKILL)
                else:
                    with open(channel, "w", closefd=False) as stream:
                        print(json.dumps(order), file=stream)

    def reap(self):
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                for name in [name for name, (pid, _) in self.kernels.items() if pid == ended[0]]:
                    del self.kernels[name]
                    tell({"id": name, "exit": os.waitstatus_to_exitcode(ended[1])})

    def serve(self):
        woken, wake = os.pipe()
        os.set_blocking(wake, False)
        signal.set_wakeup_fd(wake)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        self.selector.register(woken, selectors.EVENT_READ)
        self.selector.register(0, selectors.EVENT_READ, self.obey)
        with spark_session.listen(self.config) as listener:
            self.fork(lambda: spark_session.hold(listener, self.config))
        while 0 in self.selector.get_map():
            for key, _ in self.selector.select():
                self.read(key)
            self.reap()

    def read(self, key):
        try:
            data = os.read(key.fd, 1 << 20)
        except ConnectionError:
            data = b""
        if not data:
            self.selector.unregister(key.fd)
            self.partial.pop(key.fd, None)
            self.kernels = {name: (pid, -1 if fd == key.fd else fd) for name, (pid, fd) in self.kernels.items()}
            os.close(key.fd)
        elif key.data:
            *lines, self.partial[key.fd] = (self.partial.get(key.fd, b"") + data).split(b"\n")
            for line in lines:
                key.data(json.loads(line))


def tell(message):
    print(json.dumps(message), flush=True)


def end_descendants():
    """Orphans come to this process, so killing its children until none is left reaches all of them."""
    while True:
        with subprocess.Popen(["ps", "-A", "-o", "pid=,ppid="], stdout=subprocess.PIPE, text=True) as listing:
            rows = [[int(word) for word in line.split()] for line in listing.stdout]
        children = [pid for pid, parent in rows if parent == os.getpid() and pid != listing.pid]
        if not children:
            return
        for pid in children:
            os.kill(pid, signal.SIGKILL)
        for pid in children:
            os.waitpid(pid, 0)


def main():
    config = json.loads(sys.argv[1])
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    if config["namespace"]:
        namespaces.enter(config["folder"], config["storage"])
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        Machine(config).serve()
    finally:
        end_descendants()


main()
