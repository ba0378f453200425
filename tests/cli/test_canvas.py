"""The canvas example: its merge, through the plug-in, and its program."""

import itertools
import random
import struct

from harness import BIN, CommandTest, Store, StoreTest, op

WITH_CODE = ("--plugin", str(BIN / "canvas.so"))


def paint(store, text):
    store.run("custom", "set", "wall", "canvas", "--string", text, *WITH_CODE)


def wall(store):
    return store.get("wall", *WITH_CODE)


def text_of(pixels):
    """Of 4^n colours or Nones, in the order of the text."""
    if len(set(pixels)) == 1:
        return "." if pixels[0] is None else "#" + bytes(pixels[0]).hex()
    size = len(pixels) // 4
    return (
        "(" + "".join(text_of(pixels[at : at + size]) for at in range(0, len(pixels), size)) + ")"
    )


def merge_pixel(lca, ours, theirs):
    changes = [pixel for pixel in (ours, theirs) if pixel != lca]
    if not changes:
        return lca
    paints = [pixel for pixel in changes if pixel]
    return tuple(sum(channel) // len(paints) for channel in zip(*paints)) or None


class Merge(StoreTest):
    def setUp(self):
        super().setUp()
        self.ben = self.ana.clone("ben")

    def merged(self, lca, ours, theirs):
        paint(self.ana, lca)
        self.ben.run("pull", "ana")
        paint(self.ana, ours)
        paint(self.ben, theirs)
        self.ana.exchange(self.ben)
        self.assertEqual(wall(self.ana), wall(self.ben))
        return wall(self.ana)

    def test_each_pair_of_changes_in_both_orders(self):
        for lca, ours, theirs, outcome in [
            ("#101010", "#101010", "#ff0000", "#ff0000"),
            ("#101010", "#ff0001", "#0000ff", "#7f0080"),
            ("#101010", "#101010", ".", "."),
            ("#101010", "#ff0000", ".", "#ff0000"),
            (".", "(#ff0000...)", "(...#0000FF)", "(#ff0000..#0000ff)"),
            (".", "(#ff0000#ff0000..)", "(..#ff0000#ff0000)", "#ff0000"),
        ]:
            with self.subTest(ours=ours, theirs=theirs):
                self.assertEqual(self.merged(lca, ours, theirs), outcome)
                self.assertEqual(self.merged(lca, theirs, ours), outcome)

    def test_trees_of_different_shapes_merge_pixel_by_pixel(self):
        draw = random.Random(1)

        def scribbled(pixels):
            pixels = list(pixels)
            for size in (16, 16, 4, 4, 4, 1, 1, 1):
                at = draw.randrange(0, 64, size)
                pixels[at : at + size] = [draw.choice([None, tuple(draw.randbytes(3))])] * size
            return pixels

        for _ in range(10):
            lca = scribbled([None] * 64)
            sides = lca, scribbled(lca), scribbled(lca)
            self.assertEqual(
                self.merged(*map(text_of, sides)), text_of(list(map(merge_pixel, *sides)))
            )

    def test_averaging_converges_in_whatever_order_the_paint_arrives(self):
        ana, ben, cy = self.ana, self.ben, self.ana.clone("cy")
        for store, colour in [(ana, "#ff0000"), (ben, "#00ff00"), (cy, "#0000ff")]:
            paint(store, colour)
        ana.run("pull", "ben")
        ben.run("pull", "cy")
        self.assertEqual([wall(ana), wall(ben)], ["#7f7f00", "#007f7f"])
        ben.run("pull", "ana")
        ana.run("pull", "cy")
        self.assertEqual([wall(ana), wall(ben)], ["#3f3f7f"] * 2)

    def test_single_pixels_are_the_finest_detail(self):
        def corner(colour):
            return "(" * 9 + colour + "...)" * 9

        self.assertEqual(self.merged(".", corner("#020202"), corner("#040404")), corner("#030303"))

    def test_a_malformed_canvas_fails_that_read_only(self):
        whole = "(#ff0000(..#00ff00.)..)"
        cases = [(whole[:size], "") for size in range(len(whole))] + [
            ("(" * 1_000_000, "cannot be divided"),
            ("(" * 10 + "." + "...)" * 10, "cannot be divided"),
            ("(.....)", "must end"),
            ("..", "follows"),
            (".\0", "follows"),
            ("#-12345", "hex digits"),
            ("#12\u00003456", "hex digits"),
            ("猫", "must start"),
            (7, "string"),
            ([], "string"),
        ]
        self.ana.apply(
            [op("custom.set", str(n), type="canvas", value=".") for n in range(len(cases))]
        )
        self.ben.apply(
            [
                op("custom.set", str(n), type="canvas", value=value)
                for n, (value, _) in enumerate(cases)
            ]
        )
        paint(self.ben, whole)
        self.ana.run("pull", "ben")
        for n, (_, cause) in enumerate(cases):
            self.assertRegex(
                self.ana.error("get", str(n), *WITH_CODE), f"'canvas' failed: .*{cause}"
            )
        self.assertEqual(wall(self.ana), whole)


class Program(CommandTest):
    def test_the_peers_agree_and_the_command_sees_their_picture(self):
        self.assertIn("all see the same", self.run_program([BIN / "pleach-canvas", "out"]).stdout)
        images = [
            (self.folder / f"out/{name}.png").read_bytes()
            for name in ("ana", "ben", "cy", "merged")
        ]
        self.assertEqual(len(set(images)), 4)
        for image in images:
            self.assertEqual((image[1:4], struct.unpack(">II", image[16:24])), (b"PNG", (512, 512)))
        picture = wall(Store(self, "out/ben"))
        paints = [bytes.fromhex(colour) for colour in ("f02d3a", "ffd500", "0077ff")]
        for first, second in itertools.combinations_with_replacement(paints, 2):
            self.assertIn(text_of([merge_pixel(None, first, second)]), picture)

    def test_it_leaves_an_existing_directory_alone(self):
        self.assertIn("exists", self.run_program([BIN / "pleach-canvas", "."], code=1).stderr)
        self.assertEqual(self.files(), [])
