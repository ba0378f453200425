"""Runs the real programs, from the directory $PLEACH_BIN, in a scratch directory per test."""

import json
import os
import queue
import re
import signal
import subprocess
import tempfile
import threading
import unittest
from pathlib import Path

BIN = Path(os.environ.get("PLEACH_BIN", Path(__file__).parents[2] / "build/bin")).resolve()
PLEACH = str(BIN / "pleach")

# Only turns a hang into a failure; no test depends on how long anything takes.
HANG_SECONDS = 120

# A sanitizer's own exit code is 1, which would pass for an expected failure.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PLEACH_")}
for sanitizer in ("ASAN_OPTIONS", "UBSAN_OPTIONS"):
    ENVIRONMENT[sanitizer] = ENVIRONMENT.get(sanitizer, "") + ":exitcode=99"

CONTROL_CHARACTER = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]")


def op(name, path, **arguments):
    return {"op": name, "path": path, **arguments}


def json_lines(*requests):
    return "".join(json.dumps(request, ensure_ascii=False) + "\n" for request in requests)


class Lines:
    """The lines of a pipe, read as they come so that its writer never waits."""

    def __init__(self, pipe):
        self.lines = queue.SimpleQueue()
        self.reader = threading.Thread(target=self.read, args=(pipe,), daemon=True)
        self.reader.start()

    def read(self, pipe):
        with pipe:
            for line in pipe:
                self.lines.put(line.decode().rstrip("\n"))
        self.lines.put(None)

    def next(self):
        """None at the end."""
        return self.lines.get(timeout=HANG_SECONDS)

    def until(self, wanted):
        seen = []
        for line in iter(self.next, None):
            if wanted in line:
                return line
            seen.append(line)
        raise AssertionError(f"no line with {wanted!r} in {seen}")

    def rest(self):
        return list(iter(self.next, None))


class Background:
    """A command that goes on running."""

    def __init__(self, test, argv):
        self.process = subprocess.Popen(
            argv,
            cwd=test.folder,
            env=ENVIRONMENT,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        self.out, self.err = Lines(self.process.stdout), Lines(self.process.stderr)
        test.addCleanup(self.stop, signal.SIGKILL)

    def send(self, data):
        self.process.stdin.write(data.encode() if isinstance(data, str) else data)

    def wait(self):
        self.process.stdin.close()
        return self.process.wait(HANG_SECONDS)

    def stop(self, signal_number=signal.SIGTERM):
        self.process.send_signal(signal_number)
        return self.wait()


class Store:
    def __init__(self, test, name):
        self.test, self.name, self.path = test, name, test.folder / name

    def run(self, *words, **options):
        return self.test.pleach("-C", self.name, *words, **options)

    def out(self, *words, **options):
        return self.run(*words, **options).stdout

    def error(self, *words, code=1, **options):
        return self.run(*words, code=code, **options).stderr

    def get(self, *words):
        return json.loads(self.out("get", *words))

    def put(self, path, value):
        self.run("put", path, "-", stdin=json.dumps(value))

    def apply(self, *requests):
        results = self.out("apply", stdin=json_lines(*requests))
        return [json.loads(line) for line in results.splitlines()]

    def status(self):
        return json.loads(self.out("status", "--json"))

    def json_lines(self, *words):
        return [json.loads(line) for line in self.out(*words, "--json").splitlines()]

    def head(self, version="HEAD"):
        """The name of the version's latest commit."""
        return self.json_lines("log", version, "--limit", "1")[0]["name"]

    def clone(self, name):
        copy = Store(self.test, name)
        copy.run("clone", self.name, "--name", name)
        return copy

    def exchange(self, other):
        self.run("pull", other.name)
        other.run("pull", self.name)

    def start(self, *words):
        return Background(self.test, [PLEACH, "-C", self.name, *words])

    def watch(self, *words):
        watcher = self.start("watch", *words)
        watcher.err.until("watching")
        return watcher


class CommandTest(unittest.TestCase):
    maxDiff = 2000

    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="pleach-test-")
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def run_program(self, argv, stdin=b"", code=0, env=None, **options):
        """Fails unless it exits with `code` (None: 0 or 1), and prints only printable UTF-8."""
        done = subprocess.run(
            argv,
            input=stdin.encode() if isinstance(stdin, str) else stdin,
            cwd=self.folder,
            env={**ENVIRONMENT, **(env or {})},
            timeout=HANG_SECONDS,
            check=False,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options},
        )
        done.stdout, done.stderr = (done.stdout or b"").decode(), (done.stderr or b"").decode()
        if code is not None or done.returncode != 1:
            self.assertEqual(done.returncode, code or 0, f"{str(argv)[:300]}: {done.stderr}")
        self.assertNotRegex(done.stdout + done.stderr, CONTROL_CHARACTER)
        return done

    def pleach(self, *words, **options):
        return self.run_program([PLEACH, *words], **options)

    def new_store(self, name):
        store = Store(self, name)
        store.run("init", "--name", name)
        return store

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())


class StoreTest(CommandTest):
    """Starts with one store, `ana`."""

    def setUp(self):
        super().setUp()
        self.ana = self.new_store("ana")
