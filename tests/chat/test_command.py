"""Starting the chat: its options, the first run, joining with a ticket, and presence."""

import socket

from chats import LOOPBACK, ChatTest, post, said
from harness import Store

IRC = ("--irc", "127.0.0.1:0")
PATIENT = ("--timeout", "60")


class Presence(ChatTest):
    def test_a_skew_that_rounds_to_zero_has_no_sign(self):
        ben = self.ana.clone("ben")
        ben.run("sync", self.irc_server(self.ana).peer)
        for microseconds, shown in [(-1, "0.000"), (-499, "0.000"), (-500, "-0.001")]:
            with open(ben.path / "presence", "r+b") as file:
                file.seek(64 + 40)  # The skew in the first slot.
                file.write(microseconds.to_bytes(8, "big", signed=True))
            self.assertRegex(
                ben.out("status", "--json"), rf'"name":"ana"[^}}]*"clock_skew":{shown}}}'
            )


class Starting(ChatTest):
    def test_a_wrong_start_makes_no_store(self):
        taken = socket.create_server(("127.0.0.1", 0))
        self.addCleanup(taken.close)
        for words, code, cause in [
            ([], 1, "needs a terminal"),
            (["--irc", "0.0.0.0:0"], 2, "loopback"),
            (["--irc", "*:0"], 2, "loopback"),
            (["--irc", "[::]:0"], 2, "loopback"),
            (["--irc", "6667"], 2, "HOST:PORT"),
            (["--irc", "127.0.0.1:65536"], 2, "port"),
            (["--irc", f"127.0.0.1:{taken.getsockname()[1]}"], 1, "in use"),
            (["--log-level", "debug"], 2, "goes with --irc"),
            ([*IRC, "--no-listen"], 2, "not both"),
            ([*IRC, "nonsense"], 1, "not a ticket"),
        ]:
            with self.subTest(words):
                self.assertIn(cause, Store(self, "new").error("chat", *LOOPBACK, *words, code=code))
                self.assertEqual(self.files(), ["ana"])

    def test_the_first_run_makes_the_store(self):
        dan = Store(self, "dan")
        client = self.irc_client(self.irc_server(dan, "--name", "dan"), "dan")
        self.assertIn("pleach invite", "".join(client.welcome))
        self.assertEqual((dan.status()["name"], dan.get("chat")), ("dan", {"general": []}))

    def test_a_ticket_is_all_that_a_newcomer_needs(self):
        post(self.ana, "before ben")
        ana = self.irc_server(self.ana)
        ben = self.irc_server(Store(self, "ben"), self.ana.out("invite").strip(), "--name", "ben")
        client = self.irc_client(ben, "ben")
        self.assertEqual(said(client.joining), ["before ben"])
        post(self.ana, "after ben")
        client.until("after ben")
        ana.err.until("admitted ben")

    def test_the_command_that_joined_opens_the_chat_again(self):
        post(self.ana, "hello")
        ana, ben = self.ana.start("serve", *LOOPBACK), Store(self, "ben")
        ana.out.until("listening")
        words = self.ana.out("invite").strip(), "--name", "ben"
        for _ in range(2):
            server = self.irc_server(ben, *words, *PATIENT)
            server.stop()
            self.assertNotIn("ticket", "".join(server.err.rest()))
        ana.stop()
        server = self.irc_server(ben, *words)
        server.err.until("the ticket was not checked")
        self.assertEqual(said(self.irc_client(server, "ben").joining), ["hello"])

    def test_a_name_that_comes_too_late_gets_a_note(self):
        for name, noted in [("ana", False), ("anna", True)]:
            server = self.irc_server(self.ana, "--name", name)
            server.stop()
            self.assertEqual("--name is ignored" in "".join(server.err.rest()), noted)
        self.assertEqual(self.ana.status()["name"], "ana")

    def test_a_failure_to_listen_says_that_the_join_stands(self):
        taken = self.irc_server(self.ana).peer.split("@")[1]
        ben, words = Store(self, "ben"), ("chat", *IRC, "--listen", taken, "--name", "ben")
        self.assertRegex(
            ben.error(*words, self.ana.out("invite").strip()), "cannot listen.*has joined"
        )
        self.assertEqual(len(ben.status()["members"]), 2)
        self.assertNotIn("has joined", ben.error(*words))

    def test_a_ticket_for_another_group_leaves_the_store_as_it_is(self):
        self.irc_server(self.ana)
        dan = self.new_store("dan")
        before = dan.status()["state"]
        ticket = self.ana.out("invite").strip()
        self.assertIn("-C", dan.error("chat", *LOOPBACK, *IRC, *PATIENT, ticket))
        self.assertEqual(dan.status()["state"], before)

    def test_an_address_connects_two_who_met_through_a_third(self):
        ana, bob, cleo = self.irc_server(self.ana), Store(self, "bob"), Store(self, "cleo")
        between = self.irc_server(bob, self.ana.out("invite").strip(), "--name", "bob")
        cleo.run("join", bob.out("invite").strip(), "--name", "cleo")
        self.ana.run("pull", "bob")
        between.stop()
        self.assertEqual(
            [each["name"] for each in cleo.status()["members"] if each["address"]], ["bob"]
        )
        client = self.irc_client(ana, "ana")
        for text, words in [("named", ["--peer", ana.peer]), ("remembered", [])]:
            post(cleo, text)
            server = self.irc_server(cleo, *words)
            client.until(text)
            server.stop()

    def test_an_unfinished_join_says_how_to_go_on(self):
        silent = socket.socket()
        self.addCleanup(silent.close)
        silent.bind(("127.0.0.1", 0))
        ticket = self.ana.out("invite", "--address", f"127.0.0.1:{silent.getsockname()[1]}").strip()
        ben = Store(self, "ben")
        self.assertIn("resume", ben.error("chat", *LOOPBACK, *IRC, ticket, "--timeout", "1"))
        self.assertIn("pleach chat TICKET", ben.error("chat", *LOOPBACK, *IRC))
