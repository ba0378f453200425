"""User-defined types, and the plug-ins that merge them."""

import json
import shutil

from harness import BIN, StoreTest, op

PLUGIN = str(BIN / "sample-plugin.so")
WITH_CODE = ("--plugin", PLUGIN)


class CustomTypes(StoreTest):
    def contend(self, type_name, theirs=None):
        """From 10, ana adds 1 and ben adds 2, and ana hears of it."""
        self.ana.run("custom", "set", "m/n", type_name, "10")
        self.ben = self.ana.clone("ben")
        self.ana.run("custom", "set", "m/n", type_name, "11")
        self.ben.apply(
            [op("remove", "m/n")] * bool(theirs)
            + [op("custom.set", "m/n", type=theirs or type_name, value=12)]
        )
        self.ana.run("pull", "ben")

    def test_an_object_that_needs_no_merge_needs_no_code(self):
        self.ana.run("custom", "set", "doc", "outline", '{"a": [1]}')
        self.assertEqual(self.ana.get(), {"doc": {"a": [1]}})
        self.assertEqual(self.ana.out("ls"), "custom:outline doc\n")
        self.assertEqual(
            self.ana.json_lines("ls"), [{"key": "doc", "type": "custom", "type_name": "outline"}]
        )
        self.assertIn("is a outline", self.ana.error("custom", "set", "doc", "other", "1"))

    def test_a_plug_in_merges(self):
        self.contend("tally")
        shutil.copy(PLUGIN, self.folder / "here.so")
        self.assertEqual(self.ana.get("--plugin", "here.so"), {"m": {"n": 13}})
        self.assertEqual(self.ana.out("get", "m/n", env={"PLEACH_PLUGINS": f":{PLUGIN}:"}), "13\n")
        self.assertEqual(self.ana.out("get", "m/n", *WITH_CODE, *WITH_CODE), "13\n")
        self.assertEqual(
            self.ana.out("diff", "HEAD~2", *WITH_CODE), "updated custom:tally m/n\n  - 10\n  + 13\n"
        )
        self.assertIn(
            "registered already", self.ana.error("get", *WITH_CODE, "--plugin", "here.so")
        )

    def test_without_the_code_nothing_is_guessed_and_sync_goes_on(self):
        self.contend("tally")
        for line in ["get m/n", "get", "diff HEAD~2", "custom set m/n tally 0"]:
            with self.subTest(line):
                self.assertRegex(self.ana.error(*line.split()), "'tally'.*--plugin")
        self.assertEqual(self.ana.out("ls", "m"), "custom:tally n\n")
        self.ben.exchange(self.ana)
        self.assertIn("; 0 retained", self.ana.out("gc"))
        self.assertEqual(self.ana.clone("cy").get("m/n", *WITH_CODE), 13)

    def test_a_failing_merge_is_an_error_on_that_read(self):
        self.contend("stubborn")
        error = self.ana.error("get", *WITH_CODE)
        self.assertRegex(error, "m/n: .*'stubborn' failed: not .* today")
        self.assertNotIn("--plugin", error)
        self.ana.run("remove", "m/n")
        self.assertEqual(self.ana.get(), {"m": {}})

    def test_several_types_at_one_path_are_all_kept(self):
        self.contend("tally", theirs="other")
        self.assertEqual(self.ana.out("ls", "m"), "custom:other n\ncustom:tally n\n")
        self.assertIn("--type custom:tally", self.ana.run("get", "m/n").stderr)
        self.assertEqual(
            [
                self.ana.get("m/n", "--type", name)
                for name in ("custom:tally", "other", "custom:absent")
            ],
            [11, 12, None],
        )
        self.assertEqual(
            self.ben.out("diff", "HEAD~"),
            "removed custom:tally m/n\n  - 10\ncreated custom:other m/n\n  + 12\n",
        )

    def test_a_watch_goes_on_when_it_cannot_merge(self):
        self.ana.run("custom", "set", "n", "tally", "10")
        ben = self.ana.clone("ben")
        self.ana.run("custom", "set", "n", "tally", "11")
        ben.run("custom", "set", "n", "tally", "12")
        knowing, lacking = self.ana.watch(*WITH_CODE), self.ana.watch("--json")
        self.ana.run("pull", "ben")
        self.assertEqual(knowing.out.next(), "updated custom:tally n = 13")
        change = json.loads(lacking.out.next())
        self.assertEqual((change["type_name"], "value" in change), ("tally", False))
        self.assertIn("--plugin", change["error"])
        self.ana.run("remove", "n")
        self.assertEqual(json.loads(lacking.out.next())["change"], "removed")

    def test_files_that_are_not_plug_ins(self):
        (self.folder / "text.so").write_text("hello")
        for file, cause in [
            ("absent.so", "cannot load"),
            ("text.so", "cannot load"),
            (BIN / "not-a-plugin.so", "does not define pleach_plugin_type"),
        ]:
            self.assertIn(cause, self.ana.error("get", "--plugin", file))
        self.assertIn("$PLEACH_PLUGINS", self.ana.error("get", env={"PLEACH_PLUGINS": "absent.so"}))

    def test_the_operation_needs_a_type(self):
        for arguments in ({}, {"type": 1}, {"type": "a\0b"}, {"type": "two words"}):
            request = json.dumps(op("custom.set", "n", value=1, **arguments))
            self.assertIn("type", self.ana.error("apply", stdin=request))
        self.assertEqual(self.ana.get(), {})
