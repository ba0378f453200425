"""Chats for tests: in a tmux terminal, or behind an IRC socket."""

import itertools
import re
import shlex
import socket
import subprocess
import time

from harness import BIN, ENVIRONMENT, HANG_SECONDS, PLEACH, StoreTest, op

LOOPBACK = ("--listen", "127.0.0.1:0")
TIME = r"(?:[A-Z][a-z]{2} +\d+ |\d{4}-\d\d-\d\d )?\d\d:\d\d"


def wait_for(look, accept, what):
    """Looks until what it sees is accepted, for what offers nothing to block on."""
    deadline = time.monotonic() + HANG_SECONDS
    while not accept(seen := look()):
        if time.monotonic() > deadline:
            raise AssertionError(f"never saw {what}; last saw:\n{seen}")
        time.sleep(0.02)
    return seen


def post(store, *values, channel="general"):
    store.apply([op("log.append", ["chat", channel], value=value) for value in values])


def numbered(prefix, count):
    return [f"{prefix} {number}." for number in range(count)]


class Terminal:
    """`pleach chat` in a tmux server of its own."""

    numbers = itertools.count()

    def __init__(self, test, words, size=(80, 24), prefix=()):
        name = f"terminal-{next(self.numbers)}"
        self.socket, self.exit_file = test.folder / name, test.folder / f"{name}.exit"
        # The shell outlives the chat, so that what the chat leaves on the screen can be read.
        script = (
            f"trap : INT; {shlex.join([*prefix, PLEACH, *words])}; "
            f"echo $? >{self.exit_file.name}; read _"
        )
        self.tmux(
            "-f",
            "/dev/null",
            "new-session",
            "-d",
            "-x",
            str(size[0]),
            "-y",
            str(size[1]),
            "-c",
            str(test.folder),
            "sh",
            "-c",
            script,
        )
        test.addCleanup(self.close)

    def tmux(self, *words):
        return subprocess.run(
            ["tmux", "-u", "-S", self.socket, *words],
            env=ENVIRONMENT,
            check=True,
            stdout=subprocess.PIPE,
            text=True,
        ).stdout

    def screen(self):
        return self.tmux("capture-pane", "-p")

    def until(self, *wanted, without=()):
        """Waits for a screen that has all of `wanted`, and none of `without`."""
        return wait_for(
            self.screen,
            lambda screen: (
                all(text in screen for text in wanted)
                and not any(text in screen for text in without)
            ),
            (wanted, without),
        )

    def messages(self):
        """Those on the screen, each as its mark (+, ~ or a space), a space and its first row."""
        return re.findall(rf"^{TIME} (.*)$", self.screen(), re.MULTILINE)

    def until_messages(self, *expected):
        wait_for(self.messages, lambda shown: shown == list(expected), expected)

    def press(self, *keys):
        self.tmux("send-keys", *keys)

    def type(self, text):
        self.tmux("send-keys", "-l", "--", text)

    def enter(self, text):
        self.type(text + "\r")

    def paste(self, text):
        """Marked as a paste only if the program in the terminal has asked for that."""
        self.tmux("set-buffer", "--", text)
        self.tmux("paste-buffer", "-p")

    def resize(self, columns, rows):
        self.tmux("resize-window", "-x", str(columns), "-y", str(rows))

    def invitation(self):
        """The words of the command that /invite shows, as if copied with its line breaks."""
        self.enter("/invite")
        pattern = re.compile(r"^pleach (chat '[^']+')", re.MULTILINE)
        return shlex.split(pattern.search(wait_for(self.screen, pattern.search, "a ticket"))[1])

    def exit_code(self):
        return int(
            wait_for(
                lambda: self.exit_file.exists() and self.exit_file.read_text(), bool, "the chat end"
            )
        )

    def quit(self):
        self.press("C-e", "C-u")
        self.enter("/quit")
        assert self.exit_code() == 0, self.screen()

    def close(self):
        """Every chat must end well, which is also how a sanitizer's report is noticed."""
        try:
            if not self.exit_file.exists():
                self.press("C-c")
                assert self.exit_code() == 0, self.screen()
        finally:
            self.tmux("kill-server")


class IrcClient:
    """Checks that each line that it reads is a well-formed one."""

    def __init__(self, test, address):
        host, port = address.rsplit(":", 1)
        self.test = test
        self.socket = socket.create_connection((host, int(port)), timeout=HANG_SECONDS)
        self.input = self.socket.makefile("rb")
        test.addCleanup(self.socket.close)
        test.addCleanup(self.input.close)

    def send(self, *lines):
        self.socket.sendall(
            b"".join((line.encode() if isinstance(line, str) else line) + b"\r\n" for line in lines)
        )

    def next(self):
        """None at the end."""
        raw = self.input.readline()
        if not raw:
            return None
        self.test.assertLessEqual(len(re.sub(rb"^@\S+ ", b"", raw)), 512)
        self.test.assertTrue(raw.endswith(b"\r\n"), raw)
        line = raw[:-2].decode()
        self.test.assertNotRegex(
            re.sub(" :\x01ACTION (.*)\x01$", r"\1", line), "[\x00-\x1f\x7f-\x9f\u2028-\u202e]"
        )
        return line

    def through(self, wanted):
        """The lines up to and including the first that has `wanted`."""
        lines = []
        for line in iter(self.next, None):
            lines.append(line)
            if wanted in line:
                return lines
        raise AssertionError(f"no line with {wanted!r} in {lines}")

    def until(self, wanted):
        return self.through(wanted)[-1]

    def ask(self, *lines):
        """All that the server sends until it has dealt with `lines`."""
        self.send(*lines, "PING :done")
        return self.through("PONG pleach :done")[:-1]


def said(lines):
    """The texts of the PRIVMSGs, without the time that old ones start with."""
    found = (re.match(r":\S+ PRIVMSG \S+ :(?:\[[-\d :]+\] )?(.*)", line) for line in lines)
    return [match[1] for match in found if match]


class ChatTest(StoreTest):
    def terminal(self, store, *words, **options):
        chat = Terminal(self, ["-C", store.name, "chat", *LOOPBACK, *words], **options)
        chat.until("[#")
        return chat

    def irc_server(self, store, *words):
        server = store.start("chat", *LOOPBACK, "--irc", "127.0.0.1:0", *words)
        first, second = server.out.next(), server.out.next()
        self.assertRegex(first or str(server.err.rest()), r"^listening on 127\.0\.0\.1:[1-9]\d*$")
        self.assertRegex(second, r"^irc on 127\.0\.0\.1:[1-9]\d*$")
        server.peer, server.irc = f"{store.name}@{first.split()[-1]}", second.split()[-1]
        self.addCleanup(lambda: self.assertEqual(server.stop(), 0))
        return server

    def irc_client(self, server, nick, join="#general"):
        client = IrcClient(self, server.irc)
        client.welcome = client.ask(f"NICK {nick}", f"USER {nick} 0 * :{nick}")
        client.joining = client.ask(f"JOIN {join}") if join else []
        return client

    def plant_awkward_messages(self, store):
        """Returns how they must read."""
        post(
            store,
            "\x1b]0;title\x07\x1b[2J\r\nQUIT\x00\x9b\u202e\tend",
            12,
            1.5,
            None,
            True,
            [1, "a"],
            {"action": 5},
            "",
        )
        self.run_program([BIN / "plant-messages", store.name])
        return [
            "␛]0;title␇␛[2J␍␊QUIT␀�� end",
            "12",
            "1.5",
            "null",
            "true",
            '[1,"a"]',
            '{"action":5}',
            "",
            "(7 bytes)",
            "not JSON ␛[2J␍␊QUIT",
            "nul␀ ␁␍␊",
        ]
