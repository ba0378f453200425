"""The stores, backups and bundles that a release makes open whole with the new code."""

import json
import shutil

from gate import Gate
from harness import CommandTest, op
from peers import NEW, OLD, Peer, assert_converged, founder, settle
from workload import Workload

STATUS = ["name", "group", "removed", "state", "commits", "heads", "collected", "keeps_history"]
COMMIT = ["name", "hash", "time", "author", "parents", "paths", "added_member", "removed_member"]
REF = ["name", "version", "ahead", "behind"]
VERSIONS_READ = 12


def only(fields, *objects):
    """Later versions may add fields."""
    return [{field: each[field] for field in fields} for each in objects]


def readable_versions(peer, commits):
    """After a comeback, a retained commit may build on history that is gone."""
    for commit in commits:
        read = peer.run("get", "--at", commit["name"], code=None)
        if read.returncode == 0:
            yield f"at {commit['name']}", json.loads(read.stdout)
        else:
            peer.test.assertIn("has been collected", read.stderr)


def portrait(peer):
    """What a user can learn of a store."""
    status, log = peer.status(), peer.json_lines("log")
    refs = peer.json_lines("tag") + peer.json_lines("branch")
    commits = log[:: len(log) // VERSIONS_READ + 1]
    return {
        "status": only(STATUS, status),
        "members": only(["name", "device", "self"], *status["members"]),
        "log": only(COMMIT, *log),
        "refs": only(REF, *refs),
        "data": peer.get(),
        "entries": only(["id", "time", "author", "value"], *peer.get("ledger", "--entries")),
        "elements": only(["id", "type"], *peer.json_lines("ls", "each/list")),
        "concurrent values": peer.out("register", "values", "each/register"),
        "hidden by a clash": [peer.get("clash", "--type", kind) for kind in ("flag", "counter")],
        **{f"at {each['name']}": peer.get("--at", each["name"]) for each in refs},
        **dict(readable_versions(peer, commits)),
    }


def one_of_each(number):
    return [
        op("counter.add", "each/counter", n=number),
        op("flag.enable", "each/flag"),
        op("register.set", "each/register", value=number),
        op("set.add", "each/set", value=number),
        op("log.append", "each/log", value=number),
        op("queue.push", "each/queue", value=number),
        op("text.splice", "each/text", at=0, insert=f"{number} é "),
        op("list.splice", "each/list", at=0, insert=[number, "🌿"]),
        op("list.move", "each/list", **{"from": 0, "to": 1}),
        op("custom.set", "each/custom", type="tally", value=number),
    ]


class OldFiles(CommandTest):
    """The release has made a group: ana keeps all history, ben collects, and gone is removed."""

    def setUp(self):
        super().setUp()
        self.work = Workload()
        self.ana = ana = founder(self, "ana", OLD)
        ana.run("history", "keep", "all")
        ana.put("map", {f"key {number}": number for number in range(2000)})
        ana.apply(op("text.set", "book", value=self.work.random.randbytes(50_000).hex()))
        self.ben, self.gone = ben, gone = ana.clone("ben"), ana.clone("gone")
        ana.run("flag", "enable", "clash")
        ben.run("counter", "add", "clash", "1")
        self.write_apart(ana, ben, gone)
        settle(ana, ben, gone)
        ana.run("member", "remove", "gone")
        for peer in (ana, ben):
            peer.run("tag", "create", "early")
        self.early_backup = ben.backup("early-backup")
        self.write_apart(ana, ben)
        settle(ana, ben)
        ben.run("gc")
        self.assertGreater(ben.status()["collected"], 0)

        self.write_apart(ana, ben)
        ana.exchange(ben)
        for peer in (ana, ben):
            peer.run("branch", "create", "draft")
            peer.run("-b", "draft", "set", "add", "drafts", peer.name)
            peer.run("counter", "add", "mistake", "1")
            peer.run("revert", peer.head())
            self.work.write(peer)

    def write_apart(self, *peers):
        for peer in peers:
            peer.apply(one_of_each(len(self.work.entries)))
            for _ in range(3):
                self.work.write(peer)

    def assert_opens_as(self, peer, expected):
        peer.upgrade()
        found = portrait(peer)
        for part, value in expected.items():
            self.assertEqual(found.get(part), value, f"{peer.name}: {part}")
        self.assertEqual(peer.out("check"), "ok\n")

    def assert_opens_whole(self, *peers):
        for peer in peers:
            self.assert_opens_as(peer, portrait(peer))

    def assert_work_goes_on(self, *others):
        """With everyone upgraded, all write, sync and collect."""
        peers = self.ana, self.ben, *others
        for peer in peers:
            peer.upgrade()
        self.write_apart(*peers)
        for peer in (self.ana, self.ben):
            peer.run("merge", "draft")
            peer.run("branch", "delete", "draft")
        for peer in peers[1:] * 2:
            peer.sync(self.ana)
        self.ben.run("gc", "--compact")
        assert_converged(*peers)
        self.work.assert_each_write_counts_once(self.ana)
        self.assertEqual(self.ana.get("drafts"), ["ana", "ben"])

    def test_stores(self):
        early = self.ben.get("--at", "early")
        self.assert_opens_whole(self.ana, self.ben)
        self.assert_work_goes_on()
        self.assertEqual(self.ben.get("--at", "early"), early)

    def test_an_upgrade_is_not_taken_for_a_copy(self):
        alone = founder(self, "alone", OLD)
        self.work.write(alone)
        alone.upgrade()
        self.work.write(alone)
        alone.run("gc")
        self.assertEqual(
            only(["commits", "held_by"], alone.status()), [{"commits": 0, "held_by": []}]
        )

    def test_a_history_long_enough_for_checkpoints(self):
        self.ana.apply(*[op("counter.add", "ticks", n=1)] * 9000)
        self.assert_opens_whole(self.ana)
        self.assert_work_goes_on()

    def test_a_compacted_store(self):
        self.ben.run("gc", "--compact")
        self.assert_opens_whole(self.ben)
        self.assert_work_goes_on()

    def test_a_store_whose_writer_was_killed(self):
        writer = self.ben.start("apply")
        writer.send('{"op": "counter.add", "path": "last", "n": 1}\n')
        writer.out.until("null")
        expected = portrait(self.ben)
        writer.process.kill()
        writer.wait()
        self.assert_opens_as(self.ben, expected)
        self.assert_work_goes_on()

    def test_backups(self):
        for peer in (self.ana, self.ben):
            backup = peer.backup(f"{peer.name}-backup")
            self.assert_opens_as(backup, portrait(peer))
        self.assert_work_goes_on(backup)

    def test_a_backup_from_behind_the_horizon_with_writes_of_its_own(self):
        self.write_apart(self.early_backup)
        self.assert_opens_whole(self.early_backup)
        self.ben.upgrade()
        self.early_backup.sync(self.ben)
        self.assert_work_goes_on(self.early_backup)

    def test_a_store_that_has_made_a_comeback(self):
        self.write_apart(self.early_backup)
        self.early_backup.sync(self.ben)
        self.assert_opens_whole(self.early_backup, self.ben)
        self.assert_work_goes_on(self.early_backup)

    def test_copies(self):
        used, unused = (Peer(self, name, OLD) for name in ("used", "unused"))
        for copy in (used, unused):
            shutil.copytree(self.ben.path, copy.path)
        self.write_apart(used)
        self.assert_opens_as(unused, portrait(self.ben))
        self.assert_opens_whole(used)
        self.assert_work_goes_on(used, unused)

    def test_a_removed_device_stays_out_until_it_is_added_again(self):
        self.write_apart(self.gone)
        self.assert_opens_whole(self.gone, self.ana)
        self.assertIn("removed", self.ana.error("pull", "gone"))
        self.gone.run("clone", "ana")
        self.assert_work_goes_on(self.gone)

    def test_bundles(self):
        cases = [
            (self.ben, self.ana, []),
            (self.ana, self.ben, ["--for", "ben"]),
            (self.ben, self.early_backup, ["--full"]),
        ]
        for number, (writer, reader, options) in enumerate(cases):
            with self.subTest(options):
                bundle = f"{number}.bundle"
                writer.run("bundle", "write", bundle, *options)
                old, new = reader.backup(f"old-{number}"), reader.backup(f"new-{number}")
                new.upgrade()
                for copy in (old, new):
                    copy.run("bundle", "read", bundle)
                self.assertNotEqual(new.status()["state"], reader.status()["state"])
                self.assert_opens_as(new, portrait(old))

    def resume_a_join(self, allowance):
        """Returns the size of what the release had left."""
        self.ben.put("bulk", {str(n): self.work.random.randbytes(4000).hex() for n in range(1500)})
        for peer in (self.ana, self.ben):
            peer.run("merge", "draft")
            peer.run("-b", "draft", "merge", "main")
        settle(self.ana, self.ben)
        self.ben.run("gc")

        gate, server, late = Gate(self, allowance), self.ben.serve(), Peer(self, "late", OLD)
        gate.lead_to(server)
        join = "join", self.ben.out("invite", "--address", gate.address).strip(), "--name", "late"
        self.assertIn("again", late.error(*join, "--timeout", "2"))
        self.assertEqual(server.stop(), 0)
        left = sum(file.stat().st_blocks * 512 for file in late.path.iterdir())

        late.program = self.ben.program = NEW
        server = self.ben.serve()
        gate.lead_to(server)
        gate.reopen()
        late.run(*join)
        self.ben.stop_serving(server, late)
        assert_converged(self.ben, late)
        self.assert_work_goes_on(late)
        return left

    def test_a_join_that_never_reached_its_inviter(self):
        self.resume_a_join(allowance=0)

    def test_a_join_that_was_cut_halfway(self):
        self.assertGreater(self.resume_a_join(allowance=4 << 20), 1 << 20)
