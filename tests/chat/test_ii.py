"""Two people talk through ii, an IRC client whose channels are files."""

import shutil
import unittest

from chats import ChatTest, post, wait_for
from harness import Background


class Ii:
    def __init__(self, test, server, nick):
        host, port = server.irc.split(":")
        self.test, self.pipes = test, {}
        self.folder = test.folder / f"ii-{nick}" / host
        Background(test, ["ii", "-s", host, "-p", port, "-n", nick, "-i", self.folder.parent])
        self.until("", "End of MOTD")

    def type(self, channel, line):
        # A pipe stays open, since ii reopens its end at each end of file and may miss a line then.
        if channel not in self.pipes:
            path = self.folder / channel / "in"
            wait_for(path.exists, bool, path)
            self.pipes[channel] = path.open("wb", buffering=0)
            self.test.addCleanup(self.pipes[channel].close)
        self.pipes[channel].write(line.encode() + b"\n")

    def until(self, channel, wanted):
        log = self.folder / channel / "out"
        return wait_for(
            lambda: log.read_text("utf-8", "replace") if log.exists() else "",
            lambda text: wanted in text,
            wanted,
        )


@unittest.skipUnless(shutil.which("ii"), "needs ii")
class RealClient(ChatTest):
    def test_a_conversation(self):
        post(self.ana, "from yesterday")
        ben_store = self.ana.clone("ben")
        server = self.irc_server(self.ana)
        ana = Ii(self, server, "ana")
        ben = Ii(self, self.irc_server(ben_store, "--peer", server.peer), "ben")
        for client in (ana, ben):
            client.type("", "/j #General")
            self.assertRegex(client.until("#general", "from yesterday"), r"<ana> \[.*\] from yes")

        ana.type("#general", "grüß dich, 世界")
        ben.until("#general", "<ana> grüß dich, 世界")
        ben.type("#general", "/t lunch")
        ana.until("#general", 'ben changed topic to "lunch"')
        ben.type("", "/n benji")
        ana.until("", "ben changed nick to benji")
        ben.type("#general", "hello")
        ana.until("#general", "<benji> hello")
        self.assertEqual(
            self.ana.get("chat/general"),
            ["from yesterday", "grüß dich, 世界", {"topic": "lunch"}, "hello"],
        )
