"""init, clone, pull, status, members and check."""

import json
import os
import shutil

from harness import Store, StoreTest


class Init(StoreTest):
    def test_a_new_store_is_empty_and_has_one_member(self):
        status = self.ana.status()
        self.assertEqual(self.ana.get(), {})
        self.assertRegex(status["state"], "^[0-9a-f]{64}$")
        self.assertEqual([(m["name"], m["self"]) for m in status["members"]], [("ana", True)])
        self.assertEqual(status["held_by"], [])

    def test_an_existing_store_is_left_alone(self):
        before = self.ana.status()
        self.assertIn("already", self.ana.error("init", "--name", "other"))
        self.assertEqual(self.ana.status(), before)

    def test_a_bad_name_makes_nothing(self):
        for name in ["two words", "a@b", "\x1b[2J", "x" * 65]:
            with self.subTest(name):
                self.assertIn("name", Store(self, "new").error("init", "--name", name))
                self.assertEqual(self.files(), ["ana"])

    def test_files_are_private_whatever_the_umask(self):
        for name, words in [("made", ["init"]), ("cloned", ["clone", "ana", "--name", "ben"])]:
            store = Store(self, name)
            store.run(*words, preexec_fn=lambda: os.umask(0))
            paths = [store.path, *store.path.rglob("*")]
            self.assertGreater(len(paths), 1)
            self.assertEqual([path for path in paths if path.stat().st_mode & 0o077], [])


class Clone(StoreTest):
    def test_a_clone_is_a_new_member_with_the_same_data(self):
        self.ana.put("doc", {"a": 1})
        ben = self.ana.clone("ben")
        self.assertEqual(ben.get(), {"doc": {"a": 1}})
        self.assertEqual(ben.status()["state"], self.ana.status()["state"])
        self.assertEqual([m["name"] for m in self.ana.status()["members"]], ["ana", "ben"])

    def test_clones_without_names_get_different_ones(self):
        for name in ("one", "two"):
            Store(self, name).run("clone", "ana")
        self.assertEqual(len({m["name"] for m in self.ana.status()["members"]}), 3)

    def test_a_failed_clone_leaves_no_directory(self):
        nested = Store(self, "deep/er/ben")
        self.assertIn("nowhere", nested.error("clone", "nowhere"))
        nested.error("clone", "ana", "--name", "ana")
        self.assertIn("ana", Store(self, "ben").error("clone", "ana", "--name", "ana"))
        self.assertEqual(self.files(), ["ana"])

    def test_a_failed_clone_leaves_an_empty_directory_empty(self):
        ben = Store(self, "ben")
        ben.path.mkdir()
        ben.error("clone", "ana", "--name", "ana")
        self.assertEqual(list(ben.path.iterdir()), [])

    def test_a_failed_clone_spares_files_that_were_there(self):
        photo = self.folder / "photos/cat.png"
        photo.parent.mkdir()
        photo.touch()
        for place in ("photos", "absent/../photos", "absent/../photos/"):
            Store(self, place).error("clone", "ana", "--name", "ana")
            self.assertTrue(photo.exists())
            shutil.rmtree(self.folder / "absent", ignore_errors=True)

    def test_a_store_of_another_group_is_refused_and_kept(self):
        zoe = self.new_store("zoe")
        zoe.put("mine", 1)
        before = zoe.status(), self.ana.status()
        self.assertIn("group", zoe.error("clone", "ana"))
        self.assertEqual((zoe.status(), self.ana.status()), before)


class Pull(StoreTest):
    def test_it_goes_one_way_and_counts_once(self):
        ben = self.ana.clone("ben")
        for store in (self.ana, ben):
            store.run("counter", "add", "visits", "1")
        self.ana.run("pull", "ben")
        self.ana.run("pull", "ben")
        self.assertEqual((self.ana.get("visits"), ben.get("visits")), (2, 1))
        ben.run("pull", "ana")
        self.assertEqual(ben.status()["state"], self.ana.status()["state"])

    def test_another_group_and_a_missing_source_are_errors(self):
        self.new_store("zoe")
        self.assertIn("group", self.ana.error("pull", "zoe"))
        self.assertIn("nowhere", self.ana.error("pull", "nowhere"))
        self.assertEqual(self.files(), ["ana", "zoe"])


class Status(StoreTest):
    def test_held_by_names_those_who_may_be_behind(self):
        ben = self.ana.clone("ben")
        self.ana.put("news", 1)
        self.assertEqual(self.ana.status()["held_by"], ["ben"])
        ben.exchange(self.ana)
        self.assertEqual(self.ana.status()["held_by"], [])

    def test_the_forms_for_people_and_programs_agree(self):
        self.ana.clone("猫")
        self.ana.put("news", 1)
        status, text = self.ana.status(), self.ana.out("status")
        self.assertIn(f"state    {status['state']}\n", text)
        self.assertIn(f"commits  {status['commits']}\n", text)
        self.assertEqual(json.loads(self.ana.out("members", "--json")), status["members"])
        ana, cat = (member["device"][:8] for member in status["members"])
        self.assertEqual(
            self.ana.out("members"),
            f"ana  {ana}  this device\n猫   {cat}  never seen   up to 3 commits behind\n",
        )


class Check(StoreTest):
    def test_it_finds_a_changed_byte(self):
        marker = os.urandom(24).hex()
        self.ana.put("value", marker)
        self.assertEqual(self.ana.out("check"), "ok\n")
        data = max(
            self.ana.path.glob("*.mdb"), key=lambda path: marker.encode() in path.read_bytes()
        )
        data.write_bytes(data.read_bytes().replace(marker.encode(), marker[:-1].encode() + b"!"))
        done = self.ana.run("check", code=1)
        self.assertEqual(done.stdout, "")
        self.assertIn("damaged", done.stderr)
