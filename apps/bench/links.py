#!/usr/bin/env python3
"""Measures syncs over slow links, between two network namespaces. Needs root and iproute2.

Each case has a bridge of its own between the two hosts, and shapes each direction with tbf.
The ideal time is that of the values alone at the link's rate, in the direction that takes longer.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

SERVER, CLIENT = "10.78.0.1", "10.78.0.2"
PACKET_SIZE = 1514
VALUE_SIZE = 2000


@dataclass(frozen=True)
class Case:
    down_rate: int  # In bits a second, from the server.
    up_rate: int
    how: str = "sync"  # Or "live", or "join".
    down_bytes: int = 0  # For each group.
    up_bytes: int = 0
    one_commit: bool = True  # Or one for each value.
    groups: int = 1
    seconds_apart: float = 0  # The groups' starts.
    queue_ms: int = 400
    burst: int = 1600
    at_hosts: bool = False  # The queues are the hosts' own, so TCP is told of each drop.
    released: str = ""  # The host that runs the first release.

    def ideal_seconds(self) -> float:
        # A join brings each value twice: in the state, and in the history.
        down_bytes = self.down_bytes * (2 if self.how == "join" else 1)
        return 8 * self.groups * max(down_bytes / self.down_rate, self.up_bytes / self.up_rate)


def cases() -> dict[str, Case]:
    slowest = Case(9600, 9600, down_bytes=100_000)
    slow = Case(64_000, 64_000, down_bytes=600_000)
    shared = Case(1_000_000, 1_000_000, down_bytes=400_000, groups=20)
    found: dict[str, Case] = {}
    for name, case in {"9.6k": slowest, "64k": slow, "20x1M": shared}.items():
        size = case.down_bytes
        found |= {
            name: case,
            f"{name}-live": replace(case, how="live"),
            f"{name}-commits": replace(case, one_commit=False),
            f"{name}-join": replace(case, how="join", down_bytes=size // 2),
            f"{name}-upload": replace(case, down_bytes=0, up_bytes=size),
            f"{name}-both-ways": replace(case, up_bytes=size),
            f"{name}-both-ways-deep": replace(case, up_bytes=size, queue_ms=120_000),
            f"{name}-short-queue": replace(case, queue_ms=50),
            f"{name}-deep-queue": replace(case, queue_ms=120_000),
            f"{name}-own-queue": replace(case, at_hosts=True),
            f"{name}-bursts": replace(case, burst=16_000),
            f"{name}-released-server": replace(case, released="server"),
            f"{name}-released-client": replace(case, released="client"),
        }
    found["20x1M-staggered"] = replace(shared, seconds_apart=1)
    found["1M-down-9.6k-up"] = Case(1_000_000, 9600, down_bytes=1_000_000, up_bytes=60_000)
    return found


def run(*argv: object, feed: str = "") -> str:
    words = [str(word) for word in argv]
    return subprocess.run(words, input=feed, capture_output=True, text=True, check=True).stdout


class Trial:
    def __init__(self, case: Case, number: int, options: argparse.Namespace, cleanup: ExitStack):
        self.case, self.options, self.cleanup = case, options, cleanup
        self.prefix = f"pleach-bench-{os.getpid()}-{number}-"
        self.folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))

    def ip(self, host: str, words: str) -> None:
        run("ip", "-n", self.prefix + host, *words.split())

    def build_network(self) -> None:
        for host in "bridge", "server", "client":
            run("ip", "netns", "add", self.prefix + host)
            self.cleanup.callback(run, "ip", "netns", "delete", self.prefix + host)
        self.ip("bridge", "link add name bridge0 up type bridge")
        for host, address in ("server", SERVER), ("client", CLIENT):
            far_end = f"peer name eth0 netns {self.prefix}{host}"
            self.ip("bridge", f"link add name {host} type veth {far_end}")
            self.ip("bridge", f"link set {host} master bridge0 up")
            self.ip(host, f"address add {address}/24 dev eth0")
            self.ip(host, "link set eth0 up")
            self.ip(host, f"route replace 10.78.0.0/24 dev eth0 congctl {self.options.congestion}")

    def queues(self) -> list[tuple[str, str]]:
        """The host and the interface of each direction's, downwards first."""
        if self.case.at_hosts:
            return [("server", "eth0"), ("client", "eth0")]
        return [("bridge", "client"), ("bridge", "server")]

    def tc(self, host: str, words: str) -> str:
        return run("tc", "-n", self.prefix + host, *words.split())

    def shape(self) -> None:
        case = self.case
        for (host, port), rate in zip(self.queues(), (case.down_rate, case.up_rate)):
            limit = max(rate * case.queue_ms // 8000 + case.burst, 2 * PACKET_SIZE)
            bucket = f"rate {rate} burst {case.burst} limit {limit}"
            self.tc(host, f"qdisc add dev {port} root tbf {bucket}")

    def command(self, host: str, group: int, *words: object) -> list[str]:
        program = self.options.released if self.case.released == host else self.options.pleach
        store = self.folder / f"{host}-{group}"
        argv = ["ip", "netns", "exec", self.prefix + host, program, "-C", store, *words]
        return [str(word) for word in argv]

    def start(self, host: str, group: int, *words: object) -> subprocess.Popen[str]:
        argv = self.command(host, group, *words)
        process = subprocess.Popen(argv, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.cleanup.enter_context(process)
        self.cleanup.callback(process.kill)
        return process

    def fill(self, host: str, group: int, size: int) -> None:
        """With random bytes, in hex, so that they compress to `size`."""
        values = [os.urandom(VALUE_SIZE).hex() for _ in range(size // VALUE_SIZE)]
        edits = [
            {"op": "register.set", "path": f"{host}/{number}", "value": value}
            for number, value in enumerate(values)
        ]
        commits: list[object] = [edits] if edits and self.case.one_commit else [*edits]
        feed = "".join(json.dumps(commit) + "\n" for commit in commits)
        run(*self.command(host, group, "apply"), feed=feed)

    def prepare(self, group: int) -> list[str]:
        """Gives the client's command."""
        address = f"{SERVER}:{7000 + group}"
        run(*self.command("server", group, "init", "--name", "server"))
        if self.case.how != "join":
            source = self.folder / f"server-{group}"
            run(*self.command("client", group, "clone", source, "--name", "client"))
            self.fill("client", group, self.case.up_bytes)
        self.fill("server", group, self.case.down_bytes)
        server = self.start("server", group, "serve", "--listen", address)
        assert server.stdout and "listening" in server.stdout.readline()
        if self.case.how == "join":
            ticket = run(*self.command("server", group, "invite")).strip()
            return ["join", ticket, "--name", "client"]
        if self.case.how == "live":
            return ["serve", "--no-listen", "--peer", f"server@{address}"]
        return ["sync", f"server@{address}"]

    def state(self, host: str, group: int) -> object:
        return json.loads(run(*self.command(host, group, "status", "--json")))["state"]

    def measure(self) -> str:
        self.build_network()
        commands = [self.prepare(group) for group in range(self.case.groups)]
        self.shape()
        began, ideal = time.monotonic(), self.case.ideal_seconds()
        clients = []
        for group, words in enumerate(commands):
            clients.append(self.start("client", group, *words))
            time.sleep(self.case.seconds_apart)
        with ThreadPoolExecutor(len(clients)) as pool:
            waits = [pool.submit(self.wait_for, client) for client in clients]
            while not all(wait.done() for wait in waits) and time.monotonic() < began + 3 * ideal:
                time.sleep(0.05)
            seconds = time.monotonic() - began
            for client in clients:
                client.kill()
            failures = [failure for wait in waits if (failure := wait.result())]
        if failures:
            return f"{len(failures)} unfinished after {seconds:.0f} s: {failures[0]}"
        if any(self.state("server", i) != self.state("client", i) for i in range(len(clients))):
            return "the stores differ"
        times = f"{seconds:6.1f} s, ideal {ideal:5.1f} s"
        return f"{times}, ratio {seconds / ideal:.2f}, {self.loss()}"

    def loss(self) -> str:
        shown = [self.tc(host, f"-s -j qdisc show dev {port}") for host, port in self.queues()]
        shaped = [json.loads(each)[0] for each in shown]
        dropped, passed = (sum(queue[key] for queue in shaped) for key in ("drops", "packets"))
        return f"{dropped / (dropped + passed):.0%} of packets dropped"

    def wait_for(self, client: subprocess.Popen[str]) -> str:
        """Gives its last words if it does not get in sync."""
        assert client.stderr
        line = ""
        for line in client.stderr:
            if "in sync with" in line:
                return ""
        return "" if client.wait() == 0 else line.strip() or "no message"


def main() -> int:
    known = cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pleach", type=Path, help="the command to measure")
    parser.add_argument("case", nargs="*", help=f"by default all of: {', '.join(known)}")
    parser.add_argument("--released", type=Path, help="the first release's command")
    parser.add_argument("--congestion", default="cubic", help="TCP's congestion control")
    parser.add_argument("--jobs", type=int, default=8, help="cases at a time")
    options = parser.parse_intermixed_args()
    possible = [name for name, case in known.items() if options.released or not case.released]
    names = options.case or possible
    for name in names:
        if name not in possible:
            parser.error(f"{name} is no case, or needs --released")

    def measure(number: int, name: str) -> bool:
        with ExitStack() as cleanup:
            result = Trial(known[name], number, options, cleanup).measure()
        print(f"{name:24}{result}", flush=True)
        return "ratio" in result

    with ThreadPoolExecutor(options.jobs) as pool:
        return 0 if all(list(pool.map(measure, range(len(names)), names))) else 1


if __name__ == "__main__":
    sys.exit(main())
