"""The .deb, unpacked into a scratch root."""

import re

from outside import BUILD, ROOT, OutsideTest, dynamic_entries, find, run, shared_flags, version


class Deb(OutsideTest):
    def field(self, name):
        return run("dpkg-deb", "--field", self.deb, name).stdout.strip()

    def test_the_package(self):
        run(
            "sh",
            "-c",
            'umask 077 && exec "$@"',
            "sh",
            "cpack",
            "--config",
            BUILD / "CPackConfig.cmake",
            "-B",
            self.folder / "package",
        )
        (self.deb,) = (self.folder / "package").glob("*.deb")
        self.root = self.folder / "root"
        run("dpkg-deb", "--raw-extract", self.deb, self.root)
        self.assertEqual((self.field("Package"), self.field("Version")), ("pleach", version()))

        self.assert_syncs(self.compile(*shared_flags(self.root)), shared=True)
        self.assert_command_works(self.root / "usr/bin/pleach")
        self.check_contents()
        self.check_dependencies()
        self.check_restart()

    def check_contents(self):
        units = [
            f"lib/systemd/system/{unit.name}" for unit in ROOT.glob("apps/packaging/*.service")
        ]
        for path in [
            "share/man/man1/pleach.1.gz",
            "share/bash-completion/completions/pleach",
            "share/doc/pleach/docs/guide.md",
            *units,
        ]:
            self.assertTrue((self.root / "usr" / path).is_file(), path)
        for line in run("dpkg-deb", "--contents", self.deb).stdout.splitlines():
            self.assertRegex(line, r"^([-d]rwxr-xr-x|-rw-r--r--|lrwxrwxrwx) root/root .* \./usr/")
        scripts = "".join(file.read_text() for file in (self.root / "DEBIAN").iterdir())
        self.assertIn("ldconfig", scripts)

    def check_restart(self):
        """An upgrade restarts the peers that run, and a first installation starts nothing."""
        stubs = self.folder / "stubs"
        stubs.mkdir()
        for name in ("ldconfig", "systemctl"):
            (stubs / name).write_text(f'#!/bin/sh\necho {name} "$@"\n')
            (stubs / name).chmod(0o755)
        script = self.root / "DEBIAN/postinst"
        self.assertEqual(run(script, "configure", "", PATH=stubs).stdout, "ldconfig\n")
        upgrade = run(script, "configure", "0.1.0", PATH=stubs).stdout
        self.assertIn("systemctl try-restart pleach@*.service\n", upgrade)
        (stubs / "systemctl").unlink()
        self.assertEqual(run(script, "configure", "0.1.0", PATH=stubs).stdout, "ldconfig\n")

    def check_dependencies(self):
        """Depends is exactly the packages that own the libraries that are linked."""
        owners = set()
        architecture = run("dpkg-architecture", "--query", "DEB_HOST_MULTIARCH").stdout.strip()
        for binary in (self.root / "usr/bin/pleach", find("libpleach.so", self.root)):
            for library in dynamic_entries(binary, "NEEDED"):
                pattern = f"*/lib/{architecture}/{library}"
                owners.add(run("dpkg-query", "--search", pattern).stdout.split(":")[0])
        self.assertIn("libzmq5", owners)
        self.assertEqual(set(re.findall(r"(?:^|, )([^ ,]+)", self.field("Depends"))), owners)
