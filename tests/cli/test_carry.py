"""backup, bundle write and bundle read."""

import shutil

from harness import Store, StoreTest


class Backup(StoreTest):
    def test_a_served_store_is_copied_and_the_copy_works(self):
        self.ana.put("doc", {"a": 1})
        self.ana.run("tag", "create", "v1")
        self.ana.start("serve", "--listen", "127.0.0.1:0").out.until("listening")
        self.ana.run("backup", "copy")
        copy = Store(self, "copy")
        self.assertEqual(
            sorted(file.name for file in copy.path.iterdir()), ["data.mdb", "device.key", "signal"]
        )
        self.assertEqual((copy.out("check"), copy.get()), ("ok\n", {"doc": {"a": 1}}))
        self.assertEqual(copy.out("tag"), self.ana.out("tag"))
        self.assertIn("copy exists already", self.ana.error("backup", "copy"))
        self.assertEqual(self.files(), ["ana", "copy"])


class Bundle(StoreTest):
    def setUp(self):
        super().setUp()
        self.ben = self.ana.clone("ben")

    def test_there_and_back(self):
        self.ana.put("secret", "rosebud")
        self.ben.run("counter", "add", "n", "1")
        self.assertEqual(self.ana.out("bundle", "write", "out"), "wrote 1 commit to out\n")
        for word in (
            b"rosebud",
            b"secret",
            bytes.fromhex(self.ana.status()["group"]),
            *(bytes.fromhex(each["device"]) for each in self.ana.status()["members"]),
        ):
            self.assertNotIn(word, (self.folder / "out").read_bytes())
        self.assertEqual(self.ben.out("bundle", "read", "out"), "took 1 new commit from ana\n")
        self.assertEqual(self.ben.out("bundle", "read", "out"), "took 0 new commits from ana\n")
        self.ben.run("bundle", "write", "back", "--for", "ana")
        self.ana.run("bundle", "read", "back")
        self.assertEqual([self.ana.get(), self.ben.get()], [{"n": 1, "secret": "rosebud"}] * 2)
        self.assertIn("up to date", self.ana.out("members"))

    def test_a_restored_store_needs_a_full_one(self):
        self.ben.run("backup", "saved")
        self.ana.put("doc", 1)
        self.ben.exchange(self.ana)
        self.ana.run("gc")
        shutil.rmtree(self.ben.path)
        shutil.copytree(self.folder / "saved", self.ben.path)
        self.ana.run("bundle", "write", "small")
        self.assertIn("a full one", self.ben.error("bundle", "read", "small"))
        self.assertIn("a snapshot", self.ana.out("bundle", "write", "big", "--full"))
        self.assertIn("a snapshot", self.ben.out("bundle", "read", "big"))
        self.assertEqual(self.ben.status()["state"], self.ana.status()["state"])

    def test_a_bad_file_is_named_with_the_cause(self):
        self.ana.put("doc", 1)
        self.ana.run("bundle", "write", "good")
        good, before = (self.folder / "good").read_bytes(), self.ben.status()
        self.new_store("zoe").run("bundle", "write", "foreign")
        for contents, cause in [
            (b"", "empty"),
            (good[:-1], "cut short"),
            (good + b"\n", "altered"),
            (good.replace(b"\n", b"\r\n"), "copied as text"),
            (good.replace(b"\r\n", b"\n"), "copied as text"),
            ((self.folder / "foreign").read_bytes(), "not for this device"),
        ]:
            (self.folder / "bad").write_bytes(contents)
            self.assertRegex(self.ben.error("bundle", "read", "bad"), f"cannot read bad: .*{cause}")
        self.assertEqual(self.ben.status(), before)
        self.assertIn("exists already", self.ana.error("bundle", "write", "good"))
        self.assertIn(
            "not both", self.ana.error("bundle", "write", "x", "--for", "ben", "--full", code=2)
        )
