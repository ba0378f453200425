"""Processes killed at random moments, and files that are cut short."""
import os
import random
import resource
import shutil
import signal
import time
import unittest

from harness import PLEACH, Store, StoreTest, json_lines, op

SEED = int(os.environ.get("PLEACH_SEED", "1"))
ROUNDS = int(os.environ.get("PLEACH_ROUNDS", "6"))
print(f"PLEACH_SEED={SEED}")


def commits(count, chance):
    """Each changes three objects by one, so a torn commit would make them differ."""
    return json_lines(*([op("counter.add", "n", n=1),
                         op("log.append", "l", value=chance.randbytes(100).hex()),
                         op("text.splice", "t", at=0, insert="x")] for _ in range(count)))


class Kills(StoreTest):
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
