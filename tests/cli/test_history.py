"""log, --at, diff, merge-base, tags, branches and revert."""

import json
import re

from harness import StoreTest, op


def drawing(store, *words):
    """The log without its commits' names, times and authors."""
    return re.sub(
        r"[0-9a-f]{8}-\d+-[0-9a-f]{6}  [-\d]+ [:\d]+  \S+  ", "", store.out("log", *words)
    )


class Log(StoreTest):
    def test_a_commit_says_who_did_what(self):
        ben = self.ana.clone("ben")
        ben.apply([op("counter.add", "stats/visits", n=1), op("flag.enable", ["a/b"])])
        write, admission, founding = ben.json_lines("log")
        self.assertEqual((write["author"], write["paths"]), ("ben", [["a/b"], ["stats", "visits"]]))
        self.assertEqual((admission["author"], admission["added_member"]), ("ana", "ben"))
        self.assertEqual([write["parents"], founding["parents"]], [[admission["name"]], []])
        self.assertEqual([write["hash"]], ben.status()["heads"])
        self.assertEqual(
            [(c["head"], c["branches"]) for c in (write, admission)],
            [(True, ["main"]), (False, [])],
        )
        self.assertGreater(write["time"], admission["time"])
        self.assertIn(
            f"{write['name']}  {write['time'][:19].replace('T', ' ')}  ben  ",
            ben.out("log", env={"TZ": "UTC"}),
        )

    def test_the_graph_shows_forks_merges_and_labels(self):
        ben = self.ana.clone("ben")
        self.ana.run("tag", "create", "start")
        self.ana.put("left", 1)
        ben.put("right", 1)
        self.ana.exchange(ben)
        self.ana.put("both", 1)
        self.ana.run("branch", "create", "idea")
        self.ana.run("-b", "idea", "flag", "enable", "\x1b[2J")
        self.assertEqual(
            drawing(self.ana, "idea").splitlines()[:3],
            ['● (idea) ["\\u001b[2J"]', "● (HEAD, main) both", "├─┐"],
        )
        self.assertIn(
            drawing(self.ana).split("├─┐\n")[1],
            [
                f"{sides}\n├─┘\n● (tag: start) added member ben\n● added member ana\n"
                for sides in ("● │ right\n│ ● left", "│ ● right\n● │ left")
            ],
        )

    def test_the_lines_of_a_tangled_graph_lead_to_the_parents(self):
        stores = [self.ana, *(self.ana.clone(name) for name in ("ben", "cy", "di"))]
        for step in range(24):
            stores[step % 4].put("n", step)
            stores[step * step % 7 % 4].run(
                "pull", stores[(step * step % 7 + 1 + step % 3) % 4].name
            )
        for other in stores[1:]:
            self.ana.run("pull", other.name)
        parents = {c["name"]: set(c["parents"]) for c in self.ana.json_lines("log")}
        self.assertGreater(sum(len(each) > 1 for each in parents.values()), 3)
        drawn, columns = {}, {}  # A column holds the commits whose lines run in it.
        for line in self.ana.out("log").splitlines():
            if "●" in line:
                at, name = line.index("●"), re.search(r"\S+-\d+-\S+", line).group()
                drawn[name] = set()
                for child in columns.get(at, ()):
                    drawn[child].add(name)
                columns[at] = {name} if parents[name] else set()
                continue
            ended = set().union(
                *(columns.pop(x) for x, c in enumerate(line) if c in "┘└┴" and x != at)
            )
            for x, glyph in enumerate(line):
                if x != at and glyph in "┐┌┬┤├┼":
                    columns.setdefault(x, set()).add(name)
            columns[at] = set() if line[at] in "┘└┴" else {name} | ended
        self.assertEqual(drawn, parents)

    def test_a_limit_and_many_paths(self):
        self.ana.put("six", dict.fromkeys("abcdef", 1))
        self.assertEqual(
            drawing(self.ana, "--limit", "1"),
            "● (HEAD, main) six/a, six/b, six/c, six/d and 2 more\n",
        )
        self.ana.put("many", {str(key): 1 for key in range(40)})
        self.assertTrue(self.ana.json_lines("log", "--limit", "1")[0]["more_paths"])

    def test_it_says_where_history_ends(self):
        self.ana.put("old", 1)
        self.ana.run("gc")
        self.assertEqual(self.ana.out("log"), "older history has been collected\n")
        self.ana.put("new", 1)
        self.ana.put("newer", 1)
        self.assertEqual(
            drawing(self.ana), "● (HEAD, main) newer\n● new\n┊ older history has been collected\n"
        )
        self.assertNotIn("collected", self.ana.out("log", "--limit", "1"))
        self.assertIn("collected", self.ana.run("log", "--json").stderr)


class LookingBack(StoreTest):
    def test_reading_at_a_version(self):
        self.ana.put("doc", {"a": 1})
        first = self.ana.head()
        self.ana.put("doc", {"b": 2})
        for version in (first, "HEAD~", "main~1"):
            self.assertEqual(self.ana.get("doc", "--at", version), {"a": 1})
        self.assertEqual(self.ana.out("ls", "doc", "--at", first), "register  a\n")
        self.assertIn("no branch, tag or commit", self.ana.error("get", "--at", "nowhere"))

    def test_a_tag_outlives_collection_and_other_versions_say_so(self):
        self.ana.put("n", 1)
        self.ana.run("tag", "create", "v1")
        tagged = self.ana.head()
        self.ana.put("n", 2)
        untagged = self.ana.head()
        self.ana.put("n", 3)
        self.ana.run("gc")
        self.assertEqual(self.ana.get("n", "--at", "v1"), 1)
        self.assertEqual(
            self.ana.json_lines("tag"), [{"name": "v1", "version": tagged, "ahead": 0, "behind": 2}]
        )
        self.assertEqual(self.ana.out("diff", "v1"), "updated register n\n  - 1\n  + 3\n")
        for words in (["get", "--at"], ["diff"], ["log"], ["revert"], ["tag", "create", "v2"]):
            self.assertIn("collected", self.ana.error(*words, untagged))
        self.assertIn("already", self.ana.error("tag", "create", "v1"))
        self.ana.run("tag", "delete", "v1")
        self.assertEqual(self.ana.out("tag"), "")

    def test_a_criss_cross_has_a_base_with_two_heads(self):
        self.ana.run("branch", "create", "side")
        self.ana.put("a", 1)
        self.ana.run("-b", "side", "flag", "enable", "b")
        heads = [self.ana.head(), self.ana.head("side")]
        self.ana.run("merge", heads[1])
        self.ana.run("-b", "side", "merge", heads[0])
        self.ana.put("c", 1)
        self.ana.run("-b", "side", "flag", "enable", "d")
        base = self.ana.out("merge-base", "main", "side").strip()
        self.assertCountEqual(base.split("+"), heads)
        self.assertEqual(self.ana.get("--at", base), {"a": 1, "b": True})

    def test_revert_keeps_later_work(self):
        ben = self.ana.clone("ben")
        self.ana.apply([op("counter.add", "n", n=5), op("set.add", "tags", value="oops")])
        mistake = self.ana.head()
        ben.run("pull", "ana")
        ben.apply([op("counter.add", "n", n=2), op("set.add", "tags", value="fine")])
        self.ana.run("pull", "ben")
        self.assertEqual(self.ana.out("revert", mistake).strip(), self.ana.head())
        self.assertEqual(self.ana.get(), {"n": 2, "tags": ["fine"]})

    def test_revert_undoes_a_removed_members_commits(self):
        ben = self.ana.clone("ben")
        self.ana.put("notes", {"title": "Plan", "pages": 3})
        self.ana.run("tag", "create", "safe")
        ben.run("pull", "ana")
        ben.apply(op("remove", "/"), op("counter.add", "junk", n=1))
        self.ana.apply(op("remove", "notes/pages"), op("counter.add", "n", n=2))
        self.ana.run("pull", "ben")
        self.ana.run("member", "remove", "ben")
        for words in ([], ["--author", "ben"], ["--since", "safe"], ["HEAD", "--author", "ben"]):
            self.assertIn("revert needs COMMIT", self.ana.error("revert", *words, code=2))
        made = self.ana.out("revert", "--author", "ben", "--since", "safe")
        self.assertEqual(made.strip(), self.ana.head())
        self.assertEqual(self.ana.get(), {"n": 2, "notes": {"title": "Plan"}})

    def test_revert_says_when_nothing_is_left_to_undo(self):
        self.ana.apply(
            op("register.set", "r", value=1),
            op("register.set", "r", value=2),
            op("register.set", "r", value=3),
        )
        done = self.ana.run("revert", "HEAD~")
        self.assertEqual((done.stdout, self.ana.get("r")), ("", 3))
        self.assertIn("nothing", done.stderr)


class Diff(StoreTest):
    def test_values_show_old_and_new(self):
        self.ana.apply(
            [op("counter.add", "n", n=1), op("register.set", "gone", value="x")],
            [op("counter.add", "n", n=2), op("remove", "gone"), op("flag.enable", "m/f")],
        )
        self.assertEqual(
            self.ana.out("diff", "HEAD~"),
            'removed register gone\n  - "x"\ncreated map m\ncreated flag m/f\n  + true\n'
            "updated counter n\n  - 1\n  + 3\n",
        )
        self.assertEqual(
            self.ana.json_lines("diff", "HEAD", "HEAD~", "--path", "n"),
            [{"change": "updated", "type": "counter", "path": ["n"], "old": 3, "new": 1}],
        )
        self.assertEqual(self.ana.out("diff", "HEAD"), "")

    def test_collections_show_only_the_entries_that_differ(self):
        self.ana.apply(
            [
                op(name, name[:3], value=n * 2)
                for n in range(500)
                for name in ("set.add", "log.append", "queue.push")
            ]
        )
        self.ana.apply(
            [
                op("set.remove", "set", value=4),
                op("set.remove", "set", value=998),
                *(op("set.add", "set", value=value) for value in (None, 2.5, 7, "x")),
                op("log.trim", "log", keep=499),
                op("log.append", "log", value=0),
                op("queue.pop", "que"),
            ]
        )
        self.assertEqual(
            [(c["path"], c["removed"], c["added"]) for c in self.ana.json_lines("diff", "HEAD~")],
            [(["log"], [0], [0]), (["que"], [0], []), (["set"], [4, 998], [None, 2.5, 7, "x"])],
        )
        self.assertEqual(
            self.ana.out("diff", "HEAD~", "--path", "log"), "updated log log\n  - 0\n  + 0\n"
        )

    def test_a_path_that_changed_its_type(self):
        self.ana.apply(
            op("set.add", "x", value=1), [op("remove", "x"), op("log.append", "x", value=2)]
        )
        self.assertEqual(
            self.ana.out("diff", "HEAD~"), "removed set x\n  - 1\ncreated log x\n  + 2\n"
        )


class Branches(StoreTest):
    def setUp(self):
        super().setUp()
        self.ben = self.ana.clone("ben")
        self.ana.run("branch", "create", "draft")
        self.ana.run("-b", "draft", "counter", "add", "n", "1")

    def test_a_branch_is_unshared_until_merged(self):
        self.ana.run("counter", "add", "n", "10")
        self.ben.run("pull", "ana")
        self.assertEqual(
            [self.ben.get("n"), self.ana.get("n"), self.ana.get("n", "-b", "draft")], [10, 10, 1]
        )
        self.assertEqual(
            self.ana.out("branch", "--branch", "draft"),
            f"draft  {self.ana.head('draft')}  1 ahead of main, 1 behind  (HEAD)\n",
        )
        self.ana.run("-b", "draft", "merge", "main")
        self.assertEqual([self.ana.get("n"), self.ana.get("n", "-b", "draft")], [10, 11])
        self.ana.run("merge", "draft")
        self.ana.run("branch", "delete", "draft")
        self.ben.run("pull", "ana")
        self.assertEqual(self.ben.get("n"), 11)

    def test_unmerged_work_is_deleted_only_by_force(self):
        self.assertIn("--force", self.ana.error("branch", "delete", "draft"))
        self.ana.run("branch", "delete", "draft", "--force")
        self.assertEqual((self.ana.out("branch"), self.ana.get()), ("", {}))
        self.assertIn("branch create draft", self.ana.error("-b", "draft", "get"))

    def test_the_variable_chooses_a_branch_and_the_option_beats_it(self):
        on_draft = {"env": {"PLEACH_BRANCH": "draft"}}
        self.assertEqual(self.ana.out("get", "n", **on_draft), "1\n")
        self.assertEqual(self.ana.out("get", "n", "-b", "main", **on_draft), "null\n")
        self.assertEqual(
            json.loads(self.ana.out("status", "--json", **on_draft))["branch"], "draft"
        )
        self.assertEqual(self.ana.status()["branch"], "main")

    def test_syncing_is_about_main(self):
        self.ben.put("news", 1)
        self.assertIn("whole store", self.ana.error("-b", "draft", "pull", "ben", code=2))
        self.ana.run("pull", "ben", env={"PLEACH_BRANCH": "draft"})
        self.assertEqual(self.ana.get(), {"news": 1})
