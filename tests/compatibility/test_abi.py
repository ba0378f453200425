"""The new shared library has all of a release's interface, unchanged."""

import os
import unittest
from pathlib import Path

from abi import Interface, output
from harness import BIN
from peers import OLD

NEW_LIBRARY = BIN.parent / "libpleach.so.0"

# The library allocates these and hands them out one at a time, so no caller relies on their size.
HANDED_OUT = {
    "pleach_change",
    "pleach_commit_info",
    "pleach_info",
    "pleach_item",
    "pleach_member",
    "pleach_merge_job",
    "pleach_net_event",
    "pleach_progress",
    "pleach_ref",
    "pleach_splice",
    "pleach_trial",
}


class Abi(unittest.TestCase):
    maxDiff = None

    @classmethod
    def setUpClass(cls):
        cls.old, cls.new = Interface(os.environ["PLEACH_RELEASE_LIBRARY"]), Interface(NEW_LIBRARY)
        if not (cls.old.structs and cls.new.structs):
            raise AssertionError("both libraries must be built with debug information")

    def assert_kept(self, old, new):
        self.assertTrue(old)
        changes = {name: (old[name], new.get(name)) for name in old if old[name] != new.get(name)}
        self.assertEqual(changes, {})

    def test_the_soname_is_the_same(self):
        self.assertEqual(self.new.soname, self.old.soname)

    def test_every_symbol_is_still_exported(self):
        self.assertEqual(self.old.symbols - self.new.symbols, set())

    def test_functions_keep_their_signatures(self):
        self.assertEqual(set(self.old.functions), self.old.symbols)
        self.assert_kept(self.old.functions, self.new.functions)

    def test_enumerators_keep_their_values(self):
        self.assert_kept(self.old.enumerators, self.new.enumerators)

    def test_structs_change_only_by_growing_where_callers_allow_for_it(self):
        for name, old in self.old.structs.items():
            with self.subTest(name):
                new, count = self.new.structs[name], len(old.members)
                self.assertEqual(new.members[:count], old.members)
                if old.members[0][1] == "size":
                    # An old caller's `size` covers its padding, which may hold anything.
                    in_padding = [each for each in new.members[count:] if each[0] < old.size]
                    self.assertEqual(in_padding, [], "new members must lie past the old size")
                elif name not in HANDED_OUT:
                    self.assertEqual(
                        new, old, "callers allocate this struct, or index arrays of it"
                    )

    def test_the_library_path_decides_which_library_the_old_command_loads(self):
        """Otherwise the other tests would hold one version against itself."""

        def loaded(*settings):
            libraries = output("env", *settings, "ldd", OLD)
            (line,) = [line for line in libraries.splitlines() if "libpleach.so" in line]
            return Path(line.partition(" => ")[2].rpartition(" (")[0]).resolve()

        self.assertEqual(loaded(), Path(os.environ["PLEACH_RELEASE_LIBRARY"]).resolve())
        self.assertEqual(loaded(f"LD_LIBRARY_PATH={NEW_LIBRARY.parent}"), NEW_LIBRARY.resolve())
