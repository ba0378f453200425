"""apply and put read files as people save them, or say why not."""

import gzip
import json

from harness import PLEACH, StoreTest, json_lines, op

TEXT = "café 猫 🌿"
LIMIT = 256 << 20


def saved_forms(text):
    for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        yield encoding, text.encode(encoding)
        yield f"{encoding} with a mark", ("\ufeff" + text).encode(encoding)
    yield "Notepad", ("\ufeff" + text.replace("\n", "\r\n")).encode("utf-16-le")
    yield "CRLF", text.replace("\n", "\r\n").encode()
    yield "CR", text.replace("\n", "\r").encode()
    yield "blank lines", ("\n" + text.replace("\n", "\n \t\n\n")).encode()
    yield "no final newline", text.rstrip("\n").encode()


class Encodings(StoreTest):
    def test_apply(self):
        lines = json_lines(op("queue.push", TEXT, value=TEXT), op("queue.pop", TEXT))
        for form, data in saved_forms(lines):
            with self.subTest(form):
                self.assertEqual(self.ana.out("apply", stdin=data), f'null\n"{TEXT}"\n')

    def test_put(self):
        # Long enough for characters to straddle the reads.
        document = {TEXT: [TEXT * 20_000], "n": 1}
        for form, data in saved_forms(json.dumps(document, ensure_ascii=False, indent=1) + "\n"):
            with self.subTest(form):
                self.ana.run("put", json.dumps([form]), "-", stdin=data)
                self.assertEqual(self.ana.get(json.dumps([form])), document)

    def test_the_shortest_documents(self):
        for form, data in saved_forms("7\n"):
            with self.subTest(form):
                self.ana.run("put", form, "-", stdin=data)
                self.assertEqual(self.ana.get(form), 7)

    def test_utf16_is_answered_line_by_line(self):
        applier = self.ana.start("apply")
        for line in ("\ufeff[]\r\n", "[]\r\n"):
            for byte in line.encode("utf-16-le"):
                applier.send(bytes([byte]))
            self.assertEqual(applier.out.next(), "[]")

    def test_joined_files_may_each_have_a_mark(self):
        self.assertEqual(self.ana.out("apply", stdin="\ufeff[]\n" * 2), "[]\n[]\n")

    def test_crlf_counts_as_one_line(self):
        self.assertIn("line 3:", self.ana.error("apply", stdin="[]\r\n\r\nbad\r\n"))

    def test_a_lone_cr_counts_as_a_line(self):
        self.assertIn(
            "line 3: not valid JSON at column 5",
            self.ana.error("put", "x", "-", stdin=b'{\r"a":1,\r\n"b":x}'),
        )
        self.assertIn(
            "line 3: byte 0xe9", self.ana.error("put", "x", "-", stdin=b'[\r1,\r\n"\xe9"]')
        )

    def test_a_stray_control_character_is_named(self):
        for words in (["put", "x", "-"], ["apply"]):
            for text, cause in (
                (b'{"a":1}\0', "NUL (byte 0x00)"),
                (b"[1,\0\0", "NUL (byte 0x00)"),
                (b'{"a":1}\x1a', "control character (byte 0x1a)"),
            ):
                message = self.ana.error(*words, stdin=text)
                self.assertTrue(message.rstrip().endswith(cause), message)

    def test_a_legacy_encoding_is_named_with_its_line(self):
        lines = json_lines(op("log.append", "l", value="tea"), op("log.append", "l", value="café"))
        done = self.ana.run("apply", stdin=lines.encode("cp1252"), code=1)
        self.assertIn("line 2: byte 0xe9 is not UTF-8", done.stderr)
        self.assertEqual(done.stdout, "null\n")
        self.assertIn("line 2: byte 0xe9", self.ana.error("put", "l", "-", stdin=b'[\n"caf\xe9"]'))
        self.assertEqual(self.ana.get(), {"l": ["tea"]})

    def test_other_faults_are_named(self):
        for data, cause in [
            ("[]".encode("utf-16")[:-1], "UTF-16"),
            ('["\ud800"]'.encode("utf-16", "surrogatepass"), "UTF-16"),
            ('["é'.encode()[:-1], "not UTF-8"),
            (gzip.compress(b"[]"), "gzip"),
        ]:
            for words in (["apply"], ["put", "x", "-"]):
                with self.subTest(data=data, command=words[0]):
                    self.assertIn(cause, self.ana.error(*words, stdin=data))


class Limits(StoreTest):
    def test_a_file_that_is_too_large_is_refused_by_its_size(self):
        with open(self.folder / "huge", "wb") as file:
            file.write(b"[1,")
            file.truncate(LIMIT + 1)
        self.assertIn("larger than the limit of 256 MiB", self.ana.error("put", "x", "huge"))

    def test_endless_input_is_refused(self):
        for words, cause in [("apply", "line 2: the line"), ("put x -", "standard input")]:
            with self.subTest(words):
                endless = f"(echo []; tr '\\0' ' ' </dev/zero) | \"$0\" -C ana {words}"
                done = self.run_program(["sh", "-c", endless, PLEACH], code=1)
                self.assertIn(f"{cause} is larger than the limit of 256 MiB", done.stderr)

    def test_nesting(self):
        deepest = "[" * 2048 + "]" * 2048
        self.ana.run("put", "x", "-", stdin=deepest)
        self.assertIn(
            "line 2: nested deeper than the limit of 2048",
            self.ana.error("put", "x", "-", stdin=f"\n[{deepest}]"),
        )
        objects = '{"]\\"{":\n' * 511 + '[{"k":1}]' + "}" * 511
        self.ana.run("put", "a\\", "-", stdin=objects)
        self.assertIn(
            "line 511: objects are nested beyond the limit of 512 keys",
            self.ana.error("put", "y/z", "-", stdin=objects),
        )
        self.assertEqual(self.ana.out("get", "x"), deepest + "\n")
