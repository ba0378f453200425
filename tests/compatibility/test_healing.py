"""Stores that diverged under the first release heal at their next meeting, and lose nothing."""

import os
import unittest

from harness import CommandTest
from peers import OLD, Peer, founder, settle

MERGED = ["OLDNEW", "NEWOLD"]


@unittest.skipUnless(os.environ["PLEACH_RELEASE_VERSION"] == "0.1.0", "later ones do not diverge")
class Healing(CommandTest):
    def setUp(self):
        super().setUp()
        self.ana = ana = founder(self, "ana", OLD)
        self.ben = ben = ana.clone("ben")
        settle(ana, ben)
        old = ben.backup("old")
        ben.run("text", "splice", "t", "0", "0", "x")
        ben.run("text", "splice", "t", "0", "1")
        old.run("text", "splice", "t", "0", "0", "OLD")
        settle(ana, ben)
        ben.run("gc")  # Only ben forgets that the text was emptied.
        ben.run("text", "splice", "t", "0", "0", "NEW")
        for store, source in [(ana, ben), (old, ana), (ana, old), (ben, ana)]:
            store.run("pull", source.name, code=None)
        self.assertEqual(ana.status()["heads"], ben.status()["heads"])
        self.assertNotEqual(ana.get("t"), ben.get("t"), "the release did not diverge")
        ana.upgrade()
        ben.upgrade()

    def heal(self, meet):
        """`meet` returns what the commands said on standard error. Returns what both then read."""
        ana, ben = self.ana, self.ben
        former = {store: store.get() for store in (ana, ben)}
        said = meet(ana, ben)
        self.assertEqual(ana.get(), ben.get())
        self.assertEqual(ana.status()["state"], ben.status()["state"])
        self.assertIn("heal", said)

        tags = self.tags()
        self.assertEqual(len(tags), 1, "just one side gives way")
        gave_way, tag = tags[0]
        self.assertTrue(tag.startswith("diverged-"), tag)
        kept = gave_way.get("--at", tag)
        # By then it may have taken the other's later writes too.
        for key, value in former[gave_way].items():
            (self.assertIn if isinstance(value, str) else self.assertEqual)(value, kept[key])
        healed = ana.get()

        self.assertNotIn("heal", meet(ana, ben))
        self.assertEqual(self.tags(), tags)
        for store in (ana, ben):
            store.run("check")
        return healed

    def tags(self):
        stores = self.ana, self.ben
        return [(store, tag["name"]) for store in stores for tag in store.json_lines("tag")]

    def heal_after_writes(self, meet):
        for store, number in [(self.ana, 1), (self.ben, 20)]:
            store.run("counter", "add", store.name, str(number))
            store.run("text", "splice", f"{store.name}-notes", "0", "0", store.name)
        healed = self.heal(meet)
        self.assertIn(healed.pop("t"), MERGED)
        self.assertEqual(healed, {"ana": 1, "ben": 20, "ana-notes": "ana", "ben-notes": "ben"})

    def test_by_sync(self):
        self.assertIn(self.heal(Peer.sync)["t"], MERGED)

    def test_by_sync_from_the_other_side(self):
        self.assertIn(self.heal(lambda ana, ben: ben.sync(ana))["t"], MERGED)

    def test_by_pull(self):
        self.assertIn(self.heal(pull_both_ways)["t"], MERGED)

    def test_later_writes_survive_a_sync(self):
        self.heal_after_writes(Peer.sync)

    def test_later_writes_survive_pulls(self):
        self.heal_after_writes(pull_both_ways)

    def test_later_edits_of_the_diverged_text_survive(self):
        self.ana.run("text", "splice", "t", "0", "0", "<")
        self.ben.run("text", "splice", "t", "6", "0", ">")
        self.assertCountEqual(self.heal(Peer.sync)["t"], "<OLDNEW>")


def pull_both_ways(one, other):
    """Twice, as a pull can find the difference only once both hold the same commits."""
    return "".join(one.pull(other) + other.pull(one) for _ in range(2))
