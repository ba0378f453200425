"""An old process and a new one write to one store, and neither takes it for a copy."""

from harness import CommandTest, json_lines, op
from peers import NEW, OLD, Peer, founder


class SharedStore(CommandTest):
    def setUp(self):
        super().setUp()
        self.old, self.new = founder(self, "ana", OLD), Peer(self, "ana", NEW)
        self.writes = 0

    def write(self, *peers):
        for peer in peers:
            peer.run("counter", "add", "n", "1")
            self.writes += 1

    def write_through(self, process):
        process.send(json_lines(op("counter.add", "n", n=1)))
        process.out.next()
        self.writes += 1

    def change_permissions(self):
        self.run_program(["chmod", "-R", "go-rwx", "ana"])

    def assert_no_copy(self):
        self.new.run("gc")
        for peer in (self.old, self.new):
            self.assertEqual((peer.get("n"), peer.status()["held_by"]), (self.writes, []))
            self.assertEqual(peer.out("check"), "ok\n")

    def test_in_turns(self):
        self.write(self.new, self.old, self.new, self.old)
        self.change_permissions()
        self.write(self.new, self.old, self.new)
        self.assert_no_copy()

    def test_an_old_process_runs_on_through_a_change_of_permissions(self):
        running = self.old.start("apply")
        for _ in range(3):
            self.write_through(running)
            self.write(self.new)
            self.change_permissions()
        self.write_through(running)
        self.assertEqual(running.wait(), 0)
        self.write(self.new, self.old)
        self.assert_no_copy()

    def test_watches_hear_the_other_version(self):
        for watching, writing in [(self.old, self.new), (self.new, self.old)]:
            watcher = watching.watch()
            self.write(writing)
            self.assertIn(f"n = {self.writes}", watcher.out.next())
            self.assertIn("has the store open", writing.error("gc", "--compact"))
            self.assertEqual(watcher.stop(), 0)

    def test_a_copy_is_noticed_by_both(self):
        self.write(self.new)
        for name, program in [("by-old", OLD), ("by-new", NEW)]:
            self.run_program(["cp", "-a", "ana", name])
            copy = Peer(self, name, program)
            self.write(copy)
            self.assertNotEqual(copy.status()["held_by"], [])
