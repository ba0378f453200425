#include "engine/acks.h"

#include "engine/log.h"
#include "engine/meta.h"
#include "engine/store.h"
#include "engine/walk.h"

#include <stdlib.h>

void pl_ack_dispose(pl_ack *ack)
{
    free(ack->heads.items);
    *ack = (pl_ack){0};
}

pleach_status pl_ack_decode(pl_ack *out, pl_bytes record)
{
    pl_reader reader = pl_reader_of(record);
    *out = (pl_ack){0};
    pl_read_into(&reader, &out->device, sizeof out->device);
    out->commits = pl_read_varint(&reader);
    PL_TRY(pl_commit_ids_read(&out->heads, &reader));
    (void)pl_read_bytes(&reader, PL_SIGNATURE_SIZE);
    if (pl_reader_finished(&reader) && out->heads.count) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "an acknowledgement is malformed");
}

/* The heads tie an acknowledgement to its group. */
pleach_status pl_ack_make(pl_buf *out, const pl_identity *identity, pl_view *view)
{
    size_t start = out->size;
    uint8_t hash[PLEACH_HASH_SIZE], signature[PL_SIGNATURE_SIZE];
    pl_buf_put(out, &identity->device, sizeof identity->device);
    pl_buf_put_varint(out, view->head.commits);
    pl_commit_ids_write(out, &view->head.heads);
    PL_TRY(pl_buf_status(out));
    pl_hash_pair(hash, pl_bytes_after(pl_buf_bytes(out), start), PL_NO_KEY);
    pl_sign(signature, identity, PL_SIGNS_ACK, hash);
    pl_buf_put(out, signature, sizeof signature);
    return pl_buf_status(out);
}

static pleach_status verify(const pl_ack *ack, pl_bytes record)
{
    uint8_t hash[PLEACH_HASH_SIZE];
    record.size -= PL_SIGNATURE_SIZE;
    pl_hash_pair(hash, record, PL_NO_KEY);
    if (pl_is_signed(record.data + record.size, &ack->device, PL_SIGNS_ACK, hash)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EPROTOCOL, "an acknowledgement is wrongly signed");
}

pleach_status pl_ack_load(pl_ack *out, pl_tx *tx, const pl_device *device)
{
    pl_bytes record;
    *out = (pl_ack){0};
    PL_TRY(pl_meta_get(&record, tx, PL_META_ACK, pl_bytes_of(device, sizeof *device)));
    return record.data ? pl_as_damage(pl_ack_decode(out, record)) : PLEACH_OK;
}

static pleach_status holds_heads(bool *out, pl_tx *tx, const pl_ack *ack)
{
    *out = true;
    for (size_t i = 0; i < ack->heads.count && *out; i++) {
        pl_found found;
        PL_TRY(pl_log_find(&found, tx, &ack->heads.items[i]));
        *out = found.place.sequence != 0;
    }
    return PLEACH_OK;
}

static pleach_status is_of_member(bool *out, pl_tx *tx, const pl_ack *ack)
{
    pl_head head;
    pl_member member = {0};
    pleach_status rc = pl_head_load(&head, tx);
    if (rc == PLEACH_OK)
        rc = pl_member_by_device(&member, &(pl_tree){tx, head.root, NULL}, &ack->device);
    *out = member.name[0];
    pl_head_dispose(&head);
    return rc;
}

static pleach_status is_news(bool *out, pl_tx *tx, const pl_device *self, pl_bytes record)
{
    pl_ack ack, known = {0};
    pleach_status rc = pl_ack_decode(&ack, record);
    if (rc == PLEACH_OK) rc = pl_ack_load(&known, tx, &ack.device);
    *out = rc == PLEACH_OK && ack.commits > known.commits && !pl_device_equal(&ack.device, self);
    if (*out) rc = holds_heads(out, tx, &ack);
    if (*out && rc == PLEACH_OK) rc = is_of_member(out, tx, &ack);
    if (*out && rc == PLEACH_OK) rc = verify(&ack, record);
    pl_ack_dispose(&ack);
    pl_ack_dispose(&known);
    return rc;
}

pleach_status pl_ack_receive(bool *kept, pl_tx *tx, const pl_device *self, pl_bytes record)
{
    PL_TRY(is_news(kept, tx, self, record));
    if (!*kept) return PLEACH_OK;
    return pl_meta_put(tx, PL_META_ACK, pl_bytes_of(record.data, sizeof *self), record);
}

static pleach_status check_ack(pl_record record, void *tx)
{
    pl_ack ack;
    bool held = false;
    pleach_status rc = pl_ack_decode(&ack, record.value);
    if (rc == PLEACH_OK) rc = verify(&ack, record.value);
    if (rc == PLEACH_OK) rc = holds_heads(&held, tx, &ack);
    if (rc == PLEACH_OK && (!held || !pl_bytes_start_with(record.value, record.key)))
        rc = PL_FAIL(PLEACH_EPROTOCOL, "an acknowledgement is of commits that are missing");
    pl_ack_dispose(&ack);
    return pl_as_damage(rc);
}

pleach_status pl_acks_check(pl_tx *tx)
{
    return pl_meta_each(tx, PL_META_ACK, PL_NO_KEY, check_ack, tx);
}

static pleach_status member_holds(bool *out, pleach *snapshot, const char *name,
                                  const pleach_commit_id *commit)
{
    pl_tx *tx = &snapshot->view->tx;
    pl_member member;
    pl_found found;
    pl_ack ack;
    pl_version held = {0};
    PL_TRY(pl_member_by_name(&member, snapshot->tree, name));
    PL_TRY(pl_log_find(&found, tx, commit));
    *out = !commit->sequence || found.place.sequence;
    if (!found.place.sequence || pl_device_equal(&member.device, &snapshot->store->identity.device))
        return PLEACH_OK;
    pleach_status rc = pl_ack_load(&ack, tx, &member.device);
    if (rc == PLEACH_OK && ack.commits != snapshot->view->head.commits) {
        rc = pl_version_close(&held, tx, &ack.heads, found.time);
        *out = pl_version_has(&held, found.place);
    }
    pl_version_dispose(&held);
    pl_ack_dispose(&ack);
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
