#include "engine/transfer/fetch.h"

#include "engine/dag/dag.h"
#include "engine/dag/meta.h"
#include "engine/merge/member_rows.h"
#include "engine/store/store.h"
#include "engine/store/txn.h"

#include <stdlib.h>

#define OBJECTS_PER_REQUEST PL_TUNED(2048, 5)
#define TRANSFER_PINS_PER_WRITE PL_TUNED(16, 2)

typedef struct pl_part {
    pl_id id;
    struct pl_part *parent;
    size_t missing; /* Itself until it has arrived, and each child until that is stored. */
    pl_buf body;
    bool is_waiting; /* It has a record in the meta table. */
} pl_part;

/* Gives its parent. */
static pl_part *free_part(pl_part *part)
{
    pl_part *parent = part->parent;
    pl_buf_dispose(&part->body);
    free(part);
    return parent;
}

static void abandon(pl_part *part)
{
    while (part && --part->missing == 0)
        part = free_part(part);
}

void pl_fetch_dispose(pl_fetch *fetch)
{
    for (size_t i = 0; i < fetch->unasked.count; i++)
        abandon(fetch->unasked.items[i]);
    for (size_t i = fetch->arrived; i < fetch->asked.count; i++)
        abandon(fetch->asked.items[i]);
    free(fetch->unasked.items);
    free(fetch->asked.items);
    free(fetch->staging.reached.items);
    pl_manifest_dispose(&fetch->manifest);
    *fetch = (pl_fetch){0};
}

void pl_fetch_begin_write(pl_fetch *fetch, pl_kv_txn *tx)
{
    fetch->refcounts = (pl_refcounts){.tx = tx, .distrusts = true};
}

static pleach_status note_held(const pl_id *id, void *held)
{
    return pl_draft_put(held, pl_id_bytes(id), PL_NO_KEY);
}

/* `body` is borrowed until the write ends. */
static pleach_status add_to_transfer_pin(pl_fetch *fetch, const pl_id *id, pl_bytes body)
{
    pl_buf_put_bytes(&fetch->to_pin, pl_id_bytes(id));
    PL_TRY(pl_object_each_reference(id->bytes[0], body, note_held, &fetch->held));
    return pl_refcounts_offer(&fetch->refcounts, id, body);
}

static pleach_status leave_out_held(pl_fetch *fetch)
{
    pl_cursor cursor;
    pl_bytes all = pl_buf_bytes(&fetch->to_pin), held;
    pleach_status rc = PLEACH_OK;
    pl_cursor_init(&cursor, &fetch->held.tree);
    fetch->to_pin.size = 0;
    for (; all.size && rc == PLEACH_OK; all = pl_bytes_after(all, sizeof(pl_id))) {
        rc = pl_cursor_get(&held, &cursor, pl_bytes_of(all.data, sizeof(pl_id)));
        if (!held.data)
            memmove(pl_buf_extend(&fetch->to_pin, sizeof(pl_id)), all.data, sizeof(pl_id));
    }
    pl_cursor_dispose(&cursor);
    return rc;
}

static pleach_status store_transfer_pin(pl_fetch *fetch)
{
    pl_kv_txn *tx = fetch->refcounts.tx;
    pl_bytes known;
    pl_id id;
    PL_TRY(pl_buf_status(&fetch->to_pin));
    PL_TRY(leave_out_held(fetch));
    if (!fetch->to_pin.size) return PLEACH_OK;
    pl_object_id(&id, PL_CHUNK_LIST, pl_buf_bytes(&fetch->to_pin));
    PL_TRY(pl_meta_get(&known, tx, PL_META_TRANSFER_PIN, pl_id_bytes(&id)));
    if (known.data) return PLEACH_OK;
    PL_TRY(pl_refcounts_offer(&fetch->refcounts, &id, pl_buf_bytes(&fetch->to_pin)));
    PL_TRY(pl_refcounts_retain(&fetch->refcounts, &id));
    PL_TRY(pl_refcounts_commit(&fetch->refcounts));
    return pl_meta_put(tx, PL_META_TRANSFER_PIN, pl_id_bytes(&id), pl_bytes_of("", 1));
}

pleach_status pl_fetch_end_write(pl_fetch *fetch, pleach_status status)
{
    if (status == PLEACH_OK) status = store_transfer_pin(fetch);
    pl_refcounts_dispose(&fetch->refcounts);
    pl_buf_dispose(&fetch->to_pin);
    pl_draft_dispose(&fetch->held);
    return status;
}

static pleach_status take(pl_fetch *fetch, pl_part *part, pl_bytes body, bool has_waited);

/* What is here already goes into the transfer pin, or a local write could free it meanwhile. */
static pleach_status need(pl_fetch *fetch, pl_part *parent, const pl_id *id)
{
    pl_bytes here;
    PL_TRY(pl_kv_get(&here, fetch->refcounts.tx, PL_OBJECTS, pl_id_bytes(id)));
    if (here.data) {
        pl_buf_put_bytes(&fetch->to_pin, pl_id_bytes(id));
        return PLEACH_OK;
    }
    PL_TRY(pl_meta_get(&here, fetch->refcounts.tx, PL_META_WAITING_PART, pl_id_bytes(id)));
    pl_part *part = malloc(sizeof *part);
    if (!part || (!here.data && PL_PUSH(&fetch->unasked, part) != PLEACH_OK)) {
        free(part);
        return PL_NO_MEMORY();
    }
    *part = (pl_part){.id = *id, .parent = parent, .missing = 1};
    if (parent) parent->missing++;
    return here.data ? pl_as_damage(take(fetch, part, here, true)) : PLEACH_OK;
}

static pleach_status is_sender_behind(bool *out, pl_kv_txn *tx, const pl_manifest *manifest)
{
    pl_chains own = {0};
    pleach_status rc = pl_chains_load(&own, tx);
    *out = false;
    for (size_t i = 0; i < own.count && !*out; i++)
        *out = own.items[i].cut.id.sequence && !pl_manifest_find(manifest, &own.items[i].cut);
    free(own.items);
    return rc;
}

pleach_status pl_fetch_judge(pl_fetch *fetch, pl_kv_txn *tx)
{
    pl_precedence precedence = fetch->precedence;
    bool is_behind, sender_is_behind;
    PL_TRY(pl_manifest_is_needed(&fetch->is_needed, tx, &fetch->manifest, fetch->is_stuck));
    if (!fetch->is_needed) return PLEACH_OK;
    /* Unlike a commit, a state transfer has only its sender's word for it. */
    PL_TRY(pl_admit_source(tx, fetch->source));
    PL_TRY(pl_manifest_has_more(&is_behind, tx, &fetch->manifest, PL_COLLECTED));
    PL_TRY(is_sender_behind(&sender_is_behind, tx, &fetch->manifest));
    fetch->install.manifest = &fetch->manifest;
    fetch->install.source = fetch->source;
    fetch->install.may_commit =
        precedence == PL_SOLE ||
        (is_behind != sender_is_behind || precedence == PL_IF_BEHIND ? is_behind
                                                                     : precedence == PL_FIRST);
    fetch->install.may_commit &= precedence != PL_LAST;
    return sender_is_behind && !fetch->install.may_commit ? pl_history_is_gone() : PLEACH_OK;
}

pleach_status pl_fetch_take_manifest(pl_fetch *fetch, pl_bytes encoded)
{
    const pl_target *main = &fetch->manifest.main;
    if (main->commits) return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot has two manifests");
    PL_TRY(pl_manifest_read(&fetch->manifest, encoded));
    PL_TRY(pl_fetch_judge(fetch, fetch->refcounts.tx));
    if (!fetch->is_needed) return PLEACH_OK;
    if (!pl_id_is_empty(&main->merge_history)) PL_TRY(need(fetch, NULL, &main->merge_history));
    return need(fetch, NULL, &main->root);
}

typedef struct arrival {
    pl_fetch *fetch;
    pl_part *part;
} arrival;

static pleach_status check_child(const pl_id *id, void *parent_kind)
{
    uint8_t kind = *(const uint8_t *)parent_kind, child = id->bytes[0];
    bool fits = kind == 0 ? child == PL_CHUNK || child == PL_CHUNK_LIST || pl_is_rope_kind(child)
                : kind == PL_CHUNK_LIST ? child == PL_CHUNK
                                        : child == kind - 1;
    return fits ? PLEACH_OK : PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's tree is malformed");
}

static pleach_status verify(pl_fetch *fetch, const pl_id *id, pl_bytes body)
{
    uint8_t kind = id->bytes[0];
    pl_node *node = NULL;
    bool matches;
    pleach_status rc = pl_object_verify(&matches, kind < PL_CHUNK ? &node : NULL, id, body);
    if (rc == PLEACH_OK && (!matches || !body.size))
        rc = PL_FAIL(PLEACH_EPROTOCOL, "a part of a snapshot does not match its hash");
    if (node && kind == 0) fetch->rows += node->count;
    pl_node_release(node);
    if (rc == PLEACH_OK) rc = pl_object_each_reference(kind, body, check_child, &kind);
    return rc == PLEACH_ECORRUPT ? PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's tree is malformed") : rc;
}

static pleach_status need_child(const pl_id *id, void *context)
{
    const arrival *parent = context;
    return need(parent->fetch, parent->part, id);
}

static pleach_status examine(pl_fetch *fetch, pl_part *part, pl_bytes body)
{
    PL_TRY(verify(fetch, &part->id, body));
    PL_TRY(pl_buf_assign(&part->body, body));
    return pl_object_each_reference(part->id.bytes[0], pl_buf_bytes(&part->body), need_child,
                                    &(arrival){fetch, part});
}

pleach_status pl_fetch_take_unasked(pl_fetch *fetch, const pl_id *id, pl_bytes body)
{
    if (id->bytes[0] > PL_CHUNK_LIST)
        return PL_FAIL(PLEACH_EPROTOCOL, "a snapshot's tree is malformed");
    PL_TRY(verify(fetch, id, body));
    return add_to_transfer_pin(fetch, id, body);
}

static pleach_status store_part(pl_fetch *fetch, const pl_part *part)
{
    pl_bytes copy = pl_buf_bytes(&part->body);
    if (part->is_waiting)
        PL_TRY(pl_meta_delete(fetch->refcounts.tx, PL_META_WAITING_PART, pl_id_bytes(&part->id)));
    copy.data = pl_arena_copy(&fetch->refcounts.arena, copy);
    return copy.data ? add_to_transfer_pin(fetch, &part->id, copy) : PL_NO_MEMORY();
}

/* A part that must wait for its children is recorded meanwhile. Otherwise connections that end
 * before they reach a leaf would each start from the root. */
static pleach_status take(pl_fetch *fetch, pl_part *part, pl_bytes body, bool has_waited)
{
    pleach_status rc = examine(fetch, part, body);
    part->is_waiting = has_waited || part->missing > 1;
    if (rc == PLEACH_OK && part->is_waiting && !has_waited)
        rc = pl_meta_put(fetch->refcounts.tx, PL_META_WAITING_PART, pl_id_bytes(&part->id), body);
    for (; part && --part->missing == 0; part = free_part(part))
        if (rc == PLEACH_OK) rc = store_part(fetch, part);
    return rc;
}

pleach_status pl_fetch_take_object(pl_fetch *fetch, pl_bytes body)
{
    if (fetch->arrived == fetch->asked.count)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer sends a part of a snapshot unasked");
    return take(fetch, fetch->asked.items[fetch->arrived++], body, false);
}

pleach_status pl_fetch_start_history(pl_kv_txn *tx, void *fetch)
{
    return pl_staging_start(&((pl_fetch *)fetch)->staging, tx, &((pl_fetch *)fetch)->manifest);
}

/* The latest found are asked for first, so that few parents wait in memory. */
pleach_status pl_fetch_next(pl_ids *out, pl_fetch *fetch, size_t most)
{
    if (fetch->arrived < fetch->asked.count || !fetch->manifest.main.commits)
        return PL_FAIL(PLEACH_EPROTOCOL, "the peer did not send its snapshot");
    out->count = fetch->arrived = fetch->asked.count = 0;
    while (fetch->unasked.count && out->count < most && out->count < OBJECTS_PER_REQUEST) {
        pl_part *part = fetch->unasked.items[fetch->unasked.count - 1];
        PL_TRY(PL_PUSH(out, part->id));
        PL_TRY(PL_PUSH(&fetch->asked, part));
        fetch->unasked.count--;
    }
    return PLEACH_OK;
}

static pleach_status list_transfer_pin(pl_record record, void *context)
{
    pl_ids *ids = context;
    pl_reader reader = pl_reader_of(record.key);
    pl_id id;
    pl_read_into(&reader, &id, sizeof id);
    PL_TRY(pl_meta_parsed(&reader, "a snapshot"));
    return PL_PUSH(ids, id);
}

pleach_status pl_transfer_pins_list(pl_ids *out, pl_kv_txn *tx)
{
    return pl_meta_each(tx, PL_META_TRANSFER_PIN, PL_NO_KEY, list_transfer_pin, out);
}

static pleach_status release_some(pl_kv_txn *tx, void *are_left)
{
    pl_ids transfer_pins = {0};
    pleach_status rc = pl_transfer_pins_list(&transfer_pins, tx);
    tx->frees = true;
    *(bool *)are_left = transfer_pins.count > TRANSFER_PINS_PER_WRITE;
    for (size_t i = 0; i < transfer_pins.count && i < TRANSFER_PINS_PER_WRITE && rc == PLEACH_OK;
         i++) {
        rc = pl_meta_delete(tx, PL_META_TRANSFER_PIN, pl_id_bytes(&transfer_pins.items[i]));
        if (rc == PLEACH_OK) rc = pl_root_move(&transfer_pins.items[i], tx, &(pl_id){{0}});
    }
    free(transfer_pins.items);
    return rc == PLEACH_OK ? pl_meta_delete_all(tx, PL_META_WAITING_PART, PL_NO_KEY) : rc;
}

pleach_status pl_transfer_pins_release(pl_store *store)
{
    for (bool are_left = true; are_left;)
        PL_TRY(pl_store_write(store, release_some, &are_left, NULL));
    return PLEACH_OK;
}

typedef struct finishing {
    pl_fetch *fetch;
    pl_store *store;
} finishing;

static pleach_status require_here(pl_kv_txn *tx, const pl_id *root)
{
    pl_bytes body;
    PL_TRY(pl_kv_get(&body, tx, PL_OBJECTS, pl_id_bytes(root)));
    if (body.data || pl_id_is_empty(root)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EUNREACHABLE,
                   "a part of the snapshot was collected meanwhile: sync again");
}

/* No member would take a reader's commit. */
static pleach_status forbid_resolution_to_reader(pl_install *install, pl_kv_txn *tx,
                                                 const pl_store *store)
{
    pl_target main;
    pl_member self = {0};
    pleach_status rc = pl_target_load(&main, tx, PL_REF(PL_MAIN_REF));
    if (rc == PLEACH_OK)
        rc = pl_member_by_device(&self, &(pl_tree){tx, main.root, NULL},
                                 &pl_store_identity(store)->device);
    install->may_commit &= self.role != PLEACH_READER && self.top_role != PLEACH_READER;
    pl_target_dispose(&main);
    return rc;
}

static pleach_status install_if_needed(pl_kv_txn *tx, void *context)
{
    const finishing *job = context;
    const pl_manifest *manifest = &job->fetch->manifest;
    PL_TRY(pl_fetch_judge(job->fetch, tx));
    if (!job->fetch->is_needed) return pl_staging_discard(tx);
    PL_TRY(forbid_resolution_to_reader(&job->fetch->install, tx, job->store));
    PL_TRY(require_here(tx, &manifest->main.root));
    PL_TRY(require_here(tx, &manifest->main.merge_history));
    PL_TRY(pl_staging_require_all(&job->fetch->staging, tx, manifest));
    return pl_install_transfer(&job->fetch->install, tx, job->store);
}

pleach_status pl_fetch_finish(pl_fetch *fetch, pl_store *store, pleach_progress *progress)
{
    if (!fetch->is_needed) return PLEACH_OK;
    PL_TRY(pl_store_write_alone(store, install_if_needed, &(finishing){fetch, store}));
    progress->healed |= fetch->is_needed && fetch->install.has_diverged;
    if (fetch->install.tag[0]) memcpy(progress->kept, fetch->install.tag, sizeof progress->kept);
    return pl_transfer_pins_release(store);
}
