"""gc, who holds history back, removing members, and stores that were copied or restored."""

import shutil

from harness import Store, StoreTest, op


def add(store, amount):
    store.run("counter", "add", "n", str(amount))


def serve(store):
    """The running peer, and how to name it in `sync`."""
    server = store.start("serve", "--listen", "127.0.0.1:0")
    return server, f"{store.status()['name']}@{server.out.next().split()[-1]}"


class Gc(StoreTest):
    def test_it_says_what_it_collected_and_who_holds_the_rest(self):
        ben = self.ana.clone("ben")
        add(self.ana, 1)
        since = self.ana.json_lines("log")[0]["time"]
        self.assertRegex(
            self.ana.out("gc"), r"^collected 2 commits; 1 retained\nheld by ben since 2"
        )
        status = self.ana.status()
        self.assertEqual(
            (status["collected"], status["commits"], status["held_by"]), (2, 1, ["ben"])
        )
        self.assertEqual(status["holders"], [{"name": "ben", "since": since, "removed": False}])
        self.assertIn("held by ben since", self.ana.out("status"))
        ben.exchange(self.ana)
        self.assertEqual(self.ana.out("gc"), "collected 1 commit; 0 retained\n")
        self.assertEqual(self.ana.clone("cy").get(), {"n": 1})

    def test_a_branch_holds_history_back(self):
        self.ana.run("branch", "create", "draft")
        add(self.ana, 1)
        self.assertRegex(self.ana.out("gc"), "held by ana since .*: it has a branch")
        self.ana.run("branch", "delete", "draft")
        self.assertEqual(self.ana.status()["held_by"], [])

    def test_a_store_can_keep_everything(self):
        self.assertIn("all or recent", self.ana.error("history", "keep", "some", code=2))
        self.ana.run("history", "keep", "all")
        self.assertRegex(self.ana.out("gc"), "collected 0 .*\nthis store keeps all history")
        self.assertTrue(self.ana.status()["keeps_history"])
        self.ana.run("history", "keep", "recent")
        self.assertIn("collected 1 ", self.ana.out("gc"))
        self.assertFalse(self.ana.status()["keeps_history"])

    def test_a_store_can_keep_days(self):
        for wrong in ("30", "d", "-1d", "1.5d", "30dd", "0d", "36501d", "9" * 30 + "d"):
            self.assertIn("days", self.ana.error("history", "keep", wrong, code=2))
        self.ana.run("history", "keep", "30d")
        self.assertRegex(self.ana.out("gc"), "collected 0 .*\nthis store keeps 30 days")
        self.assertIn("keeps 30d;", self.ana.out("status"))
        status = self.ana.status()
        self.assertEqual((status["history_days"], status["keeps_history"]), (30, False))
        self.ana.run("history", "keep", "recent")
        self.assertIn("collected 1 ", self.ana.out("gc"))

    def test_compacting_waits_for_no_other_process(self):
        self.ana.put("bulk", {str(key): f"{key:0200}" for key in range(10_000)})
        self.ana.apply([op("remove", "bulk"), op("counter.add", "n", n=1)])
        watcher = self.ana.watch()
        done = self.ana.run("gc", "--compact", code=1)
        self.assertIn("collected 3 commits", done.stdout)
        self.assertIn(f"process {watcher.process.pid} ", done.stderr)
        self.assertEqual(watcher.stop(), 0)
        before = self.ana.status()
        self.assertIn("compacted the file from", self.ana.out("gc", "--compact"))
        after = self.ana.status()
        self.assertLess(after["file_bytes"], before["file_bytes"] / 10)
        self.assertEqual((after["state"], self.ana.out("check")), (before["state"], "ok\n"))


class Removal(StoreTest):
    def setUp(self):
        super().setUp()
        self.ben, self.cy = self.ana.clone("ben"), self.ana.clone("cy")

    def test_a_removed_member_holds_history_until_all_have_heard(self):
        self.ana.run("member", "remove", "cy")
        status = self.ana.status()
        self.assertEqual([member["name"] for member in status["members"]], ["ana", "ben"])
        self.assertEqual(
            [(h["name"], h["removed"]) for h in status["holders"]], [("ben", False), ("cy", True)]
        )
        self.assertNotIn("cy", self.ana.out("members"))
        self.assertIn("removed member cy", self.ana.out("log"))
        self.ben.exchange(self.ana)
        self.assertEqual(self.ana.status()["held_by"], [])
        self.assertIn("removed", self.cy.error("pull", "ana"))
        self.assertIn("nobody", self.ana.error("member", "remove", "nobody"))

    def test_a_device_that_has_left_says_so(self):
        self.cy.run("member", "remove", "cy")
        self.assertEqual([self.cy.status()["removed"], self.ana.status()["removed"]], [True, False])
        self.assertIn("removed from the group", self.cy.out("status"))

    def come_back(self, rejoin):
        add(self.cy, 1)
        self.ana.run("pull", "cy")
        add(self.cy, 10)
        self.ana.run("member", "remove", "cy")
        add(self.ana, 100)
        self.ben.exchange(self.ana)
        self.assertIn("; 0 retained", self.ana.out("gc"))
        rejoin()
        self.ana.exchange(self.cy)
        self.ben.run("pull", "ana")
        for store in (self.ana, self.ben, self.cy):
            self.assertEqual((store.get("n"), store.out("check")), (111, "ok\n"))
            self.assertEqual(len(store.status()["members"]), 3)

    def test_clone_brings_a_removed_store_back_with_its_work(self):
        self.come_back(lambda: self.cy.run("clone", "ana"))

    def test_join_brings_a_removed_store_back_with_its_work(self):
        def join():
            server, _ = serve(self.ana)
            self.cy.run("join", self.ana.out("invite").strip())
            self.assertEqual(server.stop(), 0)

        self.come_back(join)


class CopiesByPull(StoreTest):
    def meet(self, first, second):
        first.exchange(second)

    def copy(self, store, name):
        shutil.copytree(store.path, self.folder / name)
        return Store(self, name)

    def restore(self, store, backup):
        shutil.copytree(backup.path, store.path, dirs_exist_ok=True)

    def expect(self, total, *stores):
        for store in stores:
            self.assertEqual((store.get("n"), store.out("check")), (total, "ok\n"))
        self.assertEqual(len({store.status()["state"] for store in stores}), 1)

    def test_both_copies_write(self):
        add(self.ana, 1)
        twin = self.copy(self.ana, "twin")
        add(self.ana, 10)
        add(twin, 100)
        self.meet(twin, self.ana)
        self.expect(111, self.ana, twin)

    def test_a_restored_backup_writes_and_meets_a_peer_that_missed_the_lost_commits(self):
        ben, cy = self.ana.clone("ben"), self.ana.clone("cy")
        add(self.ana, 1)
        backup = self.copy(self.ana, "backup")
        add(self.ana, 10)
        self.meet(ben, self.ana)
        self.restore(self.ana, backup)
        add(self.ana, 100)
        for pair in [(cy, self.ana), (cy, ben), (self.ana, ben)]:
            self.meet(*pair)
        self.expect(111, self.ana, ben, cy)

    def test_a_backup_is_restored_after_the_others_have_collected_past_it(self):
        ben = self.ana.clone("ben")
        add(self.ana, 1)
        backup = self.copy(self.ana, "backup")
        add(self.ana, 10)
        self.meet(ben, self.ana)
        self.meet(ben, self.ana)
        self.assertIn("; 0 retained", ben.out("gc"))
        self.restore(self.ana, backup)
        add(self.ana, 100)
        self.meet(self.ana, ben)
        self.expect(111, self.ana, ben)


class CopiesByNetwork(CopiesByPull):
    def meet(self, first, second):
        server, peer = serve(second)
        first.run("sync", peer)
        self.assertEqual(server.stop(), 0)


class LoneCopy(StoreTest):
    def test_it_waits_for_its_original_until_told_not_to(self):
        shutil.copytree(self.ana.path, self.folder / "twin")
        twin = Store(self, "twin")
        add(twin, 1)
        self.assertRegex(twin.out("gc"), "; 1 retained\nheld by ana .* copy of")
        self.assertEqual(twin.out("gc", "--forget-original"), "collected 1 commit; 0 retained\n")
