"""Roles, a stolen device, a newcomer, upgrading and founding anew, through the command."""

import shutil

from harness import Store, StoreTest


class GroupTest(StoreTest):
    def serve(self, store):
        server = store.start("serve", "--listen", "127.0.0.1:0")
        server.address = server.out.until("listening on").split()[-1]
        server.peer = f"{store.status()['name']}@{server.address}"
        return server

    def roles(self, store):
        return {member["name"]: member["role"] for member in store.status()["members"]}


class Roles(GroupTest):
    def test_a_ticket_gives_its_role_which_limits_the_commands(self):
        self.serve(self.ana)
        kiosk, ben = Store(self, "kiosk"), Store(self, "ben")
        kiosk.run("join", self.ana.out("invite", "--role", "reader").strip(), "--name", "kiosk")
        ben.run("clone", "ana", "--name", "ben", "--role", "writer")
        self.assertEqual(self.roles(ben), {"ana": "admin", "ben": "writer", "kiosk": "reader"})
        self.assertEqual(self.ana.json_lines("invite", "list")[0]["role"], "reader")
        self.assertIn("is a reader", kiosk.error("counter", "add", "n", "1"))
        self.assertIn("only an admin", ben.error("member", "role", "ben", "admin"))
        self.assertIn("only an admin", ben.error("invite", "--address", "127.0.0.1:1"))
        self.assertIn("only an admin", Store(self, "new").error("clone", "ben"))
        self.assertIn("not 'boss'", self.ana.error("member", "role", "ben", "boss", code=2))

        self.ana.run("member", "role", "kiosk", "writer")
        self.assertIn("made member kiosk a writer", self.ana.out("log", "--limit", "1"))
        kiosk.run("sync")
        kiosk.run("counter", "add", "n", "1")

    def test_a_demoted_device_is_told_that_its_writes_are_refused_and_goes_on_reading(self):
        ben, server = self.ana.clone("ben"), self.serve(self.ana)
        self.ana.run("member", "role", "ben", "reader")
        self.ana.put("hers", 1)
        ben.put("his", 2)
        self.assertIn("may no longer write", ben.error("sync", server.peer))
        self.assertIn("may no longer write", server.err.until("may no longer"))
        self.assertEqual((self.ana.get(), ben.get()), ({"hers": 1}, {"hers": 1, "his": 2}))
        self.ana.run("member", "role", "ben", "writer")
        ben.run("sync")
        self.assertEqual(self.ana.get("his"), 2)

    def test_a_sync_ends_although_a_reader_has_a_demoted_devices_later_writes(self):
        hub, ben = Store(self, "hub"), self.ana.clone("ben")
        hub.run("clone", "ana", "--name", "hub", "--role", "reader")
        ben.run("pull", "ana")
        server = self.serve(hub)
        for store in ben, self.ana, ben:
            store.run("counter", "add", "n", "1")
            store.run("sync", server.peer)
        self.ana.run("member", "role", "ben", "reader")
        self.assertIn("may no longer write", self.ana.error("sync"))
        self.assertEqual(self.roles(hub)["ben"], "reader")


class LostDevices(GroupTest):
    def test_the_owner_comes_back_through_a_member_that_heard_the_thief(self):
        phone, hub = self.ana.clone("phone"), self.ana.clone("hub")
        self.ana.put("notes", {"title": "Plan"})
        phone.run("pull", "ana")
        self.ana.run("tag", "create", "safe")
        phone.run("remove", "/")
        phone.run("member", "remove", "ana")
        server = self.serve(hub)
        phone.run("sync", server.peer)
        self.assertIn("not a member", self.ana.error("sync", server.peer))

        self.ana.run("member", "remove", "phone")
        self.ana.run("sync", server.peer)
        self.ana.run("revert", "--author", "phone", "--since", "safe")
        self.ana.run("sync")
        self.assertEqual(list(self.roles(hub)), ["ana", "hub"])
        self.assertEqual(hub.get("notes"), {"title": "Plan"})
        self.assertIn("'phone' has been removed", phone.error("sync"))

    def test_a_member_put_back_to_before_a_newcomer_takes_its_proof(self):
        self.ana.run("backup", "earlier")
        phone = self.ana.clone("phone")
        phone.put("n", 1)
        self.ana.exchange(phone)
        phone.run("gc")
        shutil.rmtree(self.ana.path)
        earlier = Store(self, "earlier")
        phone.run("sync", self.serve(earlier).peer)
        self.assertEqual(earlier.get("n"), 1)

    def test_a_new_group_from_a_removed_store(self):
        phone, fresh = self.ana.clone("phone"), Store(self, "fresh")
        self.ana.run("log", "append", "diary", "hello")
        phone.run("pull", "ana")
        phone.run("member", "remove", "phone")
        fresh.run("init", "--from", "phone", "--name", "laptop")
        self.assertEqual(self.roles(fresh), {"laptop": "admin"})
        self.assertEqual(fresh.get("diary", "--entries"), self.ana.get("diary", "--entries"))
        self.assertNotEqual(fresh.status()["group"], self.ana.status()["group"])
        self.assertEqual(fresh.out("check"), "ok\n")
        self.assertIn("already", fresh.error("init", "--from", "ana"))
        self.assertIn("no store", Store(self, "other").error("init", "--from", "nowhere"))
        self.assertNotIn("other", self.files())
