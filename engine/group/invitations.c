#include "engine/group/invitations.h"

#include "engine/commit/clock.h"
#include "engine/dag/meta.h"
#include "engine/merge/protocol.h"
#include "engine/store/rows.h"
#include "engine/store/txn.h"

#include <sodium.h>
#include <stdlib.h>

#define MICROSECONDS 1000000

/* A spent invitation is remembered this long past its expiry, to say why it is refused. */
#define REMEMBERED ((uint64_t)7 * 24 * 3600 * MICROSECONDS)

/* Filed under the hash of the secret, so that the store holds no usable ticket. */
typedef struct invitation {
    pl_hash key;
    uint64_t expiry;
    uint8_t state; /* A pleach_invitation_state, but never expired. */
    pleach_role role;
    uint64_t start; /* 0 at protocol 1, where the first release may read the record. */
} invitation;

typedef PL_ARRAY(invitation) invitations;

static pleach_status collect(pl_record record, void *context)
{
    invitations *list = context;
    pl_reader key = pl_reader_of(record.key), reader = pl_reader_of(record.value);
    invitation found;
    pl_read_into(&key, &found.key, sizeof found.key);
    found.expiry = pl_read_varint(&reader);
    found.state = pl_read_byte(&reader);
    found.role = reader.rest.size ? pl_read_byte(&reader) : PLEACH_ADMIN;
    found.start = reader.rest.size ? pl_read_varint(&reader) : 0;
    PL_TRY(pl_meta_parsed(&reader, "an invitation"));
    return PL_PUSH(list, found);
}

static pleach_invitation_state state_of(const invitation *one)
{
    if (one->state)
        return one->state == PLEACH_INVITATION_REVOKED ? PLEACH_INVITATION_REVOKED
                                                       : PLEACH_INVITATION_USED;
    /* One that a clock in the future has made would otherwise stay open until then. */
    uint64_t now = pl_wall_clock();
    return now < one->expiry && now + REMEMBERED >= one->start ? PLEACH_INVITATION_OPEN
                                                               : PLEACH_INVITATION_EXPIRED;
}

static pl_hash key_of(const uint8_t secret[PL_SECRET_SIZE])
{
    pl_hash key;
    pl_hash_pair(key.bytes, pl_bytes_of(secret, PL_SECRET_SIZE), PL_NO_KEY);
    return key;
}

static void write_id(char out[PLEACH_INVITATION_ID_SIZE], pl_hash key)
{
    sodium_bin2hex(out, PLEACH_INVITATION_ID_SIZE, key.bytes, PLEACH_INVITATION_ID_SIZE / 2);
}

void pl_invitation_id(char out[PLEACH_INVITATION_ID_SIZE], const pl_invitation *of)
{
    write_id(out, key_of(of->secret));
}

static pleach_status save(pl_kv_txn *tx, void *context)
{
    const invitation *saved = context;
    pl_buf record = {0};
    pl_buf_put_varint(&record, saved->expiry);
    pl_buf_put_byte(&record, saved->state);
    if (saved->start) pl_buf_put_byte(&record, (uint8_t)saved->role);
    if (saved->start) pl_buf_put_varint(&record, saved->start);
    return pl_meta_put_buf(tx, PL_META_INVITATION, pl_bytes_of(&saved->key, sizeof saved->key),
                           &record);
}

static pleach_status save_and_prune(pl_kv_txn *tx, void *context)
{
    invitations all = {0};
    pl_target main;
    uint64_t now = pl_wall_clock();
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    if (main.time < now) now = main.time; /* So that a wrong clock alone drops none. */
    pl_target_dispose(&main);
    if (rc == PLEACH_OK) rc = pl_meta_each(tx, PL_META_INVITATION, PL_NO_KEY, collect, &all);
    for (size_t i = 0; i < all.count && rc == PLEACH_OK; i++)
        if (all.items[i].expiry + REMEMBERED < now)
            rc = pl_meta_delete(tx, PL_META_INVITATION,
                                pl_bytes_of(&all.items[i].key, sizeof(pl_hash)));
    free(all.items);
    return rc == PLEACH_OK ? save(tx, context) : rc;
}

pleach_status pl_invitation_new(pl_invitation *out, pleach *store, unsigned valid_seconds,
                                pleach_role role)
{
    invitation made = {.expiry = pl_wall_clock() + (uint64_t)valid_seconds * MICROSECONDS,
                       .role = role};
    pleach *snapshot;
    pl_hash group;
    bool found;
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc = pl_require_may_admit(snapshot, role);
    unsigned protocol = 1;
    if (rc == PLEACH_OK) rc = pl_group_load(&group, &found, &snapshot->view->tx);
    if (rc == PLEACH_OK) rc = pl_protocol_of(&protocol, snapshot->tree);
    if (protocol > 1) made.start = pl_wall_clock() | 1;
    pl_handle_release(snapshot);
    PL_TRY(rc);
    memcpy(out->group, &group, sizeof group);
    randombytes_buf(out->secret, sizeof out->secret);
    made.key = key_of(out->secret);
    return pl_store_write(store->store, save_and_prune, &made, NULL);
}

pleach_status pl_invitations_open(bool *out, pl_kv_txn *tx)
{
    invitations all = {0};
    pleach_status rc = pl_meta_each(tx, PL_META_INVITATION, PL_NO_KEY, collect, &all);
    *out = false;
    for (size_t i = 0; i < all.count; i++)
        if (state_of(&all.items[i]) == PLEACH_INVITATION_OPEN) *out = true;
    free(all.items);
    return rc;
}

static pleach_status find_usable(invitation *wanted, pl_kv_txn *tx)
{
    invitations found = {0};
    pleach_status rc = pl_meta_each(tx, PL_META_INVITATION,
                                    pl_bytes_of(&wanted->key, sizeof wanted->key), collect, &found);
    if (found.count) *wanted = found.items[0];
    free(found.items);
    PL_TRY(rc);
    if (!found.count) return PL_FAIL(PLEACH_EREFUSED, "the ticket is not known here");
    pleach_invitation_state state = state_of(wanted);
    if (state == PLEACH_INVITATION_OPEN) return PLEACH_OK;
    return PL_FAIL(PLEACH_EREFUSED, "the ticket %s",
                   state == PLEACH_INVITATION_USED      ? "was already used"
                   : state == PLEACH_INVITATION_REVOKED ? "was revoked"
                                                        : "has expired");
}

pleach_status pl_invitation_redeem(pl_store *store, const uint8_t secret[PL_SECRET_SIZE],
                                   const pl_candidate *candidate)
{
    invitation redeemed = {.key = key_of(secret)};
    pl_write write;
    pl_kv_txn tx;
    /* A first look keeps a caller without a ticket from waiting for the write lock. */
    PL_TRY(pl_kv_begin_read(&tx, pl_store_kv(store)));
    pleach_status rc = find_usable(&redeemed, &tx);
    pl_kv_txn_end(&tx);
    PL_TRY(rc);
    PL_TRY(pl_write_begin(&write, pl_store_handle(store)));
    rc = find_usable(&redeemed, &write.txn->view->tx);
    if (rc == PLEACH_OK) rc = pl_member_add(write.txn, candidate, redeemed.role);
    redeemed.state = PLEACH_INVITATION_USED;
    write.txn->txn.also = save;
    write.txn->txn.also_context = &redeemed;
    return pl_write_end(&write, rc);
}

static int by_expiry(const void *a, const void *b)
{
    return pl_compare_u64(&((const invitation *)a)->expiry, &((const invitation *)b)->expiry);
}

pleach_status pleach_invitations_each(pleach *store, pleach_invitation_fn callback, void *context)
{
    invitations all = {0};
    pl_kv_txn tx;
    if (!callback) return PL_FAIL(PLEACH_EINVAL, "the callback is NULL");
    PL_TRY(pl_require_main(store));
    PL_TRY(pl_kv_begin_read(&tx, pl_store_kv(store->store)));
    pleach_status rc = pl_meta_each(&tx, PL_META_INVITATION, PL_NO_KEY, collect, &all);
    pl_kv_txn_end(&tx);
    if (all.count) qsort(all.items, all.count, sizeof *all.items, by_expiry);
    for (size_t i = 0; i < all.count && rc == PLEACH_OK; i++) {
        pleach_invitation listed = {.expiry = all.items[i].expiry,
                                    .state = state_of(&all.items[i]),
                                    .role = all.items[i].role};
        write_id(listed.id, all.items[i].key);
        if (!callback(&listed, context)) break;
    }
    free(all.items);
    return rc;
}

static pleach_status revoke_matching(pl_kv_txn *tx, void *context)
{
    const char *wanted = context;
    invitations all = {0};
    bool is_found = !wanted;
    pleach_status rc = pl_meta_each(tx, PL_META_INVITATION, PL_NO_KEY, collect, &all);
    for (size_t i = 0; i < all.count && rc == PLEACH_OK; i++) {
        invitation *one = &all.items[i];
        char id[PLEACH_INVITATION_ID_SIZE];
        write_id(id, one->key);
        if (wanted && strcmp(id, wanted) != 0) continue;
        is_found = true;
        if (one->state != PLEACH_INVITATION_USED) {
            one->state = PLEACH_INVITATION_REVOKED; /* An expired one too: clocks go back. */
            rc = save(tx, one);
        } else if (wanted) {
            rc = PL_FAIL(PLEACH_EEXISTS, "the ticket was already used: remove that member instead");
        }
    }
    free(all.items);
    if (rc != PLEACH_OK || is_found) return rc;
    return PL_FAIL(PLEACH_ENOTFOUND, "this store has no such invitation");
}

/* Under the write lock, so that a join which has begun to use the ticket ends first. */
pleach_status pl_invitations_revoke(pleach *store, const char *id)
{
    PL_TRY(pl_require_main(store));
    return pl_store_write_alone(store->store, revoke_matching, (void *)id);
}
