"""Processes that outlive a job, so that the next one finds its libraries loaded.

Loading PyTorch or Numba costs as much as scoring a small curve. One job for many curves would save
that too, but Snakemake would then rebuild them all for the sake of one.
"""

import atexit
import json
import marshal
import select
import socket
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from threading import Thread

_HAND_OVER = str(Path(__file__).with_name("hand_over.py"))
_JOB_ARGUMENTS = 3  # the end of a command, after the runner


class _Worker:
    def __init__(self, command: list[str], folder: str, environment: dict[str, str]) -> None:
        self._line, theirs = socket.socketpair()
        with theirs:
            stdin = theirs.fileno()
            self._process = subprocess.Popen(command, stdin=stdin, cwd=folder, env=environment)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(self, arguments: list[str], client: socket.socket) -> int:
        """The job's exit status. If its own process is ended meanwhile, so is the worker."""
        with suppress(ConnectionError):
            self._line.sendall(json.dumps(arguments).encode() + b"\n")
            events = select.poll()
            events.register(self._line, select.POLLIN)
            events.register(client, select.POLLHUP)
            if self._line.fileno() not in dict(events.poll()):
                self._process.kill()
            elif self._line.recv(1):
                return 0
        status = self._process.wait()
        return 128 - status if status < 0 else status or 1

    def dismiss(self) -> None:
        self._line.close()
        self._process.wait()


class Workers:
    """There are only as many as jobs have run at once. They end with this process."""

    def __init__(self, private_folder: str) -> None:
        self._address = str(Path(private_folder, "workers"))
        self._idle: dict[object, list[_Worker]] = defaultdict(list)
        with suppress(OSError):  # such as too long a path, and then each job runs by itself
            listener = socket.create_server(self._address, family=socket.AF_UNIX)
            Thread(target=self._accept, args=[listener], daemon=True).start()
        atexit.register(self._dismiss)

    @property
    def prefix(self) -> list[str]:
        """What to put before a job's command, so that a worker runs it."""
        return [sys.executable, "-I", "-S", _HAND_OVER, self._address]

    def _accept(self, listener: socket.socket) -> None:
        while True:
            Thread(target=self._serve, args=[listener.accept()[0]], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with client, client.makefile("rb") as request, suppress(ConnectionError, EOFError):
            command, folder, environment = marshal.loads(request.read())
            program, arguments = command[:-_JOB_ARGUMENTS], command[-_JOB_ARGUMENTS:]
            idle = self._idle[*program, folder, *sorted(environment.items())]
            worker = _take(idle) or _Worker(program, folder, environment)
            if not (status := worker.run(arguments, client)):
                idle.append(worker)
            client.sendall(bytes([status]))

    def _dismiss(self) -> None:
        for idle in list(self._idle.values()):
            while worker := _take(idle):
                worker.dismiss()


def _take(idle: list[_Worker]) -> _Worker | None:
    with suppress(IndexError):
        while not (worker := idle.pop()).is_alive:
            pass
        return worker
    return None
