"""The IRC front end, line by line."""

import re

from chats import ChatTest, IrcClient, numbered, post, said
from harness import PLEACH, op


def numerics(lines):
    return [line.split()[1] for line in lines if line.split()[1].isdigit()]


class OnePeer(ChatTest):
    def setUp(self):
        super().setUp()
        self.server = self.irc_server(self.ana)

    def test_registration_waits_for_the_end_of_cap(self):
        client = IrcClient(self, self.server.irc)
        self.assertEqual(
            client.ask(
                "CAP LS 302",
                "NICK ana",
                "USER a 0 * :A",
                "JOIN #general",
                "CAP REQ :server-time sasl",
                "CAP REQ :server-time",
            ),
            [
                ":pleach CAP * LS :server-time",
                ":pleach 451 ana :You have not registered",
                ":pleach CAP ana NAK :server-time sasl",
                ":pleach CAP ana ACK :server-time",
            ],
        )
        welcome = numerics(client.ask("CAP END"))
        self.assertEqual((welcome[:5], welcome[-1]), (["001", "002", "003", "004", "005"], "376"))

        post(self.ana, "stamped")
        written = self.ana.get("chat/general", "--entries")[0]["time"]
        self.assertEqual(
            client.ask("JOIN #general")[-1],
            f"@time={written[:23]}Z :ana!ana@pleach PRIVMSG #general :stamped",
        )

    def test_join_gives_the_topic_the_names_and_recent_backlog(self):
        post(self.ana, *numbered("old", 700))
        self.ana.run("register", "set", "chat-topics/general", "all things")
        lines = self.irc_client(self.server, "ana").joining
        self.assertEqual(
            lines[:2], [":ana!ana@pleach JOIN #general", ":pleach 332 ana #general :all things"]
        )
        self.assertEqual(numerics(lines), ["332", "333", "353", "366"])
        self.assertEqual(said(lines), numbered("old", 700)[-50:])

    def test_each_kind_of_message_reaches_other_clients_and_is_not_echoed(self):
        first, second = (self.irc_client(self.server, "ana") for _ in range(2))
        sent = [
            "PRIVMSG #general :hello",
            "NOTICE #general :psst",
            "PRIVMSG #general :\x01ACTION waves\x01",
            "TOPIC #general :news",
        ]
        echoed = [line for line in first.ask(*sent) if "#general" in line]
        self.assertEqual(echoed, [":ana!ana@pleach TOPIC #general :news"])
        self.assertEqual(
            [line for line in second.through("TOPIC") if "#general" in line],
            [f":ana!ana@pleach {line}" for line in sent],
        )
        self.assertEqual(
            self.ana.get("chat/general"),
            ["hello", {"notice": "psst"}, {"action": "waves"}, {"topic": "news"}],
        )

    def test_channel_names_fold_case(self):
        client = self.irc_client(self.server, "ana", join="#GRÜN,#grün,#Straße")
        self.assertEqual(
            [line.split()[-1] for line in client.joining if " JOIN " in line], ["#grün", "#strasse"]
        )
        client.ask("privmsg #Gru\u0308n :one")
        self.assertEqual(self.ana.get("chat"), {"grün": ["one"], "strasse": []})

    def test_queries(self):
        post(self.ana, "unlisted", channel="Not A Channel")
        client = self.irc_client(self.server, "ana", join="#general,#ops")
        self.ana.clone("ben")
        client.until(":ben!ben@pleach JOIN #ops")
        client.ask("TOPIC #ops :on call")
        for line, answer in [
            ("NAMES #ops", "353 ana = #ops :+ana ben"),
            ("LIST", "322 ana #ops 2 :on call"),
            ("WHO #ops", "352 ana #ops ben pleach pleach ben G :0 ben"),
            ("WHOIS ben", "301 ana ben :Offline"),
            ("MODE #OPS", "324 ana #ops +n"),
            ("MODE #ops b", "368 ana #ops :End of channel ban list"),
            ("MODE ana", "221 ana +i"),
            ("TOPIC #ops", "332 ana #ops :on call"),
            ("TOPIC #general", "331 ana #general :No topic is set"),
        ]:
            with self.subTest(line):
                self.assertIn(f":pleach {answer}", client.ask(line))
        self.assertEqual(numerics(client.ask("LIST")), ["321", "322", "322", "323"])
        self.assertEqual(numerics(client.ask("LIST #OPS")), ["321", "322", "323"])

    def test_part_stops_the_messages_and_quit_the_connection(self):
        client = self.irc_client(self.server, "ana", join="#general,#ops")
        self.assertEqual(client.ask("PART #general :bye"), [":ana!ana@pleach PART #general"])
        post(self.ana, "unheard")
        post(self.ana, "heard", channel="ops")
        self.assertEqual(said(client.through(":heard")), ["heard"])
        client.send("QUIT :bye")
        self.assertEqual(list(iter(client.next, None)), ["ERROR :Closing link"])

    def test_mistakes_get_their_numerics_and_write_nothing(self):
        self.ana.run("counter", "add", "chat/count", "1")
        client = self.irc_client(self.server, "ana")
        before = self.ana.status()["state"]
        for line, number in [
            ("FLY", "421"),
            ("JOIN", "461"),
            ("JOIN general", "403"),
            ("JOIN #a/b", "403"),
            ("JOIN #" + "x" * 50, "403"),
            (b"JOIN #\xff", "403"),
            ("JOIN :#a\x1b b", "403"),
            ("JOIN #count", "400"),
            ("PART #ops", "442"),
            ("TOPIC #ops :x", "442"),
            ("PRIVMSG #ops :x", "404"),
            ("PRIVMSG ben :x", "401"),
            ("PRIVMSG #general", "412"),
            ("PRIVMSG #general :" + "x" * 4001, "417"),
            ("PRIVMSG #general :" + "x" * 99999, "417"),
            ("NICK", "431"),
            ("NICK a!b", "432"),
            ("NICK \x1b[2J", "432"),
            ("USER a 0 * :A", "462"),
            ("MODE #general +o ana", "482"),
            ("CAP FLY", "410"),
        ]:
            with self.subTest(line[:30]):
                self.assertEqual(numerics(client.ask(line)), [number])
        self.assertEqual(
            client.ask(
                "", " ", ":x", "@t", "NOTICE", "NOTICE #ops :x", "PRIVMSG #general :\x01VERSION\x01"
            ),
            [],
        )
        self.assertEqual(self.ana.status()["state"], before)

    def test_what_a_client_sends_is_stored_clean(self):
        self.irc_client(self.server, "ana").ask(
            b"PRIVMSG #general :\x02bold\x02 \x0304,12red\x03, \x1b[2J \xff"
        )
        self.assertEqual(self.ana.get("chat/general"), ["bold red, ␛[2J �"])

    def test_nothing_in_the_store_breaks_a_line(self):
        expected = self.plant_awkward_messages(self.ana)
        self.ana.apply(op("register.set", "chat-topics/general", value="\r\nQUIT " + "é" * 900))
        lines = self.irc_client(self.server, "ana").joining
        self.assertRegex(lines[1], "332 ana #general :␍␊QUIT é+…$")
        self.assertEqual(
            [re.sub(r"\x01ACTION \[.*?\] (.*)\x01", r"\1", text).strip() for text in said(lines)],
            expected,
        )

    def test_long_lines_split_between_whole_characters(self):
        client = self.irc_client(self.server, "ana")
        for unit in ["日", "e\u0301", "👩‍👩‍👧", "word "]:
            text = unit * (3900 // len(unit.encode()))
            post(self.ana, text, "end")
            parts = said(client.through("#general :end"))[:-1]
            self.assertEqual("".join(parts), text)
            self.assertEqual({part.replace(unit, "") for part in parts}, {""})
        post(self.ana, {"action": "日" * 1000}, "x" * 3_000_000, "end")
        parts = said(client.through("#general :end"))[:-1]
        self.assertEqual(
            re.sub("\x01ACTION (日+)\x01", r"\1", "".join(parts)), "日" * 1000 + "x" * 3997 + "…"
        )

    def test_a_flood_is_cut_to_its_end_and_counted(self):
        client = self.irc_client(self.server, "ana")
        post(self.ana, *numbered("flood", 800))
        lines = client.through("flood 799.")
        self.assertIn("300 more unread", lines[0])
        self.assertEqual(said(lines), numbered("flood", 800)[300:])

    def test_a_client_that_does_not_read_holds_nobody_up_and_loses_nothing(self):
        deaf, other = (self.irc_client(self.server, "ana", join=name) for name in ("#big", "#ops"))
        post(self.ana, *["x" * 4000] * 50, channel="big")
        deaf.send(*["PART #big", "JOIN #big"] * 60)
        self.assertEqual(numerics(other.ask("MODE #ops")), ["324"])
        self.assertEqual(sum(" JOIN " in line for line in deaf.ask()), 60)

    def test_connections_are_limited(self):
        clients = [self.irc_client(self.server, "ana", join=None) for _ in range(32)]
        self.assertEqual(IrcClient(self, self.server.irc).next(), "ERROR :Too many connections")
        clients[0].send("QUIT")
        self.assertEqual(list(iter(clients[0].next, None)), ["ERROR :Closing link"])
        self.assertIn("001", numerics(self.irc_client(self.server, "ana").welcome))

    def test_a_browser_is_turned_away(self):
        browser = IrcClient(self, self.server.irc)
        browser.send("POST / HTTP/1.1", "", "NICK web", "USER w 0 * :W", "JOIN #general")
        self.assertEqual(list(iter(browser.next, None)), ["ERROR :This is IRC, not HTTP"])
        self.assertIsNone(self.ana.get("chat"))


class TwoPeers(ChatTest):
    def setUp(self):
        super().setUp()
        self.ben = self.ana.clone("ben")

    def test_presence_nicks_and_delivery(self):
        server = self.irc_server(self.ana)
        ana = self.irc_client(server, "ana")
        self.assertIn("No peer is online", ana.ask("PRIVMSG #general :anyone?")[-1])

        other = self.irc_server(self.ben, "--peer", server.peer)
        lines = ana.through("A peer now has all your messages")
        if ":pleach MODE #general +v ben" not in lines:
            ana.until("MODE #general +v ben")
        ben = self.irc_client(other, "Benji")
        self.assertEqual(said(ben.joining), ["anyone?"])
        self.assertEqual(ana.until("NICK"), ":ben!ben@pleach NICK :Benji")
        ben.ask("PRIVMSG #general :here")
        self.assertEqual(ana.until("here"), ":Benji!ben@pleach PRIVMSG #general :here")
        for taken in ("benji", "BEN"):
            self.assertEqual(numerics(ana.ask(f"NICK {taken}")), ["433"])

        state = self.ana.status()["state"]
        self.irc_client(other, "bot")
        other.stop()
        ana.until("MODE #general -v Benji")
        self.assertEqual(self.ben.status()["state"], state)

    def test_a_nick_counts_only_if_it_is_valid_free_and_its_owners(self):
        def names():
            self.ana.exchange(self.ben)
            server = self.irc_server(self.ana)
            (line,) = (line for line in self.irc_client(server, "ana").joining if " 353 " in line)
            server.stop()
            return line.split(":")[-1]

        for writer, nick in [(self.ana, "fool"), (self.ben, "ANA"), (self.ben, "a\r\nQUIT")]:
            writer.apply(op("register.set", "chat-nicks/ben", value=nick))
            self.assertEqual(names(), "+ana ben")
        self.ben.apply(op("register.set", "chat-nicks/ben", value="Benji"))
        self.assertEqual(names(), "+ana Benji")

    def test_a_late_message_is_relayed_once_with_its_time(self):
        post(self.ben, "written offline", {"topic": "stale"})
        post(self.ana, *numbered("since", 400))
        client = self.irc_client(self.irc_server(self.ana), "ana")
        self.ana.run("pull", "ben")
        post(self.ana, "end")
        late, topic, _ = client.through("#general :end")
        self.assertRegex(late, r"^:ben!ben@pleach PRIVMSG #general :\[.{16}\] written offline$")
        self.assertRegex(topic, r"^:ben!ben@pleach NOTICE #general :\[.{16}\] set the topic: stale")

    def test_messages_after_one_from_a_wrong_clock_are_relayed_with_the_right_time(self):
        client = self.irc_client(self.irc_server(self.ana), "ana")
        write = [PLEACH, "-C", "ben", "log", "append", "chat/general", "early"]
        preloaded = {"NO_FAKE_STAT": "1", "ASAN_OPTIONS": "verify_asan_link_order=0:exitcode=99"}
        self.run_program(["faketime", "-f", "+5y", *write], env=preloaded)
        self.ana.run("pull", "ben")
        client.until("early")
        post(self.ben, "now")
        self.ana.run("pull", "ben")
        self.assertEqual(client.next(), ":ben!ben@pleach PRIVMSG #general :now")
        early, now = (entry["time"] for entry in self.ana.get("chat/general", "--entries"))
        self.assertGreaterEqual(int(early[:4]) - int(now[:4]), 4)

    def test_the_backlog_has_what_arrived_late_while_the_chat_was_closed(self):
        post(self.ben, "written offline")
        post(self.ana, *numbered("since", 200))
        server = self.irc_server(self.ana)
        self.irc_client(server, "ana")
        server.stop()
        self.ana.run("pull", "ben")
        server = self.irc_server(self.ana)
        recent = numbered("since", 200)[-50:]
        self.assertEqual(said(self.irc_client(server, "ana").joining), ["written offline", *recent])
        self.assertEqual(said(self.irc_client(server, "ana").joining), recent)

    def test_trimming_does_not_hide_what_is_new(self):
        post(self.ana, *numbered("first", 10))
        post(self.ben, "written offline")
        post(self.ana, *numbered("second", 10))
        client = self.irc_client(self.irc_server(self.ana), "ana")
        self.ben.run("pull", "ana")
        self.ben.apply(
            [op("log.append", "chat/general", value="end"), op("log.trim", "chat/general", keep=15)]
        )
        self.ana.run("pull", "ben")
        self.assertEqual(said(client.through("end")), ["written offline", "end"])
