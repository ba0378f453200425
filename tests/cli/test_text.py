"""Texts: editing, reading, and how watch and diff show their changes."""

import json
import os
import pty
import random
import re
import subprocess
import tty

from harness import ENVIRONMENT, HANG_SECONDS, PLEACH, StoreTest, op


def spliced(text, splices):
    for splice in splices:
        text = text[: splice["at"]] + splice["insert"] + text[splice["at"] + splice["delete"] :]
    return text


class TextTest(StoreTest):
    def set(self, text, store=None):
        (store or self.ana).apply(op("text.set", "t", value=text))

    def raw(self, *words):
        """Not through the harness, which refuses control characters."""
        return subprocess.run(
            [PLEACH, "-C", self.ana.path, "text", "get", *words],
            check=True,
            stdout=subprocess.PIPE,
            env=ENVIRONMENT,
            timeout=HANG_SECONDS,
        ).stdout


class Editing(TextTest):
    def test_each_unit_in_both_forms(self):
        for unit, at, count in [("code-points", 2, 1), ("utf8", 6, 4), ("utf16", 3, 2)]:
            with self.subTest(unit):
                self.set("é🌿🌲!")
                self.ana.run("text", "splice", "t", str(at), str(count), "12", "--unit", unit)
                self.assertEqual(self.ana.get("t"), "é🌿12!")
                self.ana.apply(op("text.splice", "t", at=at, delete=1, insert="\0", unit=unit))
                self.assertEqual(self.ana.get(), {"t": "é🌿\x002!"})

    def test_a_splice_may_only_insert_or_only_delete(self):
        self.ana.apply(
            op("text.splice", "t", at=0, insert="abcd"), op("text.splice", "t", at=0, delete=1)
        )
        self.ana.run("text", "splice", "t", "1", "1")
        self.assertEqual(self.ana.get("t"), "bd")

    def test_a_bad_edit_changes_nothing(self):
        self.set("a🌿")
        before = self.ana.status()
        for arguments, cause in [
            ({"at": 3, "insert": "x"}, "past the end"),
            ({"at": 1, "delete": 2}, "past the end"),
            ({"at": 2, "insert": "x", "unit": "utf16"}, "inside a character"),
            ({"at": -1, "insert": "x"}, "not negative"),
            ({"at": 0, "insert": 1}, "a string"),
            ({"at": 0, "delete": 1, "unit": "bytes"}, "utf8"),
            ({"insert": "x"}, 'needs "at"'),
            ({"at": 0}, '"delete" or "insert"'),
            ({"at": 0, "text": "x"}, 'not "text"'),
        ]:
            with self.subTest(arguments):
                line = json.dumps(op("text.splice", "t", **arguments))
                self.assertIn(cause, self.ana.error("apply", stdin=line))
        for words, cause in [
            (["x", "0"], "AT must be"),
            (["0", "0", b"\xff"], "not UTF-8"),
            (["0", "1", "--unit", "bytes"], "--unit must be"),
        ]:
            self.assertIn(cause, self.ana.error("text", "splice", "t", *words, code=2))
        self.assertIn("not UTF-8", self.ana.error("text", "set", "t", "-", stdin=b"caf\xe9 noir"))
        self.assertEqual(self.ana.status(), before)

    def test_set_decodes_a_file_and_keeps_its_line_ends(self):
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
            for text in ("one\r\ntwo é🌿\rthree\n\n", " \n", ""):
                with self.subTest(encoding=encoding, text=text):
                    (self.folder / "file").write_bytes(text.encode(encoding))
                    self.ana.run("text", "set", "t", "file")
                    self.assertEqual(self.raw("t"), text.encode())

    def test_files_set_concurrently_merge(self):
        self.set("milk\neggs\nbread\n")
        ben = self.ana.clone("ben")
        self.ana.run("text", "set", "t", "-", stdin="oat milk\neggs\nbread\n")
        ben.run("text", "set", "t", "-", stdin="milk\neggs\nbread\njam\n")
        self.ana.exchange(ben)
        self.assertEqual([self.ana.get("t"), ben.get("t")], ["oat milk\neggs\nbread\njam\n"] * 2)


class Reading(TextTest):
    def test_a_text_of_many_pieces(self):
        text = "".join(random.Random(1).choices('ab é🌿\n"\x1b\0', k=200_000))
        self.set(text)
        self.assertEqual(self.ana.get("t"), text)
        self.assertEqual(self.raw("t", "--from", "7", "--to", "150000"), text[7:150_000].encode())

    def test_ranges(self):
        self.set("aé🌿bc")
        for options, expected in [
            ("--from 1 --to 3", "é🌿"),
            ("--from 3 --to 99", "bc"),
            ("--from 3 --to 1", ""),
            ("--limit 2", "aé"),
            ("--last 3", "🌿bc"),
            ("--to 4 --last 2", "🌿b"),
            ("--unit utf8 --from 3 --limit 4", "🌿"),
            ("--unit utf16 --from 4", "bc"),
        ]:
            with self.subTest(options):
                self.assertEqual(self.ana.get("t", *options.split()), expected)
                self.assertEqual(self.ana.out("text", "get", "t", *options.split()), expected)
        self.assertIn("past the end", self.ana.error("get", "t", "--from", "6"))
        self.assertIn("inside a character", self.ana.error("get", "t", "--to=2", "--unit=utf8"))
        self.assertIn("reverse", self.ana.error("get", "t", "--reverse", code=2))

    def test_absent_earlier_and_other_objects(self):
        self.set("old")
        self.set("new")
        self.ana.put("r", "a register")
        self.assertEqual((self.raw("absent"), self.raw("t", "--at", "HEAD~2")), (b"", b"old"))
        self.assertIn("register", self.ana.error("text", "get", "r"))

    def test_a_terminal_gets_no_control_codes(self):
        self.set("a\tb\n\n\x1b[2J\0\x9b\rc")
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        tty.setraw(terminal)
        self.ana.run("text", "get", "t", stdout=terminal)
        os.write(terminal, b"END")
        shown = b""
        while not shown.endswith(b"END"):
            shown += os.read(screen, 1000)
        self.assertEqual(shown, b"a\tb\n\n\\u001b[2J\\u0000\\u009b\\rc\nEND")


class Changes(TextTest):
    def test_watch_prints_splices(self):
        plain, as_json = self.ana.watch(), self.ana.watch("--json", "--unit", "utf16")
        for request, line, splices in [
            (
                op("text.set", "t", value="🌿 two\n"),
                r'created text t @0 +"🌿 two\n"',
                [(0, 0, "🌿 two\n")],
            ),
            (
                [
                    op("text.splice", "t", at=2, delete=3, insert="3"),
                    op("text.splice", "t", at=0, insert=">"),
                ],
                'updated text t @0 +">" @3 -3 +"3"',
                [(0, 0, ">"), (4, 3, "3")],
            ),
            (op("remove", "t"), "removed text t @0 -5", [(0, 6, "")]),
        ]:
            self.ana.apply(request)
            self.assertEqual(plain.out.next(), line)
            found = json.loads(as_json.out.next())["splices"]
            self.assertEqual([(s["at"], s["delete"], s["insert"]) for s in found], splices)

    def test_a_watcher_follows_a_merge(self):
        self.set("one two three")
        ben = self.ana.clone("ben")
        self.set("zero one two three")
        self.set("one 2 three four", ben)
        watcher = self.ana.watch("--json")
        self.ana.run("pull", "ben")
        splices = json.loads(watcher.out.next())["splices"]
        self.assertEqual(spliced("zero one two three", splices), "zero one 2 three four")

    def test_diff_shows_the_lines_that_changed(self):
        self.set("one\ntwo and two\nthree\nfour\nfive")
        self.assertEqual(
            self.ana.out("diff", "HEAD~"),
            "created text t\n"
            + "".join(f"  + {line}\n" for line in ["one", "two and two", "three", "four", "five"]),
        )
        self.ana.apply(
            [
                op("text.splice", "t", at=at, delete=count, insert=typed)
                for at, count, typed in [
                    (31, 0, "\x1b"),
                    (16, 6, ""),
                    (12, 3, "2"),
                    (4, 3, "2"),
                    (0, 0, "zéro\n"),
                ]
            ]
        )
        self.assertEqual(
            self.ana.out("diff", "HEAD~").splitlines(),
            [
                "updated text t",
                "  @0",
                "  + zéro",
                "  @9",
                "  - two and two",
                "  + 2 and 2",
                "  @17",
                "  - three",
                "  @22",
                "  - five",
                "  + five\\u001b",
            ],
        )

    def test_diff_cuts_a_long_line_short(self):
        self.set("é" * 1000)
        self.ana.run("text", "splice", "t", "500", "0", "x")
        self.assertEqual(
            self.ana.out("diff", "HEAD~").splitlines()[1:],
            ["  @440", "  - " + "é" * 120, "  + " + "é" * 60 + "x" + "é" * 60],
        )

    def test_both_forms_of_diff_turn_the_old_text_into_the_new(self):
        rng = random.Random(2)
        old = "".join(rng.choices("abé🌿\n", k=300)) + "\n"
        self.set(old)
        self.ana.apply(
            *(
                op(
                    "text.splice",
                    "t",
                    at=rng.randrange(200),
                    delete=rng.randrange(4),
                    insert=rng.choice(["x", "\n", "y\nz"]),
                )
                for _ in range(25)
            )
        )
        new = self.ana.get("t")
        for versions, start, end in [(["HEAD~25"], old, new), (["HEAD", "HEAD~25"], new, old)]:
            (change,) = self.ana.json_lines("diff", *versions)
            self.assertEqual(spliced(start, change["splices"]), end)
            text = start
            for hunk in self.ana.out("diff", *versions).split("  @")[1:]:
                at = int(hunk.split()[0])
                gone, come = ("".join(re.findall(rf"  \{sign} (.*\n)", hunk)) for sign in "-+")
                self.assertTrue(text.startswith(gone, at), hunk)
                text = text[:at] + come + text[at + len(gone) :]
            self.assertEqual(text, end)
