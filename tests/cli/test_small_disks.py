"""Emptying a full disk, and devices that have no room for the history."""

import base64
import json
import random
import unittest

from harness import Background, Store, op
from test_network import NetworkTest

CHANCE = random.Random(1)


def noise(size):
    return base64.b64encode(CHANCE.randbytes(size * 3 // 4)).decode()


class SmallDisk(NetworkTest):
    """The folder `disk` is a small file system, in the mount namespace where commands run."""

    inside = ()

    def setUp(self):
        super().setUp()
        (self.folder / "disk").mkdir()
        script = 'mount -t tmpfs -o size=3m none "$0" && echo mounted && exec cat'
        holder = Background(self, ["unshare", "-rm", "sh", "-c", script, self.folder / "disk"])
        if holder.out.next() != "mounted":
            raise unittest.SkipTest("it needs the right to make a mount namespace")
        enter = ["nsenter", f"--target={holder.process.pid}", "--user", "--mount"]
        self.inside = [*enter, "--preserve-credentials", "env", "-C", self.folder]
        self.small = Store(self, "disk/small")

    def run_program(self, argv, **options):
        return super().run_program([*self.inside, *argv], **options)

    def fill_store(self, request):
        """Commits `request(n)` for n from 0 on, until the disk is full."""
        lines = "".join(json.dumps(request(n)) + "\n" for n in range(120))
        done = self.small.run("apply", stdin=lines, code=1)
        self.assertIn("disk is full", done.stdout + done.stderr)

    def fill_disk(self):
        self.run_program(["sh", "-c", "cat /dev/zero >>disk/ballast"], code=1)


class Emptying(SmallDisk):
    def setUp(self):
        super().setUp()
        self.small.run("init", "--name", "small")

    def test_a_full_store_of_any_type_is_emptied_and_used_again(self):
        for name, request in {
            "registers": lambda n: op("register.set", f"f/{n}", value=noise(30000)),
            "texts": lambda n: op("text.splice", f"f/{n}", at=0, insert=noise(30000)),
            "entries": lambda n: [op("log.append", "f/l", value=noise(300)) for _ in range(80)],
            "custom": lambda n: op("custom.set", f"f/{n}", type="scan", value=noise(30000)),
        }.items():
            with self.subTest(name):
                self.fill_store(request)
                self.small.run("remove", "f")
                self.small.run("gc")
                self.small.put("again", noise(300000))
                self.assertEqual(list(self.small.get()), ["again"])
                self.assertEqual(self.small.out("check"), "ok\n")
                self.small.run("remove", "again")

    def test_old_values_make_way_on_a_disk_that_something_else_has_filled(self):
        values = {str(n): noise(30000) for n in range(20)}
        self.small.apply(*[op("register.set", f"f/{n}", value=values[n]) for n in values])
        self.small.run("gc", "--compact")
        self.fill_disk()
        self.small.run("remove", "f")
        removal = self.small.head()

        self.fill_disk()
        self.small.put("again", noise(100000))
        self.assertIn("collected", self.small.error("get", "--at", f"{removal}~"))
        self.assertIn("no longer has", self.small.error("revert", removal))
        self.assertEqual(list(self.small.get()), ["again"])
        self.assertEqual(self.small.out("check"), "ok\n")

    def test_old_values_that_were_kept_are_given_up(self):
        value = noise(600000)
        self.small.put("film", value)
        self.small.run("gc", "--compact")
        self.small.run("remove", "film")
        removal = self.small.head()
        self.assertEqual(self.small.get("--at", f"{removal}~"), {"film": value})

        self.fill_disk()
        self.small.put("again", noise(100000))
        self.assertIn("collected", self.small.error("get", "--at", f"{removal}~"))
        self.assertEqual(self.small.out("check"), "ok\n")

    def test_a_full_store_takes_a_removal_from_a_peer(self):
        ben = self.small.clone("ben")
        self.fill_store(lambda n: op("register.set", f"f/{n}", value=noise(30000)))
        ben.run("pull", self.small.name)
        ben.run("remove", "f")
        self.fill_disk()
        self.small.run("pull", "ben")
        self.assertEqual((self.small.get(), self.small.out("check")), ({}, "ok\n"))


class StateAlone(SmallDisk):
    def setUp(self):
        super().setUp()
        self.small.run("clone", "ana", "--name", "small")

    def come_and_go(self, film=None):
        self.ana.apply(
            op("register.set", "film", value=film or noise(3 << 20)),
            op("remove", "film"),
            op("text.splice", "note", at=0, insert="hi"),
        )

    def expect_in_step(self, store, data):
        self.assertEqual((store.get(), store.out("check")), (data, "ok\n"))
        store.run("counter", "add", "n", "1")
        self.ana.run("pull", store.name)
        self.assertEqual(self.ana.status()["state"], store.status()["state"])

    def test_by_sync_with_an_edit_of_its_own(self):
        self.small.apply(op("text.splice", "own", at=0, insert="mine"))
        self.come_and_go()
        self.small.run("sync", self.serve(self.ana).peer)
        self.expect_in_step(self.small, {"note": "hi", "own": "mine"})

    def test_by_pull(self):
        self.small.put("own", 1)
        self.come_and_go()
        self.small.run("pull", "ana")
        self.expect_in_step(self.small, {"note": "hi", "own": 1})

    def test_by_bundle(self):
        for note, options in (("hi", ["--for", "small"]), ("hihi", ["--full"])):
            with self.subTest(options):
                self.come_and_go()
                self.ana.run("bundle", "write", note, *options)
                self.small.run("bundle", "read", note)
                self.assertEqual(self.small.get("note"), note)
        self.expect_in_step(self.small, {"note": "hihi"})

    def test_by_clone_after_a_user_defined_value(self):
        self.ana.apply(op("custom.set", "film", type="scan", value=noise(3 << 20)))
        self.ana.run("remove", "film")
        late = Store(self, "disk/late")
        late.run("clone", "ana", "--name", "late")
        self.expect_in_step(late, {})

    def test_not_for_a_store_that_keeps_history(self):
        self.small.run("history", "keep", "all")
        self.come_and_go()
        self.ana.run("bundle", "write", "all", "--full")
        self.assertIn("disk is full", self.small.error("pull", "ana"))
        self.assertIn("disk is full", self.small.error("bundle", "read", "all"))
        self.assertEqual((self.small.get(), self.small.out("check")), ({}, "ok\n"))

    def test_far_behind_only_while_no_other_member_needs_the_history(self):
        self.ana.run("member", "remove", "small")
        ben, cleo = self.ana.clone("ben"), self.ana.clone("cleo")
        self.come_and_go("x" * (17 << 20))
        ben.run("pull", "ana")
        self.assertEqual(ben.get("--at", f"{self.ana.head()}~"), {})

        self.ana.run("pull", "ben")
        cleo.run("pull", "ana")
        self.assertEqual(cleo.json_lines("log"), [])
        self.expect_in_step(cleo, {"note": "hi"})

    def test_far_behind_with_an_edit_that_needs_the_history(self):
        self.ana.run("member", "remove", "small")
        self.ana.apply(op("text.splice", "note", at=0, insert="eggs"))
        ben = self.ana.clone("ben")
        ben.apply(op("text.splice", "note", at=4, insert="!"))
        self.come_and_go("x" * (17 << 20))
        commits = self.ana.status()["commits"]
        ben.run("sync", self.serve(self.ana).peer)
        self.assertEqual(self.ana.status()["commits"], commits + 1, "it took a resolution")
        self.expect_in_step(ben, {"note": "hieggs!"})
