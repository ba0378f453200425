"""A peer that runs unattended: presence, its log, and carrying data between others."""

import datetime
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import time
import unittest
from pathlib import Path

from harness import BIN, ENVIRONMENT, HANG_SECONDS, PLEACH, CommandTest, Store, StoreTest, op

UNIT = Path(__file__).parents[2] / "apps/packaging/pleach@.service"


def member(store, name):
    return next(each for each in json.loads(store.out("members", "--json")) if each["name"] == name)


class ServeTest(StoreTest):
    def serve(self, store, *options, listen="127.0.0.1:0"):
        server = store.start("serve", "--listen", listen, *options)
        server.address = server.out.until("listening on").split()[-1]
        server.peer = f"{store.name}@{server.address}"
        return server

    def eventually(self, condition):
        deadline = time.monotonic() + HANG_SECONDS
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)


class AlwaysOn(ServeTest):
    def test_it_carries_data_between_devices_that_never_meet_also_across_a_crash(self):
        day, night = self.ana.clone("day"), self.ana.clone("night")
        for turn in range(3):
            server = self.serve(self.ana)
            for device in (day, night):
                device.apply(op("log.append", "diary", value=f"{device.name} {turn}"))
                device.run("sync", server.peer)
            server.stop(signal.SIGKILL)
        server = self.serve(self.ana)
        for device in (day, night, day):
            device.run("sync", server.peer)
        diary = [f"{name} {turn}" for turn in range(3) for name in ("day", "night")]
        for device, other in ((day, night), (night, day)):
            self.assertEqual(device.get("diary"), diary)
            self.assertIsNone(member(device, other.name)["last_seen"])
            self.assertEqual(member(device, other.name)["behind"], 0)
            device.run("gc")
            self.assertEqual(device.status()["commits"], 0)


class Presence(ServeTest):
    def test_status_tells_connected_from_online_and_remembers_after_a_crash(self):
        ben, cleo = self.ana.clone("ben"), self.ana.clone("cleo")
        self.assertRegex(self.ana.out("members"), r"ben .* never seen +up to 3 commits behind\n")
        hub = self.serve(self.ana)
        started = datetime.datetime.now(datetime.timezone.utc)
        at_ben, at_cleo = (self.serve(store, "--peer", hub.peer) for store in (ben, cleo))
        self.eventually(
            lambda: (
                [(each["online"], each["behind"]) for each in ben.status()["members"]]
                == [(True, 0)] * 3
            )
        )
        self.assertEqual(
            [each["connected"] for each in ben.status()["members"]], [True, False, False]
        )
        self.assertRegex(
            ben.out("status"),
            rf"ana .* connected +up to date +{hub.address}.*\n"
            r"  ben .* this device +serving\n  cleo .* online via others +up to date\n",
        )

        at_cleo.stop(signal.SIGKILL)
        self.eventually(lambda: not member(ben, "cleo")["online"])
        at_ben.stop(signal.SIGKILL)
        self.assertFalse(any(each["online"] for each in ben.status()["members"]))
        seen = member(ben, "cleo")["last_seen"].replace("Z", "+00:00")
        self.assertGreater(datetime.datetime.fromisoformat(seen), started)
        self.assertRegex(ben.out("members"), r"cleo .* seen \d+ \w+ ago")

    def test_a_clock_that_is_off_is_shown(self):
        ben, server = self.ana.clone("ben"), self.serve(self.ana)
        ben.run("sync", server.peer)
        with open(ben.path / "presence", "r+b") as file:
            file.seek(64 + 40)  # The skew in the first slot.
            file.write((-3 * 3600 * 10**6).to_bytes(8, "big", signed=True))
        self.assertIn("clock 3 hours behind", ben.out("members"))
        self.assertEqual(member(ben, "ana")["clock_skew"], -10800)


class Log(ServeTest):
    def test_lines_have_a_time_and_a_level_and_peers_get_a_goodbye(self):
        ben, at_ana = self.ana.clone("ben"), self.serve(self.ana)
        at_ben = self.serve(ben, "--peer", at_ana.peer)
        at_ana.err.until("in sync with ben")
        self.assertEqual(at_ben.stop(), 0)
        lines = at_ben.err.rest()
        self.assertRegex(
            lines[0], r"^\d{4}-\d\d-\d\dT[\d:]{8}Z info: pleach \S+ serves ben as ben$"
        )
        self.assertRegex(lines[-1], "info: stopped$")
        self.assertRegex(
            at_ana.err.until("disconnected"), r"info: disconnected from ben at [\d.]+$"
        )

    def test_a_failure_that_repeats_is_counted_and_levels_filter(self):
        hub = Store(self, "hub")
        hub.run("init", "--name", "hub", "--protocol", "1")
        cleo = hub.clone("ben").clone("cleo")
        logs = {}
        for level in ("error", "warning", "debug"):
            server = self.serve(hub, "--log-level", level)
            for _ in range(6):
                cleo.error("sync", server.peer)
            server.stop()
            logs[level] = [line.split(" ", 1)[1] for line in server.err.rest()]
        self.assertEqual(logs["error"], [])
        refusal = logs["warning"][0]
        self.assertRegex(refusal, "^warning: refused a caller at 127.0.0.1: .*not a member")
        repeats = [
            re.fullmatch(re.escape(refusal) + r" \((\d) more times?\)", line)
            for line in logs["warning"][1:]
        ]
        self.assertEqual(sum(int(match[1]) for match in repeats), 5)
        self.assertEqual(logs["debug"].count(refusal), 6)
        self.assertIn(
            "must be error", self.ana.error("serve", "--no-listen", "--log-level", "loud", code=2)
        )

    def test_a_day_of_failures_takes_few_lines_and_all_are_counted(self):
        for causes, most_lines in [(1, 12), (3, 36), (1000, 44_000)]:
            log = self.run_program([BIN / "fail-for-a-day", str(causes)]).stderr
            self.assertLessEqual(log.count("\n"), most_lines)
            self.assertIn("error: the disk is full", log)
            counts = re.findall(r"cause \d+(?: \((\d+) more times?\))?$|(\d+) left out$", log, re.M)
            self.assertEqual(sum(int(more or left or 1) for more, left in counts), 24 * 3600)

    def test_journald_gets_priorities_and_no_times(self):
        for is_journal in (True, False):
            ours, theirs = socket.socketpair()
            stream = os.fstat((theirs if is_journal else ours).fileno())
            ours.settimeout(HANG_SECONDS)
            with (
                ours,
                theirs,
                subprocess.Popen(
                    [PLEACH, "-C", self.ana.path, "serve", "--no-listen"],
                    env={**ENVIRONMENT, "JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"},
                    stdout=subprocess.DEVNULL,
                    stderr=theirs,
                ) as server,
            ):
                try:
                    with ours.makefile() as log:
                        self.assertEqual(log.readline().startswith("<6>pleach "), is_journal)
                finally:
                    server.terminate()


@unittest.skipUnless(shutil.which("systemd-analyze"), "needs systemd-analyze")
class Unit(CommandTest):
    def test_systemd_finds_no_fault_in_it(self):
        unit = self.folder / "pleach@daemon.service"
        unit.write_text(UNIT.read_text().replace("ExecStart=pleach", f'ExecStart="{PLEACH}"'))
        done = self.run_program(["systemd-analyze", "verify", "--man=no", unit])
        self.assertNotIn("pleach", done.stdout + done.stderr)
