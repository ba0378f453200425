"""Stores whose permissions change, that cannot be written, or that other systems share."""

import json
import os
import random
import resource
import shutil
import signal
import struct
import subprocess

from harness import ENVIRONMENT, HANG_SECONDS, PLEACH, Background, Store, StoreTest, json_lines, op
from test_network import NetworkTest

NOBODY = 65534
ACL = "system.posix_acl_access"


def needs_namespaces(test):
    if subprocess.run(["unshare", "-rmpf", "true"], check=False).returncode != 0:
        test.skipTest("it needs the right to make namespaces")


def is_held_for_an_original(store):
    store.run("counter", "add", "n", "1")
    store.run("gc")
    return bool(store.status()["held_by"])


class Copies(StoreTest):
    def setUp(self):
        super().setUp()
        self.ana.run("counter", "add", "n", "1")

    def shell(self, script):
        self.run_program(["sh", "-c", script])

    def test_a_change_of_permissions_or_owner_is_no_copy(self):
        self.ana.run("branch", "create", "draft")
        self.ana.run("-b", "draft", "counter", "add", "n", "1")
        owner = NOBODY if os.geteuid() == 0 else os.geteuid()
        for change in ("chmod -R g+rX ana", f"chown -R {owner} ana", "chmod -R go-rwx ana"):
            self.shell(change)
            self.ana.run("counter", "add", "n", "1")
        self.ana.run("-b", "draft", "counter", "add", "n", "1")
        self.ana.run("merge", "draft")
        self.ana.run("branch", "delete", "draft")
        self.assertFalse(is_held_for_an_original(self.ana))

    def test_nor_beside_a_writer_that_runs_on_and_is_killed(self):
        writer = self.ana.start("apply")
        for _ in range(3):
            writer.send(json_lines(op("counter.add", "n", n=1)))
            writer.out.next()
            self.shell("chmod -R go-rwx ana")
            self.ana.run("counter", "add", "n", "1")
        writer.stop(signal.SIGKILL)
        self.shell("chmod -R go-rwx ana")
        self.assertFalse(is_held_for_an_original(self.ana))

    def test_copies_are_still_noticed(self):
        for number, script in enumerate(
            ["cp -r ana {0}", "cp -a ana {0}", "mkdir {0} && tar -cC ana . | tar -xC {0}"]
        ):
            with self.subTest(script=script):
                copy = Store(self, f"copy{number}")
                self.shell(script.format(copy.name) + f" && chmod -R go-rwx {copy.name}")
                self.assertTrue(is_held_for_an_original(copy))

    def test_restores_are_still_noticed(self):
        for number, script in enumerate(
            ["cp -a {0}.old/. {0}", "cp -r {0}.old/. {0}", "rm -r {0} && cp -a {0}.old {0}"]
        ):
            with self.subTest(script=script):
                store = self.new_store(f"store{number}")
                self.shell(f"cp -a {store.name} {store.name}.old")
                store.run("counter", "add", "n", "1")
                self.shell(script.format(store.name))
                self.assertTrue(is_held_for_an_original(store))


class Owners(NetworkTest):
    def give_away(self, store):
        """To another user where that is allowed, and with a mode that no new file has."""
        owner = (NOBODY, NOBODY) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
        for file in store.path.iterdir():
            os.chown(file, *owner)
            file.chmod(0o660)
        return (*owner, 0o660)

    def expect_access(self, store, expected):
        for file in store.path.iterdir():
            found = file.stat()
            self.assertEqual((found.st_uid, found.st_gid, found.st_mode & 0o777), expected, file)

    def test_compacting_keeps_the_owner_and_the_mode(self):
        expected = self.give_away(self.ana)
        self.ana.run("counter", "add", "n", "1")
        self.ana.run("gc", "--compact")
        self.expect_access(self.ana, expected)

    def test_compacting_by_an_owner_outside_the_files_group(self):
        if os.geteuid() != 0:
            self.skipTest("only root can set that up")
        data = self.ana.path / "data.mdb"
        as_a_user = ["setpriv", "--bounding-set=-chown", "--inh-caps=-chown", PLEACH, "-C", "ana"]
        os.chown(data, -1, NOBODY)
        data.chmod(0o640)
        refusal = self.run_program([*as_a_user, "gc", "--compact"], code=1).stderr
        self.assertIn("cannot keep the owner and mode", refusal)
        self.assertEqual(data.stat().st_gid, NOBODY)
        data.chmod(0o600)
        self.run_program([*as_a_user, "gc", "--compact"])

    def test_compacting_keeps_an_access_control_list(self):
        data, anyone = self.ana.path / "data.mdb", 0xFFFFFFFF
        # The owner and one named user may read and write, and neither the group nor others.
        entries = [(1, 6, anyone), (2, 6, os.geteuid()), (4, 0, anyone), (16, 6, anyone)]
        entries.append((32, 0, anyone))
        acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
        try:
            os.setxattr(data, ACL, acl)
        except OSError:
            self.skipTest("the file system has no access control lists")
        self.ana.run("gc", "--compact")
        self.assertEqual(os.getxattr(data, ACL), acl)

    def test_files_that_are_made_later_match_the_data(self):
        backup = Store(self, "backup")
        self.ana.run("backup", backup.name)
        (backup.path / "signal").unlink()
        expected = self.give_away(backup)
        self.serve(backup)
        names = {file.name for file in backup.path.iterdir()}
        self.assertLessEqual({"lock.mdb", "signal", "origin", "presence"}, names)
        self.expect_access(backup, expected)


class ReadOnly(StoreTest):
    prefix = ()

    def setUp(self):
        super().setUp()
        needs_namespaces(self)
        self.ben = self.ana.clone("ben")
        self.ana.put("pin", "blue")

    def pleach(self, *words, **options):
        return self.run_program([*self.prefix, PLEACH, *words], **options)

    def mount_read_only(self, store):
        script = 'mount --bind -o ro "$0" "$0" && exec "$@"'
        self.prefix = ["unshare", "-rm", "sh", "-c", script, store.name]

    def forbid_writing(self, store):
        self.run_program(["chmod", "-R", "a-w", store.name])
        self.addCleanup(store.path.chmod, 0o700)
        self.prefix = ["unshare", "-U"]  # Without root's right to write all the same.

    def contents(self, store):
        return {file.name: file.read_bytes() for file in store.path.iterdir()}

    def expect_reading_only(self, store, cause):
        before = self.contents(store)
        self.assertEqual((store.get("pin"), store.out("check")), ("blue", "ok\n"))
        self.assertEqual(store.status()["name"], "ana")
        self.assertEqual(store.get("--at", "main~"), {})
        self.ben.run("pull", store.name)
        self.assertEqual(self.ben.get("pin"), "blue")
        store.run("bundle", "write", "carried", "--full")
        self.ben.run("bundle", "read", "carried")
        store.run("backup", "second")
        Store(self, "second").put("pin", "red")
        refusal = f"is read-only: {cause}"
        for words in (["counter", "add", "n", "1"], ["gc"], ["tag", "create", "v1"]):
            self.assertIn(refusal, store.error(*words))
        self.assertIn(refusal, Store(self, "cleo").error("clone", store.name))
        self.assertEqual(self.contents(store), before)

    def test_a_store_on_a_read_only_disk(self):
        self.mount_read_only(self.ana)
        self.expect_reading_only(self.ana, "Read-only file system")

    def test_a_backup_that_may_not_be_written(self):
        backup = Store(self, "backup")
        self.ana.run("backup", backup.name)
        (backup.path / "signal").unlink()
        self.forbid_writing(backup)
        self.expect_reading_only(backup, "Permission denied")

    def test_a_snapshot_is_pulled_from_it(self):
        self.ben.run("backup", "stale")
        for _ in range(2):
            self.ben.exchange(self.ana)
        self.ana.run("gc")
        self.assertEqual(self.ana.status()["commits"], 0)
        self.mount_read_only(self.ana)
        stale = Store(self, "stale")
        stale.run("pull", "ana")
        self.assertEqual(stale.get("pin"), "blue")

    def test_it_is_not_shared_with_a_writer(self):
        watcher = self.ana.watch()
        self.mount_read_only(self.ana)
        self.assertIn(f"process {watcher.process.pid} has it open to write", self.ana.error("get"))
        watcher.stop()
        reader = Background(self, [*self.prefix, PLEACH, "-C", "ana", "watch"])
        reader.err.until("watching")
        self.assertEqual(self.ana.get("pin"), "blue")
        self.prefix = ()
        self.assertIn("may only read", self.ana.error("counter", "add", "n", "1"))
        reader.stop()
        self.ana.run("counter", "add", "n", "1")


class OtherSystems(StoreTest):
    def expect_cause(self, store, cause):
        error = store.error("get")
        self.assertIn(cause, error)
        self.assertNotIn("damaged", error)

    def test_two_containers_with_one_pid(self):
        needs_namespaces(self)
        container = ["unshare", "-rmpf", "--mount-proc", "--kill-child", PLEACH, "-C", "ana"]
        first = Background(self, [*container, "watch"])
        first.err.until("watching")
        error = self.run_program([*container, "get"], code=1).stderr
        self.assertIn("same process id (pid 1)", error)
        self.ana.put("n", 1)
        self.assertIn("n = 1", first.out.next())

    def test_a_data_file_of_another_lmdb(self):
        data = (self.ana.path / "data.mdb").read_bytes()
        at = data.index(struct.pack("II", 0xBEEFC0DE, 1))
        for name, altered in [
            ("newer", data[: at + 4] + struct.pack("I", 3) + data[at + 8 :]),
            ("longer-header", bytes(8) + data[:-8]),
        ]:
            store = Store(self, name)
            shutil.copytree(self.ana.path, store.path)
            (store.path / "data.mdb").write_bytes(altered)
            self.expect_cause(store, "written by another version of LMDB")

    def test_a_lock_file_of_another_lmdb(self):
        self.ana.watch()
        with open(self.ana.path / "lock.mdb", "r+b") as lock:
            os.pwrite(lock.fileno(), struct.pack("I", 2), 4)
        self.expect_cause(self.ana, "open with another version of LMDB")


class Descriptors(StoreTest):
    def test_all_three_standard_ones_closed(self):
        self.ana.run("counter", "add", "n", "1", preexec_fn=lambda: os.closerange(0, 3))
        self.ana.run("counter", "add", "n", "x", code=2, preexec_fn=lambda: os.closerange(0, 3))
        self.assertEqual((self.ana.get(), self.ana.out("check")), ({"n": 1}, "ok\n"))


class UnfinishedJoin(NetworkTest):
    def test_reading_commands_say_so_on_standard_error(self):
        self.ana.put("large", random.Random(1).randbytes(1_000_000).hex())
        self.serve(self.ana)
        ben, join = Store(self, "ben"), ("join", self.ticket(), "--name", "ben")
        small_files = resource.RLIMIT_FSIZE, (500_000, 500_000)
        ben.error(*join, preexec_fn=lambda: resource.setrlimit(*small_files))
        commands = [["get"], ["check"], ["status", "--json"], ["status"], ["ls"], ["log"]]
        results = [ben.run(*words) for words in commands]
        for done in results:
            self.assertIn("has not finished joining", done.stderr)
        self.assertEqual([done.stdout for done in results[:2]], ["{}\n", "ok\n"])
        self.assertEqual(json.loads(results[2].stdout)["name"], "ben")
        self.assertIn("has not finished joining", ben.error("sync", "ana"))
        ben.run(*join)
        self.assertEqual([ben.run(*words).stderr for words in commands], [""] * len(commands))


class UnreadWatch(StoreTest):
    def test_it_does_not_grow_the_file_and_misses_nothing(self):
        watcher = subprocess.Popen(
            [PLEACH, "-C", self.ana.path, "watch", "--json"],
            env=ENVIRONMENT,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self.addCleanup(watcher.communicate, timeout=HANG_SECONDS)
        self.addCleanup(watcher.kill)
        self.assertIn(b"watching", watcher.stdout.readline())
        self.ana.put("long", "x" * 200_000)  # More than a pipe holds.
        watcher.stdout.peek()
        writes = 300
        for number in range(writes):
            self.ana.run("register", "set", "reading", str(number))
        # A reader that stayed would have every write take six pages or more.
        self.assertLess(self.ana.status()["file_bytes"], writes * 3 * 4096)
        self.assertEqual(len(json.loads(watcher.stdout.readline())["value"]), 200_000)
        last = json.loads(watcher.stdout.readline())
        self.assertEqual((last["change"], str(last["value"])), ("created", str(writes - 1)))
