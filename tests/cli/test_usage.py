"""Help, wrong usage, and finding the store."""

import os
import re
import shlex

from harness import CommandTest, StoreTest


class Help(CommandTest):
    def command_names(self):
        names = re.findall(r"^  ([a-z-]+(?: [a-z]+)?) ", self.pleach("--help").stdout, re.MULTILINE)
        self.assertLessEqual({"init", "apply", "counter add", "peer forget"}, set(names))
        return names

    def test_every_command_has_help_with_an_example(self):
        for name in self.command_names():
            with self.subTest(name):
                text = self.pleach("help", *name.split()).stdout
                self.assertTrue(text.startswith(f"usage: pleach {name}"), text)
                self.assertRegex(text, rf"Example\n  pleach .*{name}")
                self.assertEqual(self.pleach(*name.split(), "--help").stdout, text)

    def test_the_examples_are_right_usage(self):
        """With no store and no files, each one gets as far as missing them."""
        succeed, name_other_hosts = ("init", "help"), ("serve", "sync", "invite")
        for example in re.findall(r"\$ pleach (.*)", self.pleach("-h").stdout):
            words = shlex.split(example)
            if words[0] not in succeed + name_other_hosts:
                with self.subTest(example):
                    self.assertNotIn("usage:", self.pleach(*words, code=1).stderr)
        self.assertEqual(self.files(), [])

    def test_help_on_a_type_covers_its_commands(self):
        text = self.pleach("help", "queue").stdout
        self.assertIn("usage: pleach queue push PATH VALUE", text)
        self.assertIn("usage: pleach queue pop PATH", text)

    def test_version(self):
        self.assertRegex(self.pleach("--version").stdout, r"^pleach \d+\.\d+\.\d+ ")


class WrongUsage(StoreTest):
    def test_it_exits_2_and_shows_the_right_form(self):
        before = self.ana.status()
        for line, cause, hint in [
            ("", "no command", "--help"),
            ("stauts", "unknown command 'stauts'", "try: pleach status"),
            ("help stauts", "unknown command 'stauts'", "try: pleach status"),
            ("counter", "second word", "pleach counter mul PATH N"),
            ("counter sub x 1", "unknown command 'counter sub'", "pleach counter add PATH N"),
            ("counter.add x 1", "unknown command", "pleach counter add PATH N"),
            ("pop jobs", "unknown command", "pleach queue pop PATH"),
            ("counter add x", "needs N", "usage: pleach counter add PATH N"),
            ("counter add x one", "must be an integer", "example: pleach counter add"),
            ("counter add x 9223372036854775808", "must be from", "usage:"),
            ("log trim x -1", "must be from 0", "usage:"),
            ("register set x two words", "does not expect 'words'", "usage:"),
            ("register set x -v", "unknown option -v", "put -- before"),
            ("get --colour", "unknown option --colour", "usage: pleach get"),
            ("get --limit", "--limit needs a value", "usage: pleach get"),
            ("get --limit 0", "--limit must be from 1", "usage: pleach get"),
            ("get --limit 1 --limit 2", "twice", "usage: pleach get"),
            ("get --limit 1 --last 2", "not both", "usage: pleach get"),
            ("get --type tree", "not a type", "usage: pleach get"),
            ("check --json", "does not take --json", "usage: pleach check"),
            ("serve --listen 127.0.0.1:0 --no-listen", "not both", "usage: pleach serve"),
            ("sync --timeout soon", "must be an integer", "usage: pleach sync"),
        ]:
            with self.subTest(line):
                done = self.ana.run(*line.split(), code=2)
                self.assertIn(cause, done.stderr)
                self.assertIn(hint, done.stderr)
                self.assertEqual(done.stdout, "")
        self.assertEqual(self.ana.status(), before)

    def test_an_error_quotes_arguments_harmlessly(self):
        self.assertIn("\\u001b[2J\ufffd", self.ana.error(b"\x1b[2J\xff", code=2))


class FindingTheStore(CommandTest):
    def test_the_option_beats_the_variable_which_beats_the_default(self):
        variable = {"PLEACH_DIR": "second"}
        self.pleach("init")
        self.assertEqual(self.files(), [".pleach"])
        self.pleach("init", env=variable)
        self.assertEqual(self.files(), [".pleach", "second"])
        self.pleach("init", "-C", "third", env=variable)
        self.assertEqual(self.files(), [".pleach", "second", "third"])

    def test_only_init_clone_and_join_make_a_store(self):
        for line in [
            "get",
            "ls",
            "watch",
            "status",
            "members",
            "check",
            "apply",
            "put x -",
            "counter add x 1",
            "serve --listen 127.0.0.1:0",
            "sync",
            "pull other",
            "invite",
            "peer forget x",
        ]:
            with self.subTest(line):
                self.assertIn("pleach init", self.pleach(*line.split(), stdin="1", code=1).stderr)
                self.assertEqual(self.files(), [])


class LostOutput(StoreTest):
    def test_a_full_disk_is_a_failure(self):
        self.ana.put("long", {str(key): "x" * 100 for key in range(1000)})
        for line in [
            "get long",
            "get absent",
            "ls long",
            "status",
            "apply",
            "--help",
            "serve --listen 127.0.0.1:0",
        ]:
            with self.subTest(line), open("/dev/full", "wb") as full:
                error = self.ana.error(*line.split(), stdin="[]", stdout=full)
                self.assertIn("cannot write to standard output: No space left", error)

    def test_closed_output_is_a_failure_that_spares_the_store(self):
        self.ana.put("long", "x" * 100_000)
        self.assertIn("standard output", self.ana.error("get", preexec_fn=lambda: os.close(1)))
        self.assertEqual(self.ana.out("check"), "ok\n")
