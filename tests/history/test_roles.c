/* What receivers take from devices whose library is another: one that ignores roles, or a newer. */
#include "tests/support/support.h"

#include "engine/dag/ref.h"
#include "engine/members/standing.h"
#include "engine/merge/state.h"
#include "engine/store/rows.h"
#include "engine/store/store.h"
#include "engine/store/txn.h"
#include "tests/support/groups.h"
#include "tests/support/net_node.h"

typedef pleach_status (*route)(pleach *into, pleach *from);

static pleach_status by_pull(pleach *into, pleach *from)
{
    return pleach_pull(into, from, NULL);
}

static pleach_status by_bundle(pleach *into, pleach *from)
{
    return carry_bundle(into, from, false);
}

static pleach_status by_full_bundle(pleach *into, pleach *from)
{
    return carry_bundle(into, from, true);
}

static const route routes[] = {by_pull, exchange, by_bundle, by_full_bundle};

static void expect_on_every_route(pleach *into, pleach *from, pleach_status status,
                                  const char *words)
{
    for (size_t i = 0; i < sizeof routes / sizeof *routes; i++)
        FAILS(routes[i](into, from), status, words);
    OK(pleach_check(into));
}

static void write_regardless(pleach *store, const char *script)
{
    pleach *txn;
    OK(pl_txn_begin(&txn, store->store));
    play(txn, script);
    OK(pleach_commit(txn, NULL));
}

/* A change by which `store` makes itself an admin, resting on the change at `grant`. */
static void forge_promotion(pl_buf *key, pl_buf *value, const pleach *txn, size_t grant)
{
    const pl_identity *self = pl_store_identity(txn->store);
    const pl_commit *commit = &txn->txn.commit;
    pl_roster roster;
    OK(pl_roster_load(&roster, txn->tree));
    size_t own = pl_roster_first_of(&roster, &self->device);
    const pl_roster_entry *entries = roster.entries.items;
    pl_member_change change = {
        .event = PL_ROLE_CHANGE,
        .subject = entries[own].change.subject,
        .grant = entries[grant].change.id,
        .admission = entries[own].change.id,
        .parents = pl_bytes_of(&entries[roster.entries.count - 1].change.id, sizeof(pl_change_id))};
    change.subject.role = PLEACH_ADMIN;
    change.subject.writer = commit->id.writer;
    change.subject.dot = (pl_dot){commit->id.sequence, commit->salt};
    OK(pl_change_sign(key, value, &change, commit->time, self));
    pl_roster_dispose(&roster);
}

static void commit_row(pleach *txn, pl_buf *key, pl_buf *value)
{
    OK(pl_row_create(txn, pl_buf_bytes(key), pl_buf_bytes(value)));
    OK(pleach_commit(txn, NULL));
    pl_buf_dispose(key);
    pl_buf_dispose(value);
}

static void a_readers_commit_is_taken_by_nobody(void **state)
{
    pleach *ana = found_group("ana"), *kiosk = clone_as(ana, "kiosk", PLEACH_READER);
    (void)state;
    FAILS(pleach_counter_add(kiosk, "n", 1), PLEACH_EREFUSED, "is a reader");
    write_regardless(kiosk, "add n 1");
    expect_on_every_route(ana, kiosk, PLEACH_EREFUSED, "may only read");
    EXPECT(ana, "n", "absent");
}

static void a_writer_cannot_sign_itself_into_an_admin(void **state)
{
    pleach *ana = found_group("ana"), *txn;
    (void)state;
    for (size_t grant = 0; grant < 2; grant++) { /* The founder's, and its own admission. */
        pleach *ben = clone_as(ana, grant ? "bob" : "ben", PLEACH_WRITER);
        pl_buf key = {0}, value = {0};
        FAILS(pleach_member_remove(ben, "ana"), PLEACH_EREFUSED, "only an admin");
        OK(pleach_begin(&txn, ben));
        forge_promotion(&key, &value, txn, 2 * grant);
        commit_row(txn, &key, &value);
        expect_on_every_route(ana, ben, PLEACH_EPROTOCOL, "is no admin");
    }
    expect_members(ana, "ana:admin ben:writer bob:writer");
}

static void a_writer_cannot_change_the_members_as_protocol_1_did(void **state)
{
    pleach *ana = found_at_protocol_1("ana"), *txn;
    pl_buf key = {0}, value = {0};
    pl_roster roster;
    (void)state;
    OK(pleach_upgrade(ana));
    pleach *ben = clone_as(ana, "ben", PLEACH_WRITER);
    OK(pleach_begin(&txn, ben));
    OK(pl_roster_load(&roster, txn->tree));
    OK(pl_change_encode_unsigned(&key, &value, &roster.entries.items[1].change.subject));
    pl_roster_dispose(&roster);
    commit_row(txn, &key, &value);
    FAILS(by_pull(ana, ben), PLEACH_EPROTOCOL, "is no admin");
    expect_members(ana, "ana:admin ben:writer");
}

static void a_demoted_devices_writes_come_only_through_a_writer(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_as(ana, "ben", PLEACH_WRITER);
    pleach *cleo = clone_as(ana, "cleo", PLEACH_WRITER), *hub = clone_as(ana, "hub", PLEACH_READER);
    (void)state;
    settle((pleach *[]){ana, ben, cleo, hub}, 4);
    OK(pleach_member_set_role(ana, "ben", PLEACH_READER));
    play(ana, "add n 1");
    play(ben, "add n 10");
    pull(hub, ben);
    pull(cleo, ben);
    expect_on_every_route(ana, ben, PLEACH_EREFUSED, "may no longer write");
    expect_on_every_route(ana, hub, PLEACH_EREFUSED, "may no longer write");
    EXPECT(ana, "n", "1");
    EXPECT(ben, "n", "11"); /* It goes on reading. */

    pull(ana, cleo);
    EXPECT(ana, "n", "11");
    settle((pleach *[]){ana, ben, cleo, hub}, 4);
}

static void a_reader_passes_them_on_once_a_writer_has_built_on_them(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_as(ana, "ben", PLEACH_WRITER);
    pleach *cleo = clone_as(ana, "cleo", PLEACH_WRITER), *hub = clone_as(ana, "hub", PLEACH_READER);
    (void)state;
    settle((pleach *[]){ana, ben, cleo, hub}, 4);
    OK(pleach_member_remove(ana, "ben"));
    set_noise(ben, "large", 20000); /* In many pieces. */
    play(ben, "add n 10");
    pull(hub, ben);
    pull(cleo, hub);
    play(cleo, "add n 1");
    pull(hub, cleo);
    OK(pleach_backup(ana, "copy"));
    OK(exchange(ana, hub));
    EXPECT(ana, "n", "11");
    pleach *copy = open_peer("copy", NULL);
    OK(by_full_bundle(copy, hub));
    EXPECT(copy, "n", "11");
}

static void a_link_takes_the_refused_writes_once_their_author_may_write_again(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_as(ana, "ben", PLEACH_WRITER);
    pleach_link *link;
    (void)state;
    OK(pleach_member_set_role(ana, "ben", PLEACH_READER));
    play(ben, "add n 10");
    OK(pleach_link_open(&link, ben, ana));
    FAILS(pleach_link_exchange(link, NULL), PLEACH_EREFUSED, "may no longer write");
    OK(pleach_member_set_role(ana, "ben", PLEACH_WRITER));
    OK(pleach_link_exchange(link, NULL));
    pleach_link_close(link);
    EXPECT(ana, "n", "10");
}

/* Ana's backup is behind what she and Ben have collected. */
static pleach *leave_backup_behind(pleach *ana, pleach *ben)
{
    settle((pleach *[]){ana, ben}, 2);
    OK(pleach_backup(ana, "backup"));
    play(ana, "add n 1");
    collect_everywhere((pleach *[]){ana, ben}, 2);
    return open_peer("backup", NULL);
}

typedef struct tampering {
    pl_bytes key, value; /* Without a value, the first row from `key` on is deleted. */
} tampering;

static pleach_status tamper(pl_kv_txn *tx, void *context)
{
    const tampering *edit = context;
    pl_target main;
    pl_state rows;
    pl_buf key = {0};
    OK(pl_target_load(&main, tx, PL_REF(PL_MAIN_REF)));
    pl_state_init(&rows, NULL, tx, &main);
    OK(pl_cursor_seek(&rows.cursor, edit->key));
    OK(pl_buf_assign(&key, edit->value.size ? edit->key : pl_cursor_key(&rows.cursor)));
    OK(edit->value.size ? pl_draft_put(&rows.rows, pl_buf_bytes(&key), edit->value)
                        : pl_draft_delete(&rows.rows, pl_buf_bytes(&key)));
    OK(pl_state_save(&main, &rows));
    OK(pl_target_save(tx, PL_REF(PL_MAIN_REF), &main));
    pl_state_dispose(&rows);
    pl_target_dispose(&main);
    pl_buf_dispose(&key);
    return PLEACH_OK;
}

static void expect_snapshot_refused(pleach *into, pleach *from, pleach_status status,
                                    const char *words)
{
    FAILS(by_pull(into, from), status, words);
    FAILS(by_full_bundle(into, from), status, words);
    EXPECT(into, "n", "absent");
    OK(pleach_check(into));
}

static void a_readers_snapshot_counts_with_a_writers_signature(void **state)
{
    pleach *ana = found_group("ana"), *hub = clone_as(ana, "hub", PLEACH_READER);
    pleach *backup = leave_backup_behind(ana, hub);
    (void)state;
    pull(backup, hub);
    EXPECT(backup, "n", "1");
}

static void a_readers_own_snapshot_takes_the_users_trust(void **state)
{
    pleach *ana = found_group("ana"), *hub = clone_as(ana, "hub", PLEACH_READER);
    pleach *backup = leave_backup_behind(ana, hub);
    (void)state;
    OK(pl_store_write(hub->store, tamper, &(tampering){0}, NULL));
    expect_snapshot_refused(backup, hub, PLEACH_EREFUSED, "no writer has signed");
    FAILS(exchange(backup, hub), PLEACH_EREFUSED, "pleach member trust hub");
    FAILS(pleach_member_trust(backup, "nobody"), PLEACH_ENOTFOUND, "no member");
    OK(pleach_member_trust(backup, "hub"));
    pull(backup, hub);
    assert_true(same_state(backup, hub));
}

static void plant_row(pleach *store, pleach *txn, pl_buf *key, pl_buf *value)
{
    pl_row_id_encode(key, pl_first_row_id(&txn->txn.commit));
    pleach_rollback(txn);
    OK(pl_store_write(store->store, tamper, &(tampering){pl_buf_bytes(key), pl_buf_bytes(value)},
                      NULL));
    pl_buf_dispose(key);
    pl_buf_dispose(value);
}

static void a_snapshot_cannot_add_an_unsigned_change(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_as(ana, "ben", PLEACH_WRITER), *txn;
    pleach *backup = leave_backup_behind(ana, ben);
    pl_buf key = {0}, value = {0};
    pl_roster roster;
    (void)state;
    OK(pleach_begin(&txn, ben));
    OK(pl_roster_load(&roster, txn->tree));
    OK(pl_change_encode_unsigned(&key, &value, &roster.entries.items[1].change.subject));
    pl_roster_dispose(&roster);
    plant_row(ben, txn, &key, &value);
    FAILS(by_pull(backup, ben), PLEACH_EPROTOCOL, "not signed");
    expect_members(backup, "ana:admin ben:writer");
}

static void a_snapshot_cannot_forge_an_admins_change(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_as(ana, "ben", PLEACH_WRITER), *txn;
    pleach *backup = leave_backup_behind(ana, ben);
    pl_buf key = {0}, value = {0};
    (void)state;
    OK(pleach_begin(&txn, ben));
    forge_promotion(&key, &value, txn, 0);
    /* It names the author after naming the subject. */
    const pl_device *own = &pl_store_identity(ben->store)->device;
    uint8_t *author = memmem(value.data + 20, value.size - 20, own, sizeof *own);
    assert_non_null(author);
    if (author) memcpy(author, &pl_store_identity(ana->store)->device, sizeof *own);
    plant_row(ben, txn, &key, &value);
    FAILS(by_pull(backup, ben), PLEACH_EPROTOCOL, "wrongly signed");
    expect_members(backup, "ana:admin ben:writer");
}

static void a_snapshot_cannot_leave_a_demotion_out(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben"), *snapshot;
    pl_buf key = {0};
    pl_roster roster;
    (void)state;
    OK(pleach_member_set_role(ana, "ben", PLEACH_WRITER));
    pleach *backup = leave_backup_behind(ana, ben);
    OK(pleach_snapshot(&snapshot, ben));
    OK(pl_roster_load(&roster, snapshot->tree));
    pl_buf_put_bytes(&key, pl_signed_changes);
    pl_buf_put(&key, &roster.entries.items[2].change.id, sizeof(pl_change_id));
    pl_roster_dispose(&roster);
    pleach_close(snapshot);
    OK(pl_store_write(ben->store, tamper, &(tampering){.key = pl_buf_bytes(&key)}, NULL));
    pl_buf_dispose(&key);
    expect_members(ben, "ana:admin ben:admin");
    expect_snapshot_refused(backup, ben, PLEACH_EPROTOCOL, "leaves out a change");
    expect_members(backup, "ana:admin ben:writer");
}

/* As a later release would: a presence row and a data row of type 20, at the path "m/x". */
static void write_unknown_type(pleach *store)
{
    pleach *txn;
    uint8_t key[] = {'m' + 2, PL_KEY_END, 'x' + 2, PL_KEY_END, PL_ROWS, 20 << 1};
    OK(pleach_begin(&txn, store));
    OK(pl_row_create(txn, pl_bytes_of(key, sizeof key), pl_bytes_of(NULL, 0)));
    key[sizeof key - 1]++;
    OK(pl_row_create(txn, pl_bytes_of(key, sizeof key), pl_bytes_of("anything", 8)));
    OK(pleach_commit(txn, NULL));
}

static bool note_type(const pleach_change *change, void *type)
{
    *(int *)type = change->type;
    return true;
}

static void an_unknown_type_is_stored_and_passed_on(void **state)
{
    pleach *ana = found_group("ana"), *ben = clone_peer(ana, "ben");
    pleach *cleo = clone_peer(ben, "cleo");
    pleach_type type;
    int changed = 0;
    (void)state;
    write_unknown_type(ana);
    play(ben, "add m/n 1");
    pull(ben, ana);
    OK(pleach_diff(ben, last_commit(ben), "main", "", note_type, &changed));
    assert_int_equal(changed, PLEACH_UNKNOWN);

    OK(by_bundle(cleo, ben));
    collect_everywhere((pleach *[]){ana, ben, cleo}, 3);
    pleach *dan = clone_peer(cleo, "dan");
    OK(pleach_check(dan));
    OK(pleach_type_of(&type, dan, "m/x"));
    assert_int_equal(type, PLEACH_UNKNOWN);
    FAILS(pleach_counter_add(dan, "m/x", 1), PLEACH_ETYPE, "of a type that is unknown");
    OK(pleach_remove(dan, "m/x"));
    pull(ana, dan);
    EXPECT(ana, "m", "{n:1}");
    OK(pleach_revert(dan, last_commit(dan)));
    OK(pleach_type_of(&type, dan, "m/x"));
    assert_int_equal(type, PLEACH_UNKNOWN);
}

static void at_protocol_1_an_unknown_type_is_refused(void **state)
{
    pleach *ana = found_at_protocol_1("ana"), *ben = clone_peer(ana, "ben");
    (void)state;
    write_unknown_type(ana);
    FAILS(by_pull(ben, ana), PLEACH_EPROTOCOL, "unknown type");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_readers_commit_is_taken_by_nobody),
        STORY(a_writer_cannot_sign_itself_into_an_admin),
        STORY(a_writer_cannot_change_the_members_as_protocol_1_did),
        STORY(a_demoted_devices_writes_come_only_through_a_writer),
        STORY(a_reader_passes_them_on_once_a_writer_has_built_on_them),
        STORY(a_link_takes_the_refused_writes_once_their_author_may_write_again),
        STORY(a_readers_snapshot_counts_with_a_writers_signature),
        STORY(a_readers_own_snapshot_takes_the_users_trust),
        STORY(a_snapshot_cannot_add_an_unsigned_change),
        STORY(a_snapshot_cannot_forge_an_admins_change),
        STORY(a_snapshot_cannot_leave_a_demotion_out),
        STORY(an_unknown_type_is_stored_and_passed_on),
        STORY(at_protocol_1_an_unknown_type_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
