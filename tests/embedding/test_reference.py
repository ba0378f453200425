"""The installed man page and bash completion, against what the command itself says."""

import re

from outside import OutsideTest, prefix, run

PRINT_LINE = "\x14"


def command_help(*words):
    return run(prefix() / "bin/pleach", "help", *words).stdout


def command_names():
    overview = command_help()
    names = re.findall(r"^  ([a-z-]+(?: [a-z-]+)?)(?: +[A-Z\[]| \w+\|)", overview, re.M)
    assert len(names) == len(re.findall(r"^ +\$ ", overview, re.M)), "one example for each"
    return names


def squeezed(text):
    return re.sub(r"[\s`]", "", text)


class Manual(OutsideTest):
    def test_it_formats_cleanly_and_says_all_that_the_help_says(self):
        done = run(
            "groff",
            "-man",
            "-ww",
            "-Tutf8",
            "-P-cbou",
            "-rLL=100n",
            prefix() / "share/man/man1/pleach.1",
        )
        self.assertEqual(done.stderr, "")
        self.assertIn("counter add", command_names())
        introduction = command_help().split("\nStores\n")[0]
        for word in re.findall(r"PLEACH_\w+|(?<!\w)--?[a-zA-Z]+", introduction):
            self.assertRegex(done.stdout, rf"(?m)^ +{word}\b")
        for name in command_names():
            self.assertRegex(done.stdout, rf"(?m)^ +pleach {name}\b")
            for line in command_help(*name.split()).splitlines():
                if not re.match(r"usage:| +\[--|Options$|Example$", line):
                    self.assertTrue(squeezed(line) in squeezed(done.stdout), line)


class Completion(OutsideTest):
    def setUp(self):
        super().setUp()
        self.script = prefix() / "share/bash-completion/completions/pleach"

    def bash(self, *arguments, stdin=""):
        return run(
            "bash",
            "--norc",
            "--noprofile",
            *arguments,
            stdin=stdin,
            cwd=self.folder,
            PATH=f"{prefix()}/bin:/usr/bin:/bin",
            HOME=self.folder,
            HISTFILE="",
            TERM="dumb",
            INPUTRC="/dev/null",
            LC_ALL="C.UTF-8",
        ).stdout

    def offered(self, line):
        script = """source "$1"; COMP_LINE=$2 COMP_POINT=${#2}; _pleach pleach "${2##* }"
                    printf '%s\\n' "${COMPREPLY[@]}" """
        return set(self.bash("-c", script, "bash", self.script, line).split())

    def assert_tab_gives(self, cases):
        """Types each line, and a tab, into an interactive bash."""
        keys = f"""source {self.script}; bind -x '"\\C-t": printf "%s\\n" "$READLINE_LINE"'\n"""
        keys += "".join(f"pleach {typed}\t{PRINT_LINE}\x15" for typed in cases)
        lines = [line.removeprefix("pleach ") for line in self.bash("-i", stdin=keys).splitlines()]
        self.assertEqual(dict(zip(cases, lines)), cases)

    def test_every_command_is_offered_with_exactly_its_options(self):
        names = command_names()
        self.assertEqual(self.offered("pleach "), {name.split()[0] for name in names})
        for name in names:
            *first, last = name.split()
            self.assertIn(last, self.offered(" ".join(["pleach", *first, ""])))
            usage = command_help(*name.split()).split("usage: ")
            (own,) = [
                text for text in usage if re.match(rf"pleach {name}(\n| [A-Z\[]| \w+\|)", text)
            ]
            options = set(re.findall(r"\[(--[a-z-]+)", own.split("\n\n")[0]))
            self.assertEqual(
                self.offered(f"pleach {name} --") - {"--branch"},
                options | {"--help", "--plugin"},
                name,
            )

    def test_words_options_and_files(self):
        (self.folder / "folder").mkdir()
        (self.folder / "form.json").touch()
        self.assert_tab_gives(
            {
                "coun": "counter ",
                "counter m": "counter mul ",
                "help queue po": "help queue pop ",
                "-C x --json stat": "-C x --json status ",
                "get --rev": "get --reverse ",
                "get --type cou": "get --type counter ",
                "get --type=cou": "get --type=counter ",
                "-C fo": "-C folder/",
                "pull fo": "pull folder/",
                "apply for": "apply form.json ",
                "get -- --rev": "get -- --rev",
                "init --name fo": "init --name fo",
                "--vers": "--version ",
                "history keep r": "history keep recent ",
                "get --br": "get --branch ",
                "serve --br": "serve --br",
                "nonsense fo": "nonsense fo",
                "get absent": "get absent",
            }
        )
        self.assertEqual(self.files(), ["folder", "form.json"])

    def test_paths_and_names_come_from_the_store_and_are_never_expanded(self):
        ana = self.new_store("ana")
        ana.clone("ben")
        ana.put(
            "/",
            {
                "stats": {"visits": 1},
                "two words": 1,
                "a:b": 1,
                "x$(touch ran)": 1,
                "many": {**{f"a{i}": 1 for i in range(600)}, "b": 1},
            },
        )
        ana.run("tag", "create", "v1")
        ana.run("branch", "create", "draft")
        ana.run("-b", "draft", "flag", "enable", "only-here")
        cases = {
            "-b d": "-b draft ",
            "-b draft get o": "-b draft get only-here ",
            "get o": "get o",
            "get --at v": "get --at v1 ",
            "diff v1 d": "diff v1 draft ",
            "log ap": "log append ",
            "log v": "log v1 ",
            "tag delete ": "tag delete v1 ",
            "get st": "get stats/",
            "get stats/": "get stats/visits ",
            "counter add stats/v": "counter add stats/visits ",
            "get tw": r"get two\ words ",
            r"get two\ w": r"get two\ words ",
            "get 'two w": "get 'two words' ",
            "get a:": "get a:b ",
            "get x": r"get x\$\(touch\ ran\) ",
            'get "x': 'get "x',
            "get many/": "get many/",
            "get many/b": "get many/b ",
            "sync b": "sync ben@",
            "peer forget b": "peer forget ben ",
        }
        self.assert_tab_gives({f"-C ana {keys}": f"-C ana {line}" for keys, line in cases.items()})
        self.assertEqual(self.files(), ["ana", "ben"])
