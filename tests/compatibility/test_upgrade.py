"""A release's group moves to protocol 2 only when it can, and the release is then kept out."""

from harness import CommandTest
from peers import NEW, OLD, assert_converged, founder, settle


class Upgrade(CommandTest):
    def test_it_waits_for_every_member_also_one_heard_of_through_an_old_one(self):
        ana = founder(self, "ana", OLD)
        ben, cleo = ana.clone("ben"), ana.clone("cleo")
        settle(ana, ben, cleo)
        ana.upgrade()
        self.assertIn("pleach upgrade", ana.error("member", "role", "ben", "reader"))
        self.assertIn(": ben, cleo", ana.error("upgrade"))

        cleo.upgrade()
        cleo.run("counter", "add", "n", "1")
        ben.sync(cleo)
        ana.read_bundle_of(ben)
        self.assertTrue(ana.error("upgrade").strip().endswith(": ben"))

        ben.upgrade()
        ana.sync(ben)
        ben.run("counter", "add", "n", "2")
        ana.run("upgrade")
        settle(ana, ben, cleo)
        assert_converged(ana, ben, cleo)
        self.assertEqual((cleo.status()["protocol"], cleo.get("n")), (2, 3))

    def test_the_release_refuses_the_stores_bundles_and_peers_by_name(self):
        ana = founder(self, "ana", OLD)
        ben = ana.clone("ben")
        old_ben = ben.backup("old-ben")
        ana.upgrade()
        ben.upgrade()
        settle(ana, ben)
        ana.run("upgrade")
        ana.run("bundle", "write", "new.bundle", "--full")
        self.assertIn("newer Pleach", old_ben.error("bundle", "read", "new.bundle"))
        self.assertIn("newer Pleach", old_ben.error("sync", f"ana@{ana.serve().address}"))
        ana.program = OLD
        self.assertIn("newer Pleach", ana.error("status"))

        old_ben.program = NEW
        old_ben.run("bundle", "read", "new.bundle")
        self.assertEqual(old_ben.status()["protocol"], 2)
