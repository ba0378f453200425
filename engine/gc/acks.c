#include "engine/gc/acks.h"

#include "engine/dag/meta.h"
#include "engine/dag/walk.h"
#include "engine/merge/member_rows.h"
#include "engine/merge/protocol.h"
#include "engine/store/store.h"

#include <stdlib.h>

typedef struct ack {
    pl_ack_rank rank;
    pl_commit_ids heads;
    pl_version caps; /* For each writer on which the floor is lower, 1 more than how far it goes. */
    pl_id state;     /* From protocol 2 on. */
} ack;

/* The newest protocol goes as a cap on writer 0, which the first release ignores and passes on. */
static const pl_place speaks = {0, 0, PL_NEWEST_PROTOCOL};

static void dispose(ack *decoded)
{
    free(decoded->heads.items);
    pl_version_dispose(&decoded->caps);
}

static pleach_status malformed(void)
{
    return PL_FAIL(PLEACH_EPROTOCOL, "an acknowledgement is malformed");
}

static pleach_status decode(ack *out, pl_bytes record)
{
    pl_reader reader = pl_reader_of(record);
    *out = (ack){0};
    pl_read_into(&reader, &out->rank.device, sizeof out->rank.device);
    out->rank.commits = pl_read_varint(&reader);
    out->rank.floor_commits = pl_read_varint(&reader);
    PL_TRY(pl_commit_ids_read(&out->heads, &reader));
    PL_TRY(pl_version_read(&out->caps, &reader));
    out->rank.protocol = pl_version_reach(&out->caps, speaks);
    if (reader.rest.size > PL_SIGNATURE_SIZE) pl_read_into(&reader, &out->state, sizeof out->state);
    (void)pl_read_bytes(&reader, PL_SIGNATURE_SIZE);
    return pl_reader_finished(&reader) && out->heads.count ? PLEACH_OK : malformed();
}

pleach_status pl_ack_rank_of(pl_ack_rank *out, pl_bytes record)
{
    ack decoded;
    pleach_status rc = decode(&decoded, record);
    *out = decoded.rank;
    dispose(&decoded);
    return rc;
}

/* Fork numbers mean nothing to a peer, so a writer's lowest cap goes for all its chains. */
static pleach_status find_caps(pl_version *caps, const pl_chains *chains, const pl_version *floor)
{
    for (size_t i = 0; i < chains->count; i++) {
        const pl_chain *chain = &chains->items[i];
        pl_place cap = {chain->tip.id.writer, 0, chain->first};
        uint64_t reach = pl_version_reach(floor, pl_chain_place(chain, 0));
        if (reach >= chain->shared.id.sequence) continue;
        if (reach) cap.sequence = reach + 1;
        pl_place *last = caps->count ? &caps->items[caps->count - 1] : NULL;
        if (!last || last->writer != cap.writer)
            PL_TRY(PL_PUSH(caps, cap));
        else if (cap.sequence < last->sequence)
            *last = cap;
    }
    return PLEACH_OK;
}

/* The heads tie an acknowledgement to its group. */
pleach_status pl_ack_make(pl_buf *out, const pl_identity *identity, pl_view *view,
                          const pl_version *floor)
{
    uint8_t hash[PLEACH_HASH_SIZE], signature[PL_SIGNATURE_SIZE];
    pl_chains chains = {0};
    pl_version caps = {0};
    pleach_status rc = pl_chains_load(&chains, &view->tx);
    unsigned protocol = 1;
    if (rc == PLEACH_OK) rc = find_caps(&caps, &chains, floor);
    if (rc == PLEACH_OK) rc = pl_version_raise(&caps, speaks);
    if (rc == PLEACH_OK) rc = pl_protocol_of(&protocol, &view->state.rows.tree);
    pl_buf_truncate(out, 0);
    pl_buf_put(out, &identity->device, sizeof identity->device);
    pl_buf_put_varint(out, view->target.commits);
    pl_buf_put_varint(out, pl_chains_excess(&chains, floor, NULL));
    pl_commit_ids_write(out, &view->target.heads);
    pl_version_write(out, &caps);
    if (protocol > 1) pl_buf_put_bytes(out, pl_id_bytes(&view->target.root));
    pl_version_dispose(&caps);
    free(chains.items);
    PL_TRY(rc);
    pl_hash_pair(hash, pl_buf_bytes(out), PL_NO_KEY);
    pl_sign(signature, identity, PL_SIGNS_ACK, hash);
    pl_buf_put(out, signature, sizeof signature);
    return pl_buf_status(out);
}

static pleach_status verify(pl_bytes record, void *unused)
{
    uint8_t hash[PLEACH_HASH_SIZE];
    pl_ack_rank rank;
    (void)unused;
    PL_TRY(pl_ack_rank_of(&rank, record));
    if (record.size < PL_SIGNATURE_SIZE) return malformed();
    record.size -= PL_SIGNATURE_SIZE;
    pl_hash_pair(hash, record, PL_NO_KEY);
    if (pl_is_signed(record.data + record.size, &rank.device, PL_SIGNS_ACK, hash)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "an acknowledgement is wrongly signed");
}

pleach_status pl_acked_load(pl_acked *out, pl_kv_txn *tx, const pl_device *device)
{
    pl_bytes stored;
    *out = (pl_acked){0};
    PL_TRY(pl_meta_get(&stored, tx, PL_META_ACK, pl_bytes_of(device, sizeof *device)));
    if (!stored.data) return PLEACH_OK;
    pl_reader reader = pl_reader_of(stored);
    out->record = pl_read_sized(&reader);
    PL_TRY(pl_version_read(&out->held, &reader));
    PL_TRY(pl_version_read(&out->floor, &reader));
    return pl_meta_parsed(&reader, "an acknowledgement");
}

pleach_status pl_acked_protocol(unsigned *out, pl_kv_txn *tx, const pl_device *device)
{
    pl_acked acked;
    pl_ack_rank rank = {0};
    pleach_status rc = pl_acked_load(&acked, tx, device);
    if (rc == PLEACH_OK && acked.record.size)
        rc = pl_as_damage(pl_ack_rank_of(&rank, acked.record));
    *out = rank.protocol > 1 ? (unsigned)rank.protocol : 1;
    pl_acked_dispose(&acked);
    return rc;
}

pleach_status pl_ack_vouches(bool *out, pl_device *signer, pl_bytes record, const pl_target *target)
{
    ack decoded;
    pleach_status rc = decode(&decoded, record);
    *out = rc == PLEACH_OK && pl_id_equal(&decoded.state, &target->root) &&
           pl_commit_ids_equal(&decoded.heads, &target->heads);
    *signer = decoded.rank.device;
    dispose(&decoded);
    if (*out) rc = verify(record, NULL);
    *out &= rc == PLEACH_OK;
    return rc == PLEACH_EPROTOCOL ? PLEACH_OK : rc;
}

void pl_acked_dispose(pl_acked *acked)
{
    pl_version_dispose(&acked->held);
    pl_version_dispose(&acked->floor);
}

static pleach_status can_count(bool *out, pl_kv_txn *tx, const ack *heard)
{
    pl_target target;
    pl_member member = {0};
    for (size_t i = 0; i < heard->heads.count; i++) {
        pl_found found;
        PL_TRY(pl_dag_find(&found, tx, &heard->heads.items[i]));
        if (!(*out = found.is_shared && !found.is_guess)) return PLEACH_OK;
    }
    pleach_status rc = pl_target_load(&target, tx, PL_REF(PL_MAIN_REF));
    if (rc == PLEACH_OK)
        rc = pl_member_by_device(&member, &(pl_tree){tx, target.root, NULL}, &heard->rank.device);
    *out = pl_is_member(&member);
    pl_target_dispose(&target);
    return rc;
}

/* Promises stay made, so both versions only grow. */
static pleach_status keep(pl_kv_txn *tx, pl_acked *acked, const ack *heard, pl_bytes record)
{
    pl_buf stored = {0};
    PL_TRY(pl_version_close(&acked->held, tx, &heard->heads, 0));
    for (size_t i = 0; i < acked->held.count; i++) {
        pl_place place = acked->held.items[i];
        uint64_t cap = pl_version_reach(&heard->caps, (pl_place){place.writer, 0, 0});
        if (cap && cap <= place.sequence) place.sequence = cap - 1;
        PL_TRY(pl_version_raise(&acked->floor, place));
    }
    pl_buf_put_sized(&stored, record);
    pl_version_write(&stored, &acked->held);
    pl_version_write(&stored, &acked->floor);
    return pl_meta_put_buf(tx, PL_META_ACK, pl_bytes_of(record.data, sizeof(pl_device)), &stored);
}

pleach_status pl_ack_receive(bool *kept, pl_kv_txn *tx, const pl_device *self, pl_bytes record)
{
    ack heard;
    pl_acked acked = {0};
    pl_ack_rank known = {0};
    pleach_status rc = decode(&heard, record);
    if (rc == PLEACH_OK) rc = pl_acked_load(&acked, tx, &heard.rank.device);
    if (rc == PLEACH_OK && acked.record.size)
        rc = pl_as_damage(pl_ack_rank_of(&known, acked.record));
    *kept = rc == PLEACH_OK && pl_ack_outranks(&heard.rank, &known) &&
            !pl_device_equal(&heard.rank.device, self);
    if (*kept) rc = can_count(kept, tx, &heard);
    if (*kept && rc == PLEACH_OK) rc = verify(record, NULL);
    if (*kept && rc == PLEACH_OK) rc = keep(tx, &acked, &heard, record);
    dispose(&heard);
    pl_acked_dispose(&acked);
    return rc;
}

typedef struct visitor {
    pl_ack_fn visit;
    void *context;
} visitor;

static pleach_status visit_record(pl_record stored, void *context)
{
    const visitor *inner = context;
    pl_reader reader = pl_reader_of(stored.value);
    return pl_as_damage(inner->visit(pl_read_sized(&reader), inner->context));
}

pleach_status pl_acks_each(pl_kv_txn *tx, pl_ack_fn visit, void *context)
{
    return pl_meta_each(tx, PL_META_ACK, PL_NO_KEY, visit_record, &(visitor){visit, context});
}

typedef struct search {
    pl_kv_txn *tx;
    pl_place place;
    bool is_held;
} search;

static pleach_status look_in(pl_bytes record, void *context)
{
    search *s = context;
    pl_ack_rank rank;
    pl_acked acked;
    PL_TRY(pl_ack_rank_of(&rank, record));
    pleach_status rc = pl_acked_load(&acked, s->tx, &rank.device);
    s->is_held |= pl_version_has(&acked.held, s->place);
    pl_acked_dispose(&acked);
    return rc;
}

pleach_status pl_acks_hold(bool *out, pl_kv_txn *tx, pl_place place)
{
    search s = {tx, place, false};
    pleach_status rc = pl_acks_each(tx, look_in, &s);
    *out = s.is_held;
    return rc;
}

pleach_status pl_acks_check(pl_kv_txn *tx)
{
    return pl_acks_each(tx, verify, NULL);
}

static pleach_status member_holds(bool *out, pleach *snapshot, const char *name,
                                  const pleach_commit_id *commit)
{
    pl_kv_txn *tx = &snapshot->view->tx;
    pl_member member;
    pl_found found;
    pl_acked acked;
    PL_TRY(pl_member_by_name(&member, snapshot->tree, name));
    PL_TRY(pl_dag_find(&found, tx, commit));
    *out = !commit->sequence || found.place.sequence;
    if (!found.place.sequence ||
        pl_device_equal(&member.device, &pl_store_identity(snapshot->store)->device))
        return PLEACH_OK;
    pleach_status rc = pl_acked_load(&acked, tx, &member.device);
    *out = pl_version_has(&acked.held, found.place);
    pl_acked_dispose(&acked);
    return rc;
}

pleach_status pleach_member_holds(bool *out, pleach *store, const char *member,
                                  const pleach_commit_id *commit)
{
    pleach *snapshot;
    *out = false;
    PL_TRY(pl_require_store(store));
    if (!commit) return PL_FAIL(PLEACH_EINVAL, "the commit is NULL");
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc = member_holds(out, snapshot, member, commit);
    if (rc != PLEACH_OK) *out = false;
    pl_handle_release(snapshot);
    return rc;
}
