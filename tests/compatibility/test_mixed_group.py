"""A group of old and new peers converges."""

import os

from harness import CommandTest, op
from peers import NEW, OLD, Peer, assert_converged, founder, settle
from workload import SEED, Workload

ROUNDS = int(os.environ.get("PLEACH_ROUNDS", "3"))
STEPS = 80
WAYS = [Peer.sync, Peer.pull, Peer.read_bundle_of]


class OldFounder(CommandTest):
    """Each way by itself, so that no other can make up for it."""

    programs = OLD, NEW

    def setUp(self):
        super().setUp()
        self.work = Workload()
        self.ana = founder(self, "ana", self.programs[0])
        # Enough for trees and ropes of several nodes.
        self.ana.put("map", {f"key {number}": number for number in range(3000)})
        self.ana.apply(op("text.set", "book", value=self.work.random.randbytes(100_000).hex()))
        for _ in range(10):
            self.work.write(self.ana)
        self.ana.run("gc")
        self.ben = self.ana.invite("ben", self.programs[1])

    def assert_agree(self, *peers):
        assert_converged(*peers)
        self.work.assert_each_write_counts_once(peers[0])

    def converge(self, way):
        for _ in range(6):
            for peer in (self.ana, self.ben) * 2:
                self.work.write(peer)
            way(self.ana, self.ben)
            way(self.ben, self.ana)
            self.assert_agree(self.ana, self.ben)
        settle(self.ana, self.ben, take=way)
        for peer in (self.ana, self.ben):
            peer.run("gc")
            self.assertEqual(peer.status()["commits"], 0, "acknowledgements did not cross")

    def test_joining(self):
        self.assertGreater(self.ana.status()["collected"], 0)
        self.assert_agree(self.ana, self.ben)

    def test_sync(self):
        self.converge(Peer.sync)

    def test_pull(self):
        self.converge(Peer.pull)

    def test_bundles(self):
        self.converge(Peer.read_bundle_of)

    def test_live_sync(self):
        server = self.ana.serve()
        dialler = self.ben.start("serve", "--no-listen", "--peer", f"ana@{server.address}")
        for writer, reader in [(self.ana, self.ben), (self.ben, self.ana)] * 3:
            watcher = reader.watch("sum")
            self.work.write(writer)
            watcher.out.until(f"= {sum(self.work.entries)}")
        self.assertEqual((dialler.stop(), server.stop()), (0, 0))
        self.assert_agree(self.ana, self.ben)

    def test_a_large_commit(self):
        for writer in (self.ana, self.ben):
            value = self.work.random.randbytes(3 << 20).hex()
            writer.apply(op("register.set", f"photo/{writer.name}", value=value))
        self.ben.sync(self.ana)
        self.assert_agree(self.ana, self.ben)

    def restored_behind_the_horizon(self):
        restored = self.ben.backup("restored")
        self.ana.apply(op("text.splice", "book", at=0, insert="Foreword. "))
        self.work.write(self.ana)
        settle(self.ana, self.ben)
        self.ana.run("gc")
        restored.apply(op("text.splice", "book", at=200_000, insert=" The end."))
        self.work.write(restored)
        return restored

    def assert_came_back(self, restored):
        self.assert_agree(self.ana, restored)
        self.assertRegex(self.ana.get("book"), r"^Foreword\. [0-9a-f]{200000} The end\.$")

    def test_a_comeback_by_sync(self):
        restored = self.restored_behind_the_horizon()
        restored.sync(self.ana)
        self.assert_came_back(restored)

    def test_a_comeback_by_bundles(self):
        restored = self.restored_behind_the_horizon()
        restored.read_bundle_of(self.ana, "--full")
        self.ana.read_bundle_of(restored, "--full")
        self.assert_came_back(restored)

    def test_a_removal(self):
        cleo = self.ana.clone("cleo")
        self.ben.sync(self.ana)
        self.ana.run("member", "remove", "cleo")
        self.ben.sync(self.ana)
        self.work.write(cleo)
        self.ben.run("pull", cleo.name, code=1)
        self.ben.sync(self.ana)
        self.assertEqual([each["name"] for each in self.ben.status()["members"]], ["ana", "ben"])
        self.assertEqual(self.ben.get("ledger"), self.work.entries[:-1])
        assert_converged(self.ana, self.ben)


class NewFounder(OldFounder):
    programs = NEW, OLD


class RandomHistories(CommandTest):
    def test_every_way_at_once(self):
        for seed in range(SEED, SEED + ROUNDS):
            with self.subTest(PLEACH_SEED=seed):
                self.setUp()
                self.play(Workload(seed))

    def play(self, work):
        draw = work.random
        first, second = draw.sample([OLD, NEW], 2)
        # It keeps all history, so the others' merges are held against one that lacks nothing.
        archive = founder(self, "archive", first)
        archive.run("history", "keep", "all")
        peers = [archive]

        def admit(inviter, program):
            peers.append(inviter.invite(f"peer{len(peers)}", program))
            # A release refuses a member that it has not heard of.
            for peer in peers[:-1]:
                if peer is not inviter:
                    peer.pull(inviter)

        admit(archive, second)
        admit(peers[1], first)
        for step in range(STEPS):
            peer, other = draw.sample(peers, 2)
            work.write(peer)
            if draw.random() < 0.6:
                draw.choice(WAYS)(peer, other)
            if draw.random() < 0.3:
                other.run("gc")
            if step == STEPS // 2:
                admit(peers[2], second)
            if step == STEPS * 3 // 4:
                draw.choice([each for each in peers if each.program == OLD]).upgrade()

        settle(*peers, take=draw.choice(WAYS))
        for peer in peers[1:]:
            peer.run("gc")
            self.assertEqual(peer.status()["commits"], 0, peer.name)
        assert_converged(*peers)
        work.assert_each_write_counts_once(archive)
