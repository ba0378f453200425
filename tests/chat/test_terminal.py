"""The terminal front end, typed at and looked at through tmux."""

import os
import re
import shutil
import signal
import time
import unittest

from chats import LOOPBACK, ChatTest, Terminal, numbered, post, wait_for
from harness import Store, op

needs_tmux = unittest.skipUnless(shutil.which("tmux"), "needs tmux")
WRITE_PID = ["sh", "-c", 'echo $$ >pid; exec "$@"', "sh"]


@needs_tmux
class FirstMinutes(ChatTest):
    def test_two_people_start_talking_with_one_command_each(self):
        dan = Terminal(self, ["-C", "dan", "chat", "--name", "dan", *LOOPBACK])
        dan.until("[#general]", "Welcome, dan", "/invite")
        dan.enter("anyone?")
        dan.until("~ <dan> anyone?", "1 unsent")

        eve = Terminal(self, ["-C", "eve", *dan.invitation(), "--name", "eve", *LOOPBACK])
        eve.until("+ <dan> anyone?", "| online: dan")
        dan.until("eve has joined", "| online: eve", "  <dan> anyone?", without=["unsent"])
        for line in ["/nick Evie", "/me waves", "/topic lunch", "//path"]:
            eve.enter(line)
        dan.until_messages(
            "  <dan> anyone?",
            "  * Evie (eve) waves",
            "  -- Evie (eve) set the topic: lunch",
            "  <Evie (eve)> /path",
        )
        dan.until("\n lunch\n")

        dan.enter("/names")
        dan.until("Evie (member eve", without=["--discover"])

        eve.quit()
        dan.until("| offline: Evie")
        dan.enter("/names")
        dan.until("Evie (member eve", "offline, last seen", "--discover", "--peer")

    def test_notes_from_the_start_are_on_the_screen(self):
        self.terminal(self.ana, "--name", "anna").until("--name is ignored")

    def test_a_terminal_that_cannot_be_drawn_on_is_refused(self):
        chat = Terminal(self, ["-C", "new", "chat", *LOOPBACK], prefix=["env", "TERM=dumb"])
        self.assertEqual(chat.exit_code(), 1)
        chat.until("type 'dumb'")
        self.assertNotIn("new", self.files())


@needs_tmux
class Typing(ChatTest):
    def test_commands_and_their_mistakes(self):
        self.ana.run("counter", "add", "chat/count", "1")
        chat = self.terminal(self.ana)
        for line, answer in [
            ("/help", "/invite [HOST:PORT]"),
            ("/fly", "There is no /fly"),
            ("/join", "Usage: /join CHANNEL"),
            ("/join a,b", "Not joined"),
            ("/join count", "That failed"),
            ("/nick a b", "Not changed"),
            ("/topic", "No topic is set"),
            ("/JOIN Ops", " #general [#ops]"),
            ("/topic on call", "set the topic"),
            ("/topic", "on call (set by ana"),
            ("/list", "#ops: 1 message, joined | on call"),
            ("/topic -", "cleared the topic"),
            ("/part #nope", "not in that channel"),
            ("/part", "[#general]\n"),
            ("/part", "You are in no channel"),
            ("hello", "/join a channel first"),
            ("/invite nowhere", "HOST:PORT"),
        ]:
            chat.enter(line)
            chat.until(answer)
        self.assertEqual(self.ana.get("chat/general"), [])

    def test_line_editing_and_history(self):
        chat = self.terminal(self.ana)
        chat.type("wrong 日本e\u0301語 tail")
        chat.press(
            "C-w", "BSpace", "Left", "BSpace", "Home", "M-f", "C-u", "DC", "End", "!", "Left"
        )
        chat.until("> 日本語!\n")
        wait_for(lambda: chat.tmux("display", "-p", "#{cursor_x}"), "8\n".__eq__, "the cursor")
        chat.press("Enter", "d", "Up", "C-a", "Right", "C-k", "Enter", "d", "Up", "Down", "Enter")
        chat.until("<ana> d\n")
        self.assertEqual(self.ana.get("chat/general"), ["日本語!", "日", "d"])

    def test_a_long_line_scrolls_sideways_up_to_its_limit(self):
        chat = self.terminal(self.ana)
        chat.type("start" + "日" * 1331 + "xyz")
        chat.until("日xy\n", "at most 4000 bytes")
        chat.press("Home")
        chat.until("> start日")
        chat.press("Enter")
        chat.until("1 unsent")
        self.assertEqual(self.ana.get("chat/general"), ["start" + "日" * 1331 + "xy"])


@needs_tmux
class Pasting(ChatTest):
    def assert_pastes_are_plain(self, chat, word):
        """The terminal echoes a mark as ^[[200~."""
        chat.paste(word)
        self.assertNotIn("200~", chat.until(word))

    def test_a_paste_waits_for_enter_as_one_message(self):
        chat = self.terminal(self.ana)
        chat.paste("first\n/etc/hosts is the file\r\n\n/quit\n\x03\x1a\x15\x1becho\t日本\n")
        joined = "first /etc/hosts is the file /quit echo 日本"
        chat.until(f"> {joined}\n")
        self.assertEqual(self.ana.get("chat/general"), [])
        chat.press("Enter")
        chat.until("1 unsent")
        self.assertEqual(self.ana.get("chat/general"), [joined])

    def test_a_paste_is_no_command_but_can_be_the_argument_of_one(self):
        chat = self.terminal(self.ana)
        chat.paste("\n/quit\n")
        chat.until("> //quit\n")
        chat.type("\r/topic ")
        chat.paste("/srv is full")
        chat.press("Enter")
        chat.until_messages("~ <ana> /quit", "~ -- ana set the topic: /srv is full")

    def test_what_does_not_fit_is_dropped(self):
        chat = self.terminal(self.ana)
        chat.paste("line\n" * 1000 + "/quit\n")
        chat.until("at most 4000 bytes")
        chat.press("Enter")
        chat.until("1 unsent")
        self.assertEqual(self.ana.get("chat/general"), [" ".join(["line"] * 800)])

    def test_an_end_that_is_split_or_lost_does_not_trap_the_keyboard(self):
        chat = self.terminal(self.ana)
        chat.type("\x1b[200~slow\x1b[2")
        chat.until("> slow\n")
        chat.type("01~\r\x1b[200~endless")
        chat.until("<ana> slow\n", "> endless\n")
        time.sleep(1.1)  # Any sooner, Ctrl-C counts as part of the paste.
        chat.press("C-c")
        self.assertEqual(chat.exit_code(), 0)

    def test_every_way_out_leaves_pastes_plain(self):
        for way in ["/quit\r", "\x03", signal.SIGTERM, signal.SIGINT, signal.SIGHUP]:
            with self.subTest(way):
                chat = self.terminal(self.ana, prefix=WRITE_PID)
                if isinstance(way, str):
                    chat.type(way)
                else:
                    os.kill(int((self.folder / "pid").read_text()), way)
                self.assertEqual(chat.exit_code(), 0)
                self.assert_pastes_are_plain(chat, "afterwards")

    def test_pastes_are_plain_while_suspended_and_marked_again_after(self):
        job = 'set -m; "$@"; for n in 1 2; do echo "pause $n"; read -r _; fg; done'
        chat = self.terminal(self.ana, prefix=["sh", "-c", job, "sh", *WRITE_PID])
        pid = int((self.folder / "pid").read_text())
        ways = [lambda: chat.press("C-z"), lambda: os.kill(pid, signal.SIGTSTP)]
        for number, suspend in enumerate(ways, 1):
            suspend()
            chat.until(f"pause {number}")
            self.assert_pastes_are_plain(chat, f"meanwhile{number}")
            chat.press("Enter")
            chat.until("[#general]")
            chat.press("C-u")
            chat.type("back")
            chat.until("> back\n")
            chat.paste(f"\nagain\n{number}")
            chat.until(f"> back again {number}\n")
        self.assertEqual(self.ana.get("chat/general"), [])


@needs_tmux
class Showing(ChatTest):
    def test_wide_characters_wrap_whole_at_every_size(self):
        post(self.ana, "日本語" * 30 + " end")
        chat = self.terminal(self.ana)
        for size in [(41, 20), (1, 1), (3, 5), (120, 30), (20, 24)]:
            chat.resize(*size)
            if size[0] >= 20:
                # tmux itself would cut the lines; only the chat moves the status to the new bottom.
                wait_for(
                    chat.screen,
                    lambda screen, size=size: (
                        "日本語" * 30 + "end" in re.sub(r"\s", "", screen)
                        and screen.splitlines()[size[1] - 2].startswith(" ana")
                    ),
                    size,
                )

    def test_nothing_in_the_store_steers_the_terminal(self):
        expected = self.plant_awkward_messages(self.ana)
        self.ana.apply(
            op("register.set", "chat-topics/general", value="\x1b]0;title\x07"),
            op("counter.add", "chat-nicks/ana", n=1),
        )
        chat = self.terminal(self.ana)
        chat.until_messages(
            *(f"+ <ana> {text}".strip() for text in expected[:-1]), f"+ * ana {expected[-1]}"
        )
        chat.until("\n ␛]0;title␇\n")
        self.assertNotIn("title\n", chat.tmux("display", "-p", "#{pane_title}"))
        post(self.ana, "x" * 3_000_000, "e" + "\u0301" * 1500 + "\U0010ffff end")
        chat.until("x…", "� end")

    def test_scrollback_reaches_the_start_and_stays_put(self):
        post(self.ana, *numbered("line", 30), "tall " * 300, "last")
        chat = self.terminal(self.ana, size=(80, 14))
        chat.press(*["PageUp"] * 9)
        first_page = [f"+ <ana> {text}" for text in numbered("line", 10)]
        chat.until_messages(*first_page)
        post(self.ana, "meanwhile")
        chat.until("[#general (1)]", "more below")
        chat.until_messages(*first_page)
        chat.press("PageDown")
        chat.until_messages(*(f"+ <ana> {text}" for text in numbered("line", 18)[8:]))
        chat.press(*["PageDown"] * 9)
        chat.until("[#general]", "+ <ana> meanwhile", without=["more below"])


@needs_tmux
class Unread(ChatTest):
    def setUp(self):
        super().setUp()
        self.ben = self.ana.clone("ben")

    def test_counts_and_channels_outlast_the_chat_and_make_no_commit(self):
        post(self.ana, "one", channel="ops")
        post(self.ana, "hello")
        chat = self.terminal(self.ana)
        chat.enter("/join ops")
        chat.until("[#ops]", "+ <ana> one")
        post(self.ana, "two", "three")
        state = self.ana.status()["state"]
        chat.until(" #general (2) [#ops]")
        chat.quit()

        chat = self.terminal(self.ana)
        chat.until(" #general (2) [#ops]")
        chat.press("C-n")
        chat.until("[#general] #ops\n")
        chat.until_messages("  <ana> hello", "+ <ana> two", "+ <ana> three")
        chat.press("M-2")
        chat.until(" #general [#ops]")
        chat.quit()
        self.assertEqual(self.ana.status()["state"], state)

    def test_a_backup_has_the_messages_but_not_the_channels_or_marks(self):
        post(self.ana, "hello")
        chat = self.terminal(self.ana)
        chat.enter("/join ops")
        chat.until("[#ops]")
        chat.quit()
        self.ana.run("backup", "copy")
        self.terminal(Store(self, "copy")).until("[#general]", "+ <ana> hello", without=["#ops"])

    def test_last_words_typed_together_with_quit_are_not_unread(self):
        chat = self.terminal(self.ana)
        chat.type("bye\r/quit\r")
        self.assertEqual(chat.exit_code(), 0)
        self.ben.exchange(self.ana)
        self.terminal(self.ana).until_messages("  <ana> bye")
        self.assertEqual(self.ana.get("chat/general"), ["bye"])

    def test_a_late_message_stays_unread_until_it_has_been_on_the_screen(self):
        post(self.ana, *numbered("before", 40))
        post(self.ben, "written offline")
        post(self.ana, *numbered("since", 400))
        chat = self.terminal(self.ana)
        chat.until("since 399.")
        post(self.ana, *numbered("more", 400))
        chat.until("more 399.")
        chat.quit()

        self.ana.run("pull", "ben")
        chat = self.terminal(self.ana)
        chat.until("[#general (1)]", "1 late")
        chat.quit()
        chat = self.terminal(self.ana)
        chat.until("[#general (1)]", "1 late")
        chat.press("C-g")
        chat.until(
            "[#general]",
            "  <ana> before 39.",
            "+ <ben> written offline",
            "  <ana> since 0.",
            without=["late"],
        )
        chat.quit()
        self.terminal(self.ana).until("[#general]", "more 399.", without=["late"])

    def test_a_late_message_too_far_back_to_find_is_still_counted(self):
        post(self.ben, "written offline")
        post(self.ana, *numbered("since", 600))
        chat = self.terminal(self.ana)
        chat.until("[#general]", "since 599.")
        self.ana.run("pull", "ben")
        chat.until("[#general (1)]", "1 late far above")
        chat.press("Escape")
        chat.until("[#general]", without=["late"])

    def test_unsent_messages_are_marked_until_a_peer_has_them(self):
        chat = self.terminal(self.ana)
        chat.enter("first")
        chat.until("1 unsent")
        self.ben.exchange(self.ana)
        chat.enter("second")
        chat.until_messages("  <ana> first", "~ <ana> second")
        chat.quit()
        chat.until("No peer is known to have 1 of your messages")
        chat = self.terminal(self.ana)
        chat.until("~ <ana> second", "1 unsent")
        self.ben.exchange(self.ana)
        chat.until("  <ana> second", without=["unsent"])
