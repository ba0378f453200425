"""What the installed libraries and headers put in a program's namespace."""

import re

from outside import CC, CXX, STRICT, OutsideTest, dynamic_entries, find, prefix, run

DEFINED_BY_PLUGINS = {"pleach_plugin_type"}


def symbols(*arguments):
    lines = run("nm", "--defined-only", "--portability", *arguments).stdout.splitlines()
    return {line.split()[0] for line in lines if line and not line.endswith(":")}


def headers():
    include = prefix() / "include"
    return sorted(header.relative_to(include) for header in include.rglob("*.h"))


def declared_functions():
    text = "".join((prefix() / "include" / header).read_text() for header in headers())
    return set(re.findall(r"^PLEACH_API\b[^(;]*?(\w+)\(", text, re.M)) - DEFINED_BY_PLUGINS


def compile_text(compiler, text, *flags):
    return run(compiler, f"-I{prefix()}/include", *flags, "-", stdin=text).stdout


class Symbols(OutsideTest):
    def test_the_shared_library_exports_exactly_the_api(self):
        exported = symbols("--dynamic", find("libpleach.so"))
        self.assertIn("pleach_open", exported)
        self.assertEqual(exported, declared_functions())
        self.assertEqual([name for name in exported if not name.startswith("pleach_")], [])

    def test_the_soname_stays_the_same(self):
        soname = "libpleach.so.0"
        self.assertEqual(dynamic_entries(find("libpleach.so"), "SONAME"), [soname])
        self.assertEqual(find(soname).resolve(), find("libpleach.so").resolve())

    def test_every_global_of_the_static_library_has_our_prefix(self):
        names = symbols("--extern-only", find("libpleach.a"))
        self.assertLess(declared_functions(), names)
        self.assertEqual([name for name in names if not name.startswith(("pleach_", "pl_"))], [])


class Headers(OutsideTest):
    def test_each_compiles_alone_and_twice_as_strict_c_and_cxx(self):
        self.assertGreater(len(headers()), 1)
        c_flags = ["-xc", "-Wstrict-prototypes"]
        cxx_flags = ["-xc++", "-Wold-style-cast"]
        for header in headers():
            text = f"#include <{header}>\n" * 2
            source = (prefix() / "include" / header).read_text()
            for name in re.findall(r"#define (PLEACH_\w+)_INIT\b", source):
                text += f"{name.lower()} a_{name} = {name}_INIT;\n"
            for compiler, standard, flags in [
                (CC, "c99", c_flags),
                (CC, "c11", c_flags),
                (CXX, "c++11", cxx_flags),
                (CXX, "c++20", cxx_flags),
            ]:
                with self.subTest(header=header, standard=standard):
                    compile_text(
                        compiler,
                        text,
                        f"-std={standard}",
                        *flags,
                        *STRICT,
                        "-Wshadow",
                        "-Wundef",
                        "-Wconversion",
                        "-fsyntax-only",
                    )

    def test_pleach_h_gives_cxx_every_function_with_c_linkage(self):
        names = declared_functions()
        text = "#include <pleach.h>\n" + "".join(f"auto use_{name} = {name};\n" for name in names)
        compile_text(CXX, text, "-xc++", "-c", "-o", self.folder / "uses.o")
        wanted = run("nm", "--undefined-only", "--portability", self.folder / "uses.o").stdout
        self.assertEqual(set(re.findall(r"^(\w*pleach\w*) ", wanted, re.M)), names)

    def test_every_macro_has_our_prefix(self):
        for header in headers():
            text = (prefix() / "include" / header).read_text()
            for macro in re.findall(r"^#\s*define\s+(\w+)", text, re.M):
                self.assertRegex(macro, "^PLEACH_", header)
