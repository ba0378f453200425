"""The build refuses an LMDB whose files are not those of the store format."""

import re
from pathlib import Path

from outside import ROOT, OutsideTest, run


class LmdbVersion(OutsideTest):
    def test_one_that_is_too_old_or_too_new_is_named(self):
        installed = Path(run("pkg-config", "--path", "lmdb").stdout.strip()).read_text()
        for version in ("0.9.23", "0.9.90", "1.0.0"):
            with self.subTest(version=version):
                altered = re.sub(r"(?m)^Version:.*", f"Version: {version}", installed)
                (self.folder / "lmdb.pc").write_text(altered)
                build = self.folder / version
                done = run("cmake", "-S", ROOT, "-B", build, code=1, PKG_CONFIG_PATH=self.folder)
                self.assertIn(f"needs LMDB 0.9, from 0.9.24 on, and found {version}", done.stderr)
