"""Every ```c block in README.md and docs/ is compiled and linked against the installed library.

A block with main() is taken as it is, and run twice. In any other, what follows the last
definition of a function is the body of one, which is given `store`, `db`, `txn` and check()."""

import re
import tempfile
import textwrap

from outside import CC, ROOT, STRICT, OutsideTest, run, shared_flags

FRAGMENT = """
#include <pleach.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static void check(pleach_status status) {{ if (status != PLEACH_OK) exit(1); }}
#line {line} "{page}"
{definitions}pleach_status fragment(pleach *store, pleach *db, pleach *txn) {{ {{ {statements}
}} return PLEACH_OK; }}
int main(void) {{ return 0; }}
"""
UNUSED = ["-Wno-unused", "-Wno-unused-parameter"]


def c_blocks(page):
    text = page.read_text()
    for block in re.finditer(r"^( *)```c\n(.*?)^\1```$", text, re.M | re.S):
        yield text.count("\n", 0, block.start(2)) + 1, textwrap.dedent(block[2])


class Docs(OutsideTest):
    def check_block(self, page, line, code):
        folder = tempfile.mkdtemp(dir=self.folder)
        is_program = re.search(r"^int main\(", code, re.M)
        if is_program:
            source = f'#line {line} "{page}"\n{code}'
        else:
            functions = re.match(r"(.*^\{\n.*?^\}\n)?", code, re.M | re.S)[0]
            source = FRAGMENT.format(
                line=line, page=page, definitions=functions, statements=code[len(functions) :]
            )
        run(
            CC,
            "-std=c11",
            *STRICT,
            *([] if is_program else UNUSED),
            "-xc",
            "-",
            *shared_flags(),
            "-o",
            "example",
            cwd=folder,
            stdin=source,
        )
        for _ in range(2 if is_program else 0):
            self.run_program(["env", "-C", folder, "./example"])

    def test_every_c_example(self):
        pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
        blocks = [(page, *block) for page in pages for block in c_blocks(page)]
        self.assertIn(ROOT / "docs/guide.md", [page for page, _, _ in blocks])
        for page, line, code in blocks:
            with self.subTest(page=page.name, line=line):
                self.check_block(page, line, code)

    def test_a_wrong_example_is_caught(self):
        for code, complaint in [
            ('pleach_counter_add(store, "visits");\n', "too few arguments"),
            ("pleach_no_such_call(store);\n", "implicit"),
            ("int main(void)\n{\n    return 3;\n}\n", "3 != 0"),
        ]:
            with self.subTest(code=code), self.assertRaisesRegex(AssertionError, complaint):
                self.check_block("page.md", 1, code)

    def test_the_readme_starts_with_the_first_example(self):
        _, code = next(c_blocks(ROOT / "README.md"))
        self.assertEqual(code, (ROOT / "apps/examples/first.c").read_text())
