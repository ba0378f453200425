#!/usr/bin/env python3
"""Holds the code to the folders that docs/architecture.md lists, in their order.

usage: tests/tools/layout.py BUILD_DIR

Calls are read from the objects' symbols, because includes alone miss cycles.
"""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LAYERS = ["storage", "engine", "types", "net", "apps/cli", "apps/chat", "apps/bench"]
MOST_FILES = 20
COMMENT = re.compile(r"/\*.*?\*/", re.S)
PROTOTYPE = re.compile(r"^(?!typedef|static)[a-z][\w *]*[ *](\w+)\([^{;]*;", re.M)


def ranks():
    text = (ROOT / "docs/architecture.md").read_text()
    folders = re.findall(r"^\| `((?:storage|engine|types|net|apps)[a-z/]*)` \|", text, re.M)
    return {Path(folder): rank for rank, folder in enumerate(folders)}


def sources(pattern):
    found = (path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob(pattern))
    return sorted(path for path in found if "include" not in path.parts)


def program_of(path):
    """The benchmarks and the command have functions of the same names."""
    return path.parts[1] == "bench" if path.parts[0] == "apps" else None


def symbols(build):
    """Where each is defined, by program and name, and which ones each file uses."""
    objects = {}
    for base, prefix in [(build, ""), (build / "apps", "apps")]:
        for path in base.glob("CMakeFiles/*.dir/**/*.c.o"):
            objects[Path(prefix, *path.relative_to(base).parts[2:]).with_suffix("")] = path
    defined, used = {}, {}
    for source in sources("*.c"):
        if source not in objects:
            sys.exit(f"{build} has no object for {source}")
        listing = subprocess.check_output(["nm", "-gP", objects[source]], text=True)
        rows = [line.split()[:2] for line in listing.splitlines()]
        used[source] = [name for name, kind in rows if kind == "U"]
        defined |= {(program_of(source), name): source for name, kind in rows if kind != "U"}
    return defined, used


def included(path):
    for name in re.findall(r'^#include "(.*)"', (ROOT / path).read_text(), re.M):
        places = (base / name for base in (path.parent, Path(), Path("apps")))
        found = next(place for place in places if (ROOT / place).exists())
        yield (ROOT / found).resolve().relative_to(ROOT)


def faults(build):
    rank = ranks()
    defined, used = symbols(build)
    folders = Counter(path.parent for path in used)

    def definer(user, name):
        return defined.get((program_of(user), name)) or defined.get((None, name))

    def may_use(user, other):
        siblings = {user.parts[0], other.parts[0]} == {"types", "net"}
        return rank.get(other.parent, -1) <= rank.get(user.parent, len(rank)) and not siblings

    for folder in sorted(folders.keys() ^ rank.keys()):
        yield f"{folder} is not both in the tree and in docs/architecture.md"
    for folder, count in folders.items():
        if count > MOST_FILES:
            yield f"{folder} has {count} .c files, which is more than {MOST_FILES}"
    for source, names in used.items():
        for name in names:
            if (other := definer(source, name)) and not may_use(source, other):
                yield f"{source} uses {name} of {other}, whose folder comes later"
    for path in sources("*.[ch]"):
        for header in included(path):
            if not may_use(path, header):
                yield f"{path} includes {header}, whose folder comes later"
            is_public = path.suffix == ".h" and not path.stem.endswith("_private")
            if header.stem.endswith("_private") and (header.parent != path.parent or is_public):
                yield f"{path} lets {header} out of its folder"
    for header in sources("*.h"):
        own = header.with_name(header.stem.removesuffix("_private") + ".c")
        for name in PROTOTYPE.findall(COMMENT.sub("", (ROOT / header).read_text())):
            if (other := definer(header, name)) != own:
                yield f"{header} declares {name}, which is in {other or 'no file'}"


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    found = list(faults(Path(sys.argv[1])))
    print("\n".join(found) or "The layout holds.")
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
