"""Histories in which collection meets copies, restored disks and removals."""

import shutil

from harness import PLEACH, CommandTest, Store, op


def settle(hub, *others):
    """Enough pulls for every commit, and then every acknowledgement, to reach everyone."""
    for _ in range(3):
        for other in others:
            hub.run("pull", other.name)
        for other in others:
            other.run("pull", hub.name)


def insert(kind, at, word):
    """Puts a word into the text or the list `it`, a letter for each element."""
    return op(f"{kind}.splice", "it", at=at, insert=word if kind == "text" else list(word))


def move(start, end):
    return op("list.move", "it", **{"from": start, "to": end})


class PromiseTest(CommandTest):
    """Starts with a group of two, who have seen all of each other."""

    def setUp(self):
        super().setUp()
        self.ana = self.new_store("ana")
        self.ben = self.ana.clone("ben")
        settle(self.ana, self.ben)

    def backup(self, store, name):
        store.run("backup", name)
        return Store(self, name)

    def collect(self, *stores):
        for store in stores:
            store.run("gc")
            self.assertEqual(store.status()["commits"], 0, f"{store.name} kept some history")

    def sync(self, client, store):
        server = store.start("serve", "--listen", "127.0.0.1:0")
        address = server.out.until("listening on").split()[-1]
        client.run("sync", f"{store.status()['name']}@{address}")
        self.assertEqual(server.stop(), 0)

    def carry(self, writer, reader):
        """Returns how the reading went."""
        bundle = f"{len(self.files())}.bundle"
        writer.run("bundle", "write", bundle, "--full")
        return reader.run("bundle", "read", bundle, code=None)

    def agreed(self, first, *others):
        """What they all read, with no healing to thank for it."""
        reads, state = first.get(), first.status()["state"]
        for store in (first, *others):
            self.assertEqual(store.get(), reads, store.name)
            self.assertEqual(store.status()["state"], state, store.name)
            self.assertNotIn("diverged-", store.out("tag"), store.name)
            store.run("check")
        return reads


class EmptiedSequences(PromiseTest):
    """An edit from before the emptying meets one from after. Only ben has collected it."""

    def merge_across(self, kind, emptying):
        ana, ben, old = self.ana, self.ben, self.backup(self.ben, "old")
        ben.apply(insert(kind, 0, "x"), emptying)
        old.apply(insert(kind, 0, "OLD"))
        settle(ana, ben)
        self.collect(ben)
        ben.apply(insert(kind, 0, "NEW"))
        for store, source in [(ana, ben), (old, ana), (ana, old), (ben, ana)]:
            store.run("pull", source.name)
        self.assertIn("".join(self.agreed(ana, ben, old)["it"]), ["OLDNEW", "NEWOLD"])

    def test_an_emptied_text_merges_alike_with_and_without_its_history(self):
        self.merge_across("text", op("text.splice", "it", at=0, delete=1))

    def test_an_emptied_list_does(self):
        self.merge_across("list", op("list.splice", "it", at=0, delete=1))

    def test_a_removed_text_does(self):
        self.merge_across("text", op("remove", "it"))


class EachHasCollected(PromiseTest):
    """Ana is restored from a backup and removes ben. Each collects what the other lacks."""

    def part(self, shared, at_ana, at_ben):
        ana, ben = self.ana, self.ben
        ana.apply(op("set.add", "s", value="kept"), op("set.add", "s", value="dropped"), *shared)
        saved = self.backup(ana, "saved")
        ana.apply(op("counter.add", "n", n=1))
        settle(ana, ben)
        self.collect(ben)
        ben.apply(op("flag.enable", "at-ben"), op("set.remove", "s", value="dropped"), *at_ben)

        shutil.rmtree(ana.path)
        saved.path.rename(ana.path)
        ana.apply(op("counter.add", "n", n=10), *at_ana)
        ana.run("member", "remove", "ben")
        ana.run("gc")
        self.assertGreater(ana.status()["collected"], 0)

    def test_they_merge_when_the_removed_one_is_added_again(self):
        self.part([], [], [])
        self.ben.run("clone", "ana")
        settle(self.ana, self.ben)
        self.assertEqual(self.agreed(self.ana, self.ben), {"at-ben": True, "n": 11, "s": ["kept"]})

    def test_what_both_changed_keeps_the_edits_of_both(self):
        self.part(edits("base", 100), edits("ana", 20), edits("ben", 3))
        self.ben.run("clone", "ana")
        settle(self.ana, self.ben)
        reads = self.agreed(self.ana, self.ben)
        self.assertEqual((reads["n"], reads["s"]), (11, ["kept"]))
        assert_has_all_edits(self, reads)


def edits(word, number):
    return [
        op("text.splice", "text", at=0, insert=f"{word} "),
        op("list.splice", "list", at=0, insert=[word]),
        op("counter.add", "counter", n=number),
        op("set.add", "set", value=word),
    ]


def assert_has_all_edits(test, reads):
    """Only their places may be approximate."""
    for words in (reads["text"].split(), reads["list"], reads["set"]):
        test.assertCountEqual(words, ["ana", "base", "ben"])
    test.assertEqual(reads["counter"], 123)


class TwinsHaveEachCollected(PromiseTest):
    """Two copies of a group's only member, of which neither waits for the other."""

    def setUp(self):
        super().setUp()
        self.ana.run("member", "remove", "ben")
        self.ana.apply(*edits("base", 100), op("set.add", "s", value="dropped"))
        self.twin = self.backup(self.ana, "twin")
        self.ana.apply(*edits("ana", 20))
        self.twin.apply(*edits("ben", 3), op("set.remove", "s", value="dropped"))
        for store in (self.ana, self.twin):
            store.run("gc", "--forget-original")
            self.assertEqual(store.status()["commits"], 0)

    def assert_merged(self):
        reads = self.agreed(self.ana, self.twin)
        assert_has_all_edits(self, reads)
        self.assertFalse(reads.get("s"))

    def test_they_merge_by_pull(self):
        settle(self.ana, self.twin)
        self.assert_merged()

    def test_they_merge_by_one_sync(self):
        self.sync(self.twin, self.ana)
        self.assert_merged()

    def test_they_merge_by_a_bundle_each_way(self):
        for writer, reader in [(self.ana, self.twin), (self.twin, self.ana)]:
            read = self.carry(writer, reader)
            self.assertEqual(read.returncode, 0, read.stderr)
        self.assert_merged()


class RolledBackDisk(PromiseTest):
    def test_a_write_after_it_survives(self):
        ana, ben = self.ana, self.ben
        ana.run("log", "append", "diary", "monday")
        settle(ana, ben)
        image = {file: file.read_bytes() for file in ana.path.iterdir() if file.is_file()}
        openings = 135  # More than the 128 that the first release remembers.
        for _ in range(openings):
            ana.run("counter", "add", "ticks", "1")
        settle(ana, ben)
        self.collect(ben)

        # As on a restored disk, each file keeps its inode, and one that is the same is untouched.
        for file, content in image.items():
            if file.read_bytes() != content:
                file.write_bytes(content)
        write = [PLEACH, "-C", "ana", "log", "append", "diary", "tuesday"]
        # A sanitizer wants to be the first library that is loaded, and faketime preloads its own.
        preloaded = {"NO_FAKE_STAT": "1", "ASAN_OPTIONS": "verify_asan_link_order=0:exitcode=99"}
        self.run_program(["faketime", "-f", "-1h", *write], env=preloaded)
        self.sync(ana, ben)
        self.assertEqual(self.agreed(ana, ben), {"diary": ["monday", "tuesday"], "ticks": openings})


class TwoReturningCopies(PromiseTest):
    """Both hold one unshared edit, from history that the group has collected."""

    def come_back(self, start, unshared, meanwhile):
        ana, ben = self.ana, self.ben
        ana.apply(start)
        settle(ana, ben)
        one = self.backup(ben, "one")
        one.apply(unshared)
        two = self.backup(one, "two")
        ana.apply(*meanwhile)
        settle(ana, ben)
        self.collect(ana, ben)
        for store, source in [(one, ana), (two, ana), (ana, one), (ana, two)]:
            store.run("pull", source.name)
        settle(ana, ben, one, two)
        return self.agreed(ana, ben, one, two)["it"]

    def test_a_move_counts_once(self):
        merged = self.come_back(
            insert("list", 0, "xyz"), move(0, 1), [move(2, 0), insert("list", 0, "w")]
        )
        self.assertCountEqual(merged, "wxyz")

    def test_an_insertion_in_a_list_counts_once(self):
        merged = self.come_back(
            insert("list", 0, "xyz"), insert("list", 3, "!"), [insert("list", 0, "w")]
        )
        self.assertCountEqual(merged, "wxyz!")

    def test_an_insertion_in_a_text_counts_once(self):
        merged = self.come_back(
            insert("text", 0, "base"), insert("text", 4, " mine"), [insert("text", 0, "their ")]
        )
        self.assertEqual(merged, "their base mine")


class VersionsAfterAComeback(PromiseTest):
    """Ana keeps all history. A backup of ben edits a text, and then takes ben's snapshot."""

    def setUp(self):
        super().setUp()
        ana, ben = self.ana, self.ben
        ana.run("history", "keep", "all")
        ana.apply(insert("text", 0, "base"))
        settle(ana, ben)
        self.old = self.backup(ben, "old")
        ben.apply(insert("text", 0, "1 "), insert("text", 0, "2 "))
        settle(ana, ben)
        self.collect(ben)
        self.old.apply(insert("text", 4, " mine"))
        self.commit = self.old.head()
        ana.run("pull", "old")
        self.assertEqual(ana.get("it", "--at", self.commit), "base mine")

    def come_back(self):
        self.old.run("pull", "ben")
        self.ana.run("pull", "old")
        self.assertEqual(self.ana.get("it"), "2 1 base mine")

    def test_a_commit_reads_the_same(self):
        self.come_back()
        self.assertEqual(self.ana.get("it", "--at", self.commit), "base mine")

    def test_a_tag_made_afterwards_does(self):
        self.come_back()
        self.ana.run("tag", "create", "v1", self.commit)
        self.assertEqual(self.ana.get("it", "--at", "v1"), "base mine")

    def test_a_tag_made_before_does(self):
        for store in (self.ana, self.old):
            store.run("tag", "create", "v1", self.commit)
        self.come_back()
        for store in (self.ana, self.old):
            self.assertEqual(store.get("it", "--at", "v1"), "base mine", store.name)


class CloneOfARemovedDevice(PromiseTest):
    def setUp(self):
        super().setUp()
        self.ana.run("member", "remove", "ben")
        self.ben.run("register", "set", "late", "yes")
        self.twin = self.ben.clone("twin")

    def assert_kept_out(self, attempt):
        self.assertEqual(self.ana.get(), {})
        self.assertEqual([each["name"] for each in self.ana.status()["members"]], ["ana"])
        self.assertEqual(attempt.returncode, 1)

    def test_nothing_comes_in_by_pull(self):
        self.assert_kept_out(self.ana.run("pull", "twin", code=None))

    def test_nothing_comes_in_by_clone(self):
        self.assert_kept_out(self.ana.run("clone", "twin", code=None))

    def test_nothing_comes_in_by_bundle(self):
        self.assert_kept_out(self.carry(self.twin, self.ana))
