"""The programs in apps/examples/."""

from harness import BIN, Background, CommandTest, Store

TODO = str(BIN / "example-todo")


class First(CommandTest):
    def test_both_stores_converge_on_every_run(self):
        for total in (5, 10):
            done = self.run_program([BIN / "example-first"])
            self.assertEqual(done.stdout, f"ana: {total}, ben: {total}\n")


class Todo(CommandTest):
    def start(self, name, *options):
        return Background(self, [TODO, "-n", name, *options, name])

    def offline(self, name, commands):
        """The list that the next start shows, and the complaints."""
        complaints = self.run_program([TODO, "-n", name, name], stdin=commands).stderr
        return self.run_program([TODO, name]).stdout.splitlines()[:-1], complaints

    def wait_for_list(self, app, *wanted):
        while list(iter(lambda: app.out.until(""), "--")) != list(wanted):
            pass

    def start_pair(self):
        ana = self.start("ana", "-l", "127.0.0.1:0")
        ana.send("add milk\nadd eggs\ninvite\n")
        ben = self.start("ben", "-j", ana.out.until("pleach1_"))
        self.wait_for_list(ben, "[ ] eggs", "[ ] milk")
        return ana, ben

    def test_changes_show_live_from_a_peer_and_from_another_process(self):
        ana, ben = self.start_pair()
        ben.send("done milk\n")
        self.wait_for_list(ana, "[ ] eggs", "[x] milk")
        ana.send("remove eggs\n")
        self.wait_for_list(ben, "[x] milk")
        Store(self, "ana").run("flag", "enable", "todo/tea")
        for app in (ana, ben):
            self.wait_for_list(app, "[x] milk", "[ ] tea")
        self.assertEqual((ben.wait(), ana.wait()), (0, 0))

    def test_offline_edits_merge_and_adding_again_wins(self):
        ana, ben = self.start_pair()
        self.assertEqual(ben.wait(), 0)
        ana.send("done milk\ndone eggs\nadd tea\n")
        self.wait_for_list(ana, "[x] eggs", "[x] milk", "[ ] tea")

        # With no address to dial, ben stays offline while ana keeps her port.
        store = Store(self, "ben")
        (address,) = [each["address"] for each in store.status()["members"] if not each["self"]]
        store.run("peer", "forget", "ana")
        shown, _ = self.offline("ben", "add milk\nadd jam\n")
        self.assertEqual(shown, ["[ ] eggs", "[ ] jam", "[ ] milk"])

        ben = self.start("ben")
        self.wait_for_list(ben, *shown)
        store.run("sync", f"ana@{address}")
        for app in (ana, ben):
            self.wait_for_list(app, "[x] eggs", "[ ] jam", "[ ] milk", "[ ] tea")
        self.assertEqual((ben.wait(), ana.wait()), (0, 0))

    def test_odd_titles_and_bad_lines(self):
        lines = [
            b"add a/b",
            "add \x1b[2J\x9b\u00e9".encode(),
            b"add \xff",
            b"add " + b"x" * 5000,
            b"done nothing",
            b"add",
            b"invite",
            b"add unended",
        ]
        shown, complaints = self.offline("ana", b"\n".join(lines))
        self.assertEqual(shown, ["[ ] ?[2J?\u00e9", "[ ] a/b", "[ ] unended"])
        self.assertRegex(
            complaints, "UTF-8.*\n.*too long\n.*no such item\n.*commands: .*\n.*listen"
        )

    def test_wrong_usage_and_a_bad_ticket(self):
        self.assertIn("usage:", self.run_program([TODO], code=2).stderr)
        self.assertIn("ticket", self.run_program([TODO, "-j", "junk", "ben"], code=1).stderr)
