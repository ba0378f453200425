"""Builds and runs programs outside the checkout, against an installed copy of the build."""

import atexit
import functools
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import BIN, ENVIRONMENT, CommandTest

ROOT = Path(__file__).resolve().parents[2]
BUILD = BIN.parent
SYNC_PAIR = Path(__file__).with_name("consumer") / "sync_pair.c"
CC, CXX = os.environ.get("CC", "cc"), os.environ.get("CXX", "c++")
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic-errors"]

# Only turns a hang into a failure. One command may compile the whole library.
BUILD_HANG_SECONDS = 1800


def run(*argv, cwd=None, stdin="", code=0, **environment):
    done = subprocess.run(
        [str(word) for word in argv],
        cwd=cwd,
        input=stdin,
        capture_output=True,
        text=True,
        env={**ENVIRONMENT, **{name: str(value) for name, value in environment.items()}},
        timeout=BUILD_HANG_SECONDS,
        check=False,
    )
    if done.returncode != code:
        raise AssertionError(f"{argv} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done


@functools.cache
def prefix():
    """Installed in one place and moved to another, so that every test also tests moving."""
    scratch = Path(tempfile.mkdtemp(prefix="pleach-prefix-"))
    atexit.register(shutil.rmtree, scratch)
    run("cmake", "--install", BUILD, "--prefix", scratch / "installed-here")
    return (scratch / "installed-here").rename(scratch / "moved")


def find(name, under=None):
    (found,) = (under or prefix()).rglob(name)
    return found


def pkg_config(*arguments, under=None):
    folder = find("pleach.pc", under).parent
    return shlex.split(run("pkg-config", *arguments, PKG_CONFIG_PATH=folder).stdout)


def shared_flags(under=None):
    (libdir,) = pkg_config("--variable=libdir", "pleach", under=under)
    return [*pkg_config("--cflags", "--libs", "pleach", under=under), f"-Wl,-rpath,{libdir}"]


def dynamic_entries(binary, tag):
    return re.findall(rf"\({tag}\).*\[(.*)\]", run("readelf", "-d", binary).stdout)


def version():
    return pkg_config("--modversion", "pleach")[0]


class OutsideTest(CommandTest):
    def compile(self, *flags, compiler=CC):
        shutil.copy(SYNC_PAIR, self.folder)
        run(compiler, *STRICT, "sync_pair.c", *flags, "-o", "app", cwd=self.folder)
        return self.folder / "app"

    def configure(self, lists, *options, code=0):
        """A CMake project with sync_pair.c, and the same as sync_pair.cc."""
        project = self.folder / "project"
        project.mkdir(exist_ok=True)
        for name in ("sync_pair.c", "sync_pair.cc"):
            shutil.copy(SYNC_PAIR, project / name)
        (project / "CMakeLists.txt").write_text("cmake_minimum_required(VERSION 3.20)\n" + lists)
        return run("cmake", "-S", project, "-B", self.folder / "build", *options, code=code)

    def build(self):
        run("cmake", "--build", self.folder / "build", "--parallel", os.cpu_count())
        return self.folder / "build"

    def assert_syncs(self, program, *, shared):
        needed = dynamic_entries(program, "NEEDED")
        self.assertEqual(any(name.startswith("libpleach") for name in needed), shared, needed)
        self.assertEqual(run(program, cwd=tempfile.mkdtemp(dir=self.folder)).stdout, "5\n5\n")

    def assert_command_works(self, command):
        run(command, "init", cwd=self.folder)
        run(command, "counter", "add", "visits", "7", cwd=self.folder)
        self.assertEqual(run(command, "get", "visits", cwd=self.folder).stdout, "7\n")
