"""A parent project that fetches this tree, as it is now, from a local git URL."""

import json
import re
import shutil

from outside import ROOT, OutsideTest, run

# It is C++, has no version and no build type, and tests and installs things of its own.
PARENT = """
project(parent CXX)
enable_testing()
include(FetchContent)
FetchContent_Declare(pleach GIT_REPOSITORY {url} GIT_TAG main)
FetchContent_MakeAvailable(pleach)
add_executable(app sync_pair.cc)
target_link_libraries(app PRIVATE pleach::pleach)
install(TARGETS app)
"""


class FetchContent(OutsideTest):
    def publish(self):
        origin = self.folder / "origin"
        for name in ("apps", "docs", "engine", "net", "storage", "tests", "types"):
            shutil.copytree(ROOT / name, origin / name)
        shutil.copy(ROOT / "CMakeLists.txt", origin)
        for words in (["init", "--initial-branch=main"], ["add", "."], ["commit", "-m", "Copy"]):
            run(
                "git",
                "-c",
                "user.name=test",
                "-c",
                "user.email=test@example.org",
                *words,
                cwd=origin,
                GIT_CONFIG_GLOBAL="/dev/null",
            )
        return origin.as_uri()

    def test_a_parent_gets_the_library_and_nothing_else(self):
        lists = PARENT.format(url=self.publish())
        self.configure(lists, "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON")
        build = self.build()
        self.assert_syncs(build / "app", shared=False)
        self.assertEqual(list(build.rglob("libpleach.so*")), [])
        self.check_compilations(build)
        self.check_project_settings(build)

        self.configure(lists, "-DBUILD_SHARED_LIBS=ON")
        self.assert_syncs(self.build() / "app", shared=True)

    def check_compilations(self, build):
        entries = json.loads((build / "compile_commands.json").read_text())
        (own,) = [entry["command"] for entry in entries if entry["file"].endswith("sync_pair.cc")]
        flags = [word for word in own.split() if word.startswith("-") and word not in ("-o", "-c")]
        self.assertEqual(
            [re.sub(r"^-I.*/pleach-src/", "", flag) for flag in flags],
            [f"{layer}/include" for layer in ("storage", "engine", "types", "net")],
        )
        for entry in entries:
            self.assertNotRegex(entry["file"], "/pleach-src/(apps|tests)/")

    def check_project_settings(self, build):
        self.assertIn("Total Tests: 0", run("ctest", "--show-only", cwd=build).stdout)
        cache = (build / "CMakeCache.txt").read_text()
        self.assertIn("CMAKE_BUILD_TYPE:STRING=\n", cache)
        self.assertEqual(re.findall(r"^(?:CPACK_|CMAKE_PROJECT_VERSION).*", cache, re.M), [])
        installed = self.folder / "installed"
        run("cmake", "--install", build, "--prefix", installed)
        self.assertEqual([file.name for file in installed.rglob("*") if file.is_file()], ["app"])
