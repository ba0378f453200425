"""serve, invite, join, sync and peer forget, between real processes on loopback."""

import json
import os
import pty
import random
import signal
import socket

from harness import Store, StoreTest


class NetworkTest(StoreTest):
    def serve(self, store, *options, listen="127.0.0.1:0"):
        server = store.start("serve", "--listen", listen, *options)
        line = server.out.next()
        self.assertRegex(line or str(server.err.rest()), r"^listening on 127\.0\.0\.1:[1-9]\d*$")
        server.address = line.split()[-1]
        server.peer = f"{store.name}@{server.address}"
        return server

    def ticket(self, *options):
        (line,) = self.ana.out("invite", *options).splitlines()
        return line

    def join(self, name):
        store = Store(self, name)
        store.run("join", self.ticket(), "--name", name)
        return store

    def hold_port(self):
        """A port where nobody answers, and that nobody can take until the socket is closed."""
        holder = socket.socket()
        self.addCleanup(holder.close)
        holder.bind(("127.0.0.1", 0))
        return holder, f"127.0.0.1:{holder.getsockname()[1]}"


class Serve(NetworkTest):
    def test_it_exits_0_on_either_signal(self):
        for number in (signal.SIGTERM, signal.SIGINT):
            server = self.serve(self.ana)
            self.assertEqual((server.stop(number), server.out.rest()), (0, []))

    def test_bad_addresses_are_errors(self):
        holder, taken = self.hold_port()
        holder.listen()
        self.assertIn(taken, self.ana.error("serve", "--listen", taken))
        self.assertIn("HOST:PORT", self.ana.error("serve", "--listen", "127.0.0.1"))
        self.assertIn("NAME@HOST:PORT", self.ana.error("serve", "--no-listen", "--peer", taken))

    def test_writes_of_other_processes_travel_through_a_peer_that_only_dials(self):
        ben, cleo = self.ana.clone("ben"), self.ana.clone("cleo")
        ben.run("pull", "ana")
        ends = [self.serve(self.ana), self.serve(cleo)]
        middle = ben.start("serve", "--no-listen", "--peer", ends[0].peer, "--peer", ends[1].peer)
        self.assertIn("not listening", middle.out.next())
        for writer, reader in [(self.ana, cleo), (cleo, self.ana)]:
            watcher = reader.watch(writer.name)
            writer.run("counter", "add", writer.name, "1")
            self.assertEqual(watcher.out.next(), f"created counter {writer.name} = 1")
        self.assertEqual(len({store.status()["state"] for store in (self.ana, ben, cleo)}), 1)
        self.assertEqual([server.stop() for server in (middle, *ends)], [0, 0, 0])

    def test_it_dials_those_it_remembers_and_logs_events(self):
        at_ana = self.serve(self.ana)
        ben = self.join("ben")
        at_ana.err.until("admitted ben")
        self.ana.put("news", 1)
        at_ben = self.serve(ben)
        at_ben.err.until("connected to ana")
        at_ben.err.until("in sync with ana")
        self.assertEqual(ben.get("news"), 1)
        self.assertEqual(at_ana.stop(), 0)
        at_ben.err.until("disconnected from ana")


class Join(NetworkTest):
    def test_it_catches_up_and_remembers_the_inviter(self):
        self.ana.put("doc", {"a": 1})
        server = self.serve(self.ana)
        ben = self.join("ben")
        self.assertEqual(ben.get(), {"doc": {"a": 1}})
        self.assertEqual(
            [(m["name"], m["address"]) for m in ben.status()["members"]],
            [("ana", server.address), ("ben", None)],
        )

    def test_a_used_ticket_is_refused_and_leaves_nothing(self):
        server, ticket = self.serve(self.ana), self.ticket()
        Store(self, "ben").run("join", ticket, "--name", "ben")
        self.assertIn("ticket", Store(self, "eve").error("join", ticket, "--name", "eve"))
        server.err.until("refused")
        self.assertEqual(self.files(), ["ana", "ben"])
        self.assertEqual(len(self.ana.status()["members"]), 2)

    def test_a_damaged_ticket_leaves_nothing(self):
        for ticket in ("nonsense", self.ticket("--address", self.hold_port()[1])[:-4]):
            self.assertIn("ticket", Store(self, "ben").error("join", ticket))
            self.assertEqual(self.files(), ["ana"])

    def test_a_taken_name_spares_the_ticket(self):
        self.serve(self.ana)
        ben, ticket = Store(self, "ben"), self.ticket("--valid", "3600")
        self.assertIn("ana", ben.error("join", ticket, "--name", "ana"))
        self.assertEqual(self.files(), ["ana"])
        ben.run("join", ticket, "--name", "ben")
        self.assertEqual(ben.status()["name"], "ben")

    def test_a_store_of_another_group_is_refused_and_kept(self):
        self.serve(self.ana)
        zoe = self.new_store("zoe")
        before = zoe.status()
        self.assertIn("group", zoe.error("join", self.ticket()))
        self.assertEqual(zoe.status(), before)

    def test_it_resumes_once_the_inviter_is_there(self):
        holder, address = self.hold_port()
        ben, ticket = Store(self, "ben"), self.ticket("--address", address)
        self.assertIn("again", ben.error("join", ticket, "--name", "ben", "--timeout", "1"))
        self.assertIn("not joined", ben.error("status"))
        holder.close()
        self.serve(self.ana, listen=address)
        ben.run("join", ticket, "--name", "ben")
        self.assertEqual(ben.status()["state"], self.ana.status()["state"])

    def test_an_invitation_needs_an_address(self):
        self.assertIn("--address", self.ana.error("invite"))


class Sync(NetworkTest):
    def test_a_document_comes_back_equal_on_the_other_side(self):
        draw = random.Random(3)
        documents = [
            {
                "text": draw.randbytes(1_500_000).hex(),
                "é/\\": [0.1, 2**63 - 1, "\0"],
                "rows": {str(key): {"n": draw.random()} for key in range(2000)},
            }
            for _ in range(2)
        ]
        ben = self.ana.clone("ben")
        self.ana.put("first", documents[0])
        ben.put("second", documents[1])
        server = self.serve(self.ana)
        self.assertEqual(ben.run("sync", server.peer).stderr, "")
        server.stop(signal.SIGKILL)
        self.assertEqual([ben.get("first"), self.ana.get("second")], documents)
        self.assertEqual([store.out("check") for store in (self.ana, ben)], ["ok\n"] * 2)

    def test_a_peer_is_remembered_until_it_is_forgotten(self):
        ben, server = self.ana.clone("ben"), self.serve(self.ana)
        for count, words in enumerate([[server.peer], ["ana"], []], start=1):
            ben.run("counter", "add", "n", "1")
            ben.run("sync", *words)
            self.assertEqual(self.ana.get("n"), count)
        self.assertIn(server.address, ben.out("members"))
        ben.run("peer", "forget", "ana")
        self.assertNotIn(server.address, ben.out("members"))
        self.assertIn("address", ben.error("sync"))

    def test_it_says_whom_it_reached_where_no_released_script_looks(self):
        ben, cleo = self.ana.clone("ben"), self.ana.clone("cleo")
        servers = [self.serve(ben), self.serve(cleo)]
        for server in servers:
            self.ana.run("sync", server.peer)
        quiet = self.ana.run("sync")
        self.assertEqual((quiet.stdout, quiet.stderr), ("", ""))

        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        self.ana.run("sync", "ben", stderr=terminal)
        os.write(terminal, b"END")
        shown = b""
        while not shown.endswith(b"END"):
            shown += os.read(screen, 1000)
        self.assertIn(f"in sync with ben at {servers[0].address}", shown.decode())

        servers[1].stop()
        ben.put("news", 1)
        failed = self.ana.run("sync", "--json", code=1)
        reached, missed = sorted(
            map(json.loads, failed.stdout.splitlines()), key=lambda p: p["name"]
        )
        self.assertEqual(
            reached,
            {
                "name": "ben",
                "address": servers[0].address,
                "synced": True,
                "received": 1,
                "sent": 0,
                "error": None,
            },
        )
        self.assertEqual((missed["name"], missed["synced"]), ("cleo", False))
        self.assertIn("cannot reach cleo", missed["error"])
        (line,) = self.ana.error("sync").splitlines()
        self.assertRegex(line, f"cannot reach cleo.*in sync with ben at {servers[0].address}")

    def test_an_unreachable_peer_is_named(self):
        ben, (_, address) = self.ana.clone("ben"), self.hold_port()
        error = ben.error("sync", f"ana@{address}", "--timeout", "1")
        self.assertIn("reach", error)
        self.assertIn(address, error)

    def test_an_unknown_member_is_named(self):
        self.assertIn("nobody", self.ana.error("sync", f"nobody@{self.hold_port()[1]}"))
        self.assertIn("nobody", self.ana.error("peer", "forget", "nobody"))

    def test_a_peer_that_has_not_heard_of_us_takes_our_proof(self):
        cleo = self.ana.clone("ben").clone("cleo")
        cleo.put("n", 1)
        cleo.run("sync", self.serve(self.ana).peer)
        self.assertEqual(self.ana.get("n"), 1)


class Invitations(NetworkTest):
    def states(self):
        return [each["state"] for each in self.ana.json_lines("invite", "list")]

    def test_they_can_be_listed_and_revoked_while_the_inviter_serves(self):
        self.serve(self.ana)
        tickets = [self.ticket("--valid", str(1000 * hours)) for hours in range(1, 6)]
        Store(self, "ben").run("join", tickets[0], "--name", "ben")
        self.assertIn("already used", self.ana.error("invite", "revoke", tickets[0]))
        self.ana.run("invite", "revoke", tickets[1])
        self.ana.run("invite", "revoke", tickets[1])
        self.ana.run("invite", "revoke", self.ana.out("invite", "list").splitlines()[2].split()[0])
        self.assertEqual(self.states(), ["used", "revoked", "revoked", "open", "open"])
        for ticket in tickets[1:3]:
            self.assertIn("was revoked", Store(self, "cy").error("join", ticket))
        self.ana.run("invite", "revoke", "all")
        self.assertEqual(self.states(), ["used"] + ["revoked"] * 4)
        Store(self, "cy").error("join", tickets[4])
        self.assertEqual([each["name"] for each in self.ana.status()["members"]], ["ana", "ben"])

    def test_revoking_what_is_no_invitation_here_is_an_error(self):
        other = self.new_store("other").out("invite", "--address", "127.0.0.1:1").strip()
        for word in (other, "0123456789ab", ""):
            self.assertIn("no such invitation", self.ana.error("invite", "revoke", word))
        self.assertIn("cut short", self.ana.error("invite", "revoke", other[:-5]))

    def test_a_taken_name_says_what_to_do(self):
        self.serve(self.ana)
        self.join("ben")
        taken = Store(self, "second").error("join", self.ticket(), "--name", "ben")
        self.assertIn("member remove", taken)
