"""Starts `dispatcher` as a fork of a process that has loaded it already, which saves two seconds at each start.

A fork is a process like any other: it has its own id, takes signals and ends with an exit code. It cannot show a fault
in what a command imports or in how it loads its kernels, so the tests of those, and `make test-long`, start afresh.
"""

import gc
import importlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

_MODULES = ("adapters.cli", "adapters.cli.launch", "adapters.web.server", "adapters.journal.verify")
_KINDS = ("priority", "conwip", "shop")


def _environment():
    return {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


class Fork:
    """Has those methods of `subprocess.Popen` that the tests use."""

    def __init__(self, command, channel):
        self.args = command
        self.returncode = None
        self._channel = channel
        self.pid = channel.recv()

    def _collect(self, seconds):
        if self.returncode is None and self._channel.poll(seconds):
            self.returncode = self._channel.recv()
            self._channel.close()
        return self.returncode

    def poll(self):
        return self._collect(0)

    def wait(self, timeout=None):
        if self._collect(timeout) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


class ForkServer:
    """Its process starts at the first request, and ends with the process that made it."""

    def __init__(self):
        self._environment = None
        self._requests = None
        self._process = None

    def enable(self):
        self._environment = _environment()

    @property
    def is_usable(self):
        """A variable that a test has changed may be one that is read at import."""
        return self._environment == _environment()

    def start(self, command, streams, cwd=None):
        """`streams` are the file descriptors of its standard input, output and error."""
        if self._process is None:
            self._launch()
        ours, theirs = Pipe()
        with theirs:
            socket.send_fds(self._requests, [b"."], [theirs.fileno(), *streams])
        ours.send((list(map(str, command)), os.path.abspath(cwd or ".")))
        return Fork(command, ours)

    def run(self, command, cwd=None, input=""):
        """Like `subprocess.run` with the output captured as text."""
        with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
            reading, writing = os.pipe()
            fork = self.start(command, [reading, stdout.fileno(), stderr.fileno()], cwd)
            os.close(reading)
            try:
                with suppress(BrokenPipeError), open(writing, "w") as stdin:
                    stdin.write(input or "")
                code = fork.wait()
            finally:
                fork.kill()
            stdout.seek(0)
            stderr.seek(0)
            return subprocess.CompletedProcess(command, code, stdout.read(), stderr.read())

    def _launch(self):
        self._requests, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", Path(__file__), str(theirs.fileno())],
                # Python notes at its start whether it can seek in a stream, and a fork's input is a pipe.
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )


def _load():
    importlib.import_module("adapters.jit.kernel_cache").use_kernel_cache()
    for name in _MODULES:
        importlib.import_module(name)
    for kind in _KINDS:
        importlib.import_module("adapters.jit.compiling").warm_up(kind, "abc", live=True)
    gc.collect()
    gc.freeze()


def _serve(requests):
    """Returns only in a fork, with the descriptors of its request."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while descriptors := socket.recv_fds(requests, 1, 4)[1]:
        if os.fork() == 0:
            requests.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            return descriptors
        for descriptor in descriptors:
            os.close(descriptor)
    os._exit(0)


def _fork_and_report(channel):
    """Returns only in the new fork. Its parent stays behind, to tell the test its id and then its exit code."""
    if pid := os.fork():
        try:
            channel.send(pid)
            channel.send(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        finally:
            os._exit(0)
    channel.close()


def _main():
    _load()
    handle, *streams = _serve(socket.socket(fileno=int(sys.argv[1])))
    channel = Connection(handle)
    sys.argv, folder = channel.recv()
    _fork_and_report(channel)
    for standard, descriptor in enumerate(streams):
        os.dup2(descriptor, standard)
        os.close(descriptor)
    os.chdir(folder)
    importlib.import_module("adapters.cli").main()


if __name__ == "__main__":
    _main()
