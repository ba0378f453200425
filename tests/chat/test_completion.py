"""Bash completion for the commands that reach peers, the chat among them."""

import unittest

from harness import BIN, PLEACH, StoreTest

SCRIPT = BIN.parent / "apps/packaging/pleach.bash"


@unittest.skipUnless(SCRIPT.exists(), "needs the completion script")
class Completion(StoreTest):
    def offered(self, line):
        """The candidates, and the options that have bash find its own."""
        script = """source "$1"; compopt() { [[ $2 == nospace ]] || echo "$2"; }
                    COMP_LINE=$2 COMP_POINT=${#2}; _pleach pleach ''; echo "${COMPREPLY[@]}" """
        argv = ["bash", "-c", script, "bash", SCRIPT, f"'{PLEACH}' -C ana {line} "]
        return self.run_program(argv).stdout.split()

    def test_peers_are_the_other_members(self):
        self.ana.clone("ben")
        for line, expected in [
            ("sync", ["ben@"]),
            ("chat --peer", ["ben@"]),
            ("bundle write f --for", ["ben"]),
            ("peer forget", ["ben"]),
            ("member remove", ["ana", "ben"]),
        ]:
            self.assertEqual(self.offered(line), expected, line)

    def test_log_levels_and_a_backups_directory(self):
        self.assertEqual(self.offered("serve --log-level"), ["error", "warning", "info", "debug"])
        self.assertEqual(self.offered("backup"), ["dirnames"])
