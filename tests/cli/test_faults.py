"""Processes killed at random moments, files that are cut short, and a disk that is full."""

import os
import random
import resource
import shutil
import signal
import tempfile
import time
import unittest

from harness import HANG_SECONDS, PLEACH, Background, CommandTest, Store, StoreTest, json_lines, op
from test_network import NetworkTest

SEED = int(os.environ.get("PLEACH_SEED", "1"))
ROUNDS = int(os.environ.get("PLEACH_ROUNDS", "6"))
print(f"PLEACH_SEED={SEED}")


def commits(count, chance):
    """Each changes three objects by one, so a torn commit would make them differ."""
    return json_lines(
        *(
            [
                op("counter.add", "n", n=1),
                op("log.append", "l", value=chance.randbytes(100).hex()),
                op("text.splice", "t", at=0, insert="x"),
            ]
            for _ in range(count)
        )
    )


class Kills(NetworkTest):
    def setUp(self):
        super().setUp()
        self.chance = random.Random(SEED)
        (self.folder / "ops").write_text(commits(1500, self.chance))

    def duration(self, store, *words):
        start = time.monotonic()
        store.run(*words)
        return time.monotonic() - start

    def kill_within(self, seconds, store, *words):
        victim = store.start(*words)
        time.sleep(self.chance.uniform(0, seconds))
        victim.stop(signal.SIGKILL)
        return victim.out.rest()

    def whole_commits(self, store):
        self.assertEqual(store.out("check"), "ok\n")
        data = store.get()
        count = data.get("n", 0)
        self.assertEqual((len(data.get("l", [])), len(data.get("t", ""))), (count, count))
        return count

    def test_while_writing(self):
        seconds, count = self.duration(self.ana, "apply", "ops"), 1500
        for _ in range(ROUNDS):
            acknowledged = count + len(self.kill_within(seconds, self.ana, "apply", "ops"))
            count = self.whole_commits(self.ana)
            self.assertGreaterEqual(count, acknowledged)

    def test_while_pulling(self):
        ben = self.ana.clone("ben")
        self.ana.run("apply", "ops")
        seconds = self.duration(ben, "pull", "ana")
        for round_number in range(2, ROUNDS + 2):
            self.ana.run("apply", "ops")
            self.kill_within(seconds, ben, "pull", "ana")
            self.whole_commits(ben)
            ben.run("pull", "ana")
            self.assertEqual(ben.get("n"), 1500 * round_number)

    def test_while_joining_from_a_snapshot(self):
        self.ana.run("apply", "ops")
        self.ana.run("gc")
        seconds = self.duration(Store(self, "ben"), "clone", "ana", "--name", "ben")
        for round_number in range(ROUNDS):
            newcomer = Store(self, f"new{round_number}")
            words = ("clone", "ana", "--name", newcomer.name)
            self.kill_within(seconds, newcomer, *words)
            if newcomer.run("get", "n", code=None).stdout != "1500\n":
                newcomer.run(*words)
            self.assertEqual(self.whole_commits(newcomer), 1500)
        self.assertEqual(self.whole_commits(self.ana), 1500)

    def test_either_end_while_syncing_over_the_network(self):
        ben = self.ana.clone("ben")
        seconds = None
        for round_number in range(1, ROUNDS + 2):
            self.ana.run("apply", "ops")
            ben.run("apply", "ops")
            server = self.serve(self.ana)
            if not seconds:
                seconds = self.duration(ben, "sync", server.peer)
            elif round_number % 2:
                self.kill_within(seconds, ben, "sync", server.peer)
            else:
                client = ben.start("sync", server.peer)
                time.sleep(self.chance.uniform(0, seconds))
                server.stop(signal.SIGKILL)
                client.stop()
            server.stop()
            for store in (self.ana, ben):
                self.assertGreaterEqual(self.whole_commits(store), 3000 * round_number - 1500)
            server = self.serve(self.ana)
            ben.run("sync", server.peer)
            server.stop()
            self.assertEqual((self.ana.get("n"), ben.get("n")), (3000 * round_number,) * 2)

    def test_while_joining_over_the_network(self):
        self.ana.run("apply", "ops")
        self.ana.run("gc")
        self.serve(self.ana)
        seconds = self.duration(Store(self, "ben"), "join", self.ticket(), "--name", "ben")
        for round_number in range(ROUNDS):
            newcomer = Store(self, f"new{round_number}")
            words = ("join", self.ticket(), "--name", newcomer.name)
            self.kill_within(seconds, newcomer, *words)
            if newcomer.run("get", "n", code=None).stdout != "1500\n":
                newcomer.run(*words)
            self.assertEqual(self.whole_commits(newcomer), 1500)
        self.assertEqual(self.whole_commits(self.ana), 1500)

    def test_while_collecting_and_compacting(self):
        self.ana.run("apply", "ops")
        seconds = self.duration(self.ana, "gc", "--compact")
        for round_number in range(2, ROUNDS + 2):
            self.ana.run("apply", "ops")
            self.kill_within(seconds, self.ana, "gc", "--compact")
            self.assertEqual(self.whole_commits(self.ana), 1500 * round_number)


class DamagedFiles(StoreTest):
    def test_a_store_that_is_cut_short_is_reported_and_left_alone(self):
        self.ana.run("apply", stdin=commits(500, random.Random(SEED)))
        size = (self.ana.path / "data.mdb").stat().st_size
        for kept in (0, 100, 4096, 8192, size // 2):
            with self.subTest(kept=kept):
                cut = Store(self, f"cut{kept}")
                shutil.copytree(self.ana.path, cut.path)
                os.truncate(cut.path / "data.mdb", kept)
                self.assertIn("damaged", cut.error("get"))
                self.assertIn("damaged", cut.error("counter", "add", "n", "1"))
                cut.error("init")
                self.assertEqual((cut.path / "data.mdb").stat().st_size, kept)

    def test_a_store_opens_in_2_gib_of_address_space(self):
        with open(PLEACH, "rb") as program:
            if b"san_init" in program.read():
                raise unittest.SkipTest("a sanitizer reserves more than that for itself")

        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

        self.ana.run("counter", "add", "n", "1", preexec_fn=limit)
        self.assertEqual(self.ana.out("get", "n", preexec_fn=limit), "1\n")


class FullDisk(CommandTest):
    """Every command runs in a mount namespace, where the test's folder is a small file system."""

    def setUp(self):
        super().setUp()
        holder = Background(
            self,
            [
                "unshare",
                "-rm",
                "sh",
                "-c",
                'mount -t tmpfs -o size=2m none "$0" && echo mounted && exec cat',
                self.folder,
            ],
        )
        if holder.out.next() != "mounted":
            raise unittest.SkipTest("it needs the right to make a mount namespace")
        self.inside = [
            "nsenter",
            f"--target={holder.process.pid}",
            "--user",
            "--mount",
            "--preserve-credentials",
            "env",
            "-C",
            self.folder,
        ]

    def run_program(self, argv, **options):
        return super().run_program([*self.inside, *argv], **options)

    def fill(self, pages_left=0):
        self.run_program(["sh", "-c", "cat /dev/zero >ballast"], code=1)
        self.run_program(["truncate", f"--size=-{4096 * pages_left}", "ballast"])

    def test_writes_say_so_reads_go_on_and_work_resumes(self):
        ana = self.new_store("ana")
        ben = ana.clone("ben")
        value = random.Random(SEED).randbytes(100000).hex()
        ana.put("n", 1)
        ben.put("large", value)
        self.fill()
        for words in (
            ["put", "large", "-"],
            ["pull", "ben"],
            ["gc", "--compact"],
            ["backup", "copy"],
        ):
            with self.subTest(words=words):
                self.assertRegex(ana.error(*words, stdin=f'"{value}"'), "disk is full|No space")
                self.assertEqual((ana.get(), ana.out("check")), ({"n": 1}, "ok\n"))
        self.run_program(["rm", "ballast"])
        ana.run("pull", "ben")
        self.assertEqual((ana.get("large"), ana.out("check")), (value, "ok\n"))

    def serve(self, store, *options):
        argv = [*self.inside, PLEACH, "-C", store, "serve", "--listen", "127.0.0.1:0", *options]
        server = Background(self, argv)
        server.address = server.out.until("listening on").split()[-1]
        return server

    def test_a_peer_starts_gives_what_it_has_and_catches_up_once_there_is_room(self):
        elsewhere = tempfile.TemporaryDirectory(prefix="pleach-test-")
        self.addCleanup(elsewhere.cleanup)
        ana, ben = self.new_store("ana"), Store(self, f"{elsewhere.name}/ben")
        value = random.Random(SEED).randbytes(100000).hex()
        ben.run("clone", "ana", "--name", "ben")
        ana.put("old", 1)
        self.fill()
        at_ben = self.serve(ben.name)
        at_ana = self.serve("ana", "--peer", f"ben@{at_ben.address}")
        at_ben.err.until("in sync with ana")
        self.assertEqual(ben.get("old"), 1)
        ben.run("sync", f"ana@{at_ana.address}")

        ben.put("large", value)
        self.assertRegex(at_ana.err.until("error:"), "disk is full|No space")
        self.run_program(["rm", "ballast"])
        at_ana.err.until("in sync with ben")
        self.assertEqual((ana.get("large"), ana.out("check")), (value, "ok\n"))
        deadline = time.monotonic() + HANG_SECONDS
        while ana.run("invite", code=None).returncode != 0:  # It needs the listener's address.
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.1)

    def test_a_store_is_made_whole_or_not_at_all(self):
        made = []
        for pages in (0, *range(15, 45), 100):
            self.fill(pages)
            store = Store(self, f"new{pages}")
            done = store.run("init", code=None)
            made.append(done.returncode == 0)
            self.run_program(["rm", "ballast"])
            if not made[-1]:
                self.assertRegex(done.stderr, "disk is full|No space")
                store.run("init")
            self.assertEqual(store.out("check"), "ok\n")
            self.run_program(["rm", "-r", store.name])
        self.assertEqual((made[0], made[-1]), (False, True))

    def test_a_store_that_was_copied_without_its_lock(self):
        ana = self.new_store("ana")
        self.run_program(["rm", "ana/lock.mdb"])
        self.fill()
        self.assertRegex(ana.error("get"), "disk is full|No space")
        self.run_program(["rm", "ballast"])
        self.assertEqual(ana.get(), {})
