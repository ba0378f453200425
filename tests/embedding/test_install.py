"""`cmake --install`, used through pkg-config and through the CMake package."""

from outside import (
    BUILD,
    CXX,
    ROOT,
    OutsideTest,
    dynamic_entries,
    pkg_config,
    prefix,
    run,
    shared_flags,
    version,
)


class Prefix(OutsideTest):
    def test_the_command_runs_as_it_is(self):
        command = prefix() / "bin/pleach"
        self.assert_command_works(command)
        self.assertEqual(dynamic_entries(command, "(?:RUNPATH|RPATH)"), [])
        self.assertEqual(run(command, "--version").stdout.split()[1], version())

    def test_no_build_file_names_the_checkout_or_the_prefix(self):
        files = [*prefix().rglob("*.pc"), *prefix().rglob("*.cmake")]
        self.assertGreater(len(files), 2)
        for file in files:
            for path in (f"{ROOT}/", f"{BUILD}/", "installed-here"):
                self.assertNotIn(path, file.read_text(), file)


class PkgConfig(OutsideTest):
    def test_shared(self):
        self.assert_syncs(self.compile(*shared_flags()), shared=True)

    def test_shared_from_cxx(self):
        self.assert_syncs(self.compile(*shared_flags(), compiler=CXX), shared=True)

    def test_static(self):
        flags = pkg_config("--cflags", "--libs", "pleach-static")
        self.assert_syncs(self.compile(*flags), shared=False)

    def test_the_static_option_lists_all_that_the_archive_needs(self):
        flags = pkg_config("--cflags", "--libs", "--static", "pleach")
        flags[flags.index("-lpleach")] = "-l:libpleach.a"
        self.assert_syncs(self.compile(*flags), shared=False)


class CMakePackage(OutsideTest):
    def find(self, arguments, rest="", *options, code=0):
        lists = f"project(app C)\nfind_package(pleach {arguments})\n{rest}"
        return self.configure(lists, f"-DCMAKE_PREFIX_PATH={prefix()}", *options, code=code)

    def test_shared_and_static(self):
        self.find(
            f"{version()} REQUIRED",
            """
            find_package(pleach REQUIRED COMPONENTS shared static)
            foreach(kind pleach shared static)
                add_executable(with-${kind} sync_pair.c)
                target_link_libraries(with-${kind} PRIVATE pleach::${kind})
            endforeach()""",
        )
        build = self.build()
        self.assert_syncs(build / "with-pleach", shared=True)
        self.assert_syncs(build / "with-shared", shared=True)
        self.assert_syncs(build / "with-static", shared=False)

    def test_only_the_static_library_needs_pkg_config(self):
        without = "-DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON"
        self.find(
            "REQUIRED",
            """
            add_executable(app sync_pair.c)
            target_link_libraries(app PRIVATE pleach::pleach)""",
            without,
        )
        self.assert_syncs(self.build() / "app", shared=True)
        refusal = self.find("REQUIRED COMPONENTS static", "", without, code=1)
        self.assertIn("No component 'static'", refusal.stderr)

    def test_it_serves_for_an_older_version_and_not_for_a_newer(self):
        self.find("0.0.1 REQUIRED")
        self.assertIn("requested version", self.find("99 REQUIRED", code=1).stderr)
