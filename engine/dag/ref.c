#include "engine/dag/ref.h"

#include "engine/dag/chain.h"
#include "engine/dag/meta.h"
#include "storage/tree/refcounts.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct ref_key {
    pl_meta_kind kind;
    pl_bytes bytes;
    uint8_t room[1 + PLEACH_MAX_NAME_SIZE];
} ref_key;

static void key_of(ref_key *key, const pl_ref *ref)
{
    size_t size = strlen(ref->name);
    key->kind = ref->kind ? PL_META_REF : PL_META_HEAD;
    key->room[0] = (uint8_t)ref->kind;
    memcpy(key->room + 1, ref->name, size);
    key->bytes = pl_bytes_of(key->room, ref->kind ? 1 + size : 0);
}

void pl_target_write(pl_buf *out, const pl_target *target, bool with_version)
{
    pl_buf_put_bytes(out, pl_id_bytes(&target->root));
    pl_buf_put_bytes(out, pl_id_bytes(&target->merge_history));
    pl_buf_put_varint(out, target->commits);
    pl_buf_put_varint(out, target->time);
    pl_buf_put_varint(out, target->epoch);
    pl_commit_ids_write(out, &target->heads);
    pl_version_write(out, with_version ? &target->version : &(pl_version){0});
}

pleach_status pl_target_read(pl_target *out, pl_reader *reader)
{
    *out = (pl_target){0};
    pl_read_into(reader, &out->root, sizeof out->root);
    pl_read_into(reader, &out->merge_history, sizeof out->merge_history);
    out->commits = pl_read_varint(reader);
    out->time = pl_read_varint(reader);
    out->epoch = pl_read_varint(reader);
    PL_TRY(pl_commit_ids_read(&out->heads, reader));
    return pl_version_read(&out->version, reader);
}

static pleach_status parse(pl_target *out, pl_bytes record)
{
    pl_reader reader = pl_reader_of(record);
    PL_TRY(pl_target_read(out, &reader));
    return pl_meta_parsed(&reader, "a version");
}

pleach_status pl_target_load(pl_target *out, pl_kv_txn *tx, const pl_ref *ref)
{
    ref_key key;
    pl_bytes record;
    *out = (pl_target){0};
    key_of(&key, ref);
    PL_TRY(pl_meta_get(&record, tx, key.kind, key.bytes));
    return record.data ? parse(out, record) : PLEACH_OK;
}

pleach_status pl_target_load_whole(pl_target *out, pl_kv_txn *tx, const pl_ref *ref)
{
    PL_TRY(pl_target_load(out, tx, ref));
    return ref->kind ? PLEACH_OK : pl_stored_version(&out->version, tx, PL_MAIN);
}

pleach_status pl_target_save(pl_kv_txn *tx, const pl_ref *ref, const pl_target *target)
{
    ref_key key;
    pl_buf record = {0};
    key_of(&key, ref);
    pl_target_write(&record, target, ref->kind != PL_MAIN_REF);
    return pl_meta_put_buf(tx, key.kind, key.bytes, &record);
}

static pleach_status move_trees(pl_kv_txn *tx, const pl_ref *ref, const pl_target *target)
{
    pl_target old;
    pleach_status rc = pl_target_load(&old, tx, ref);
    if (rc == PLEACH_OK) rc = pl_root_move(&old.root, tx, &target->root);
    if (rc == PLEACH_OK) rc = pl_root_move(&old.merge_history, tx, &target->merge_history);
    pl_target_dispose(&old);
    return rc;
}

pleach_status pl_ref_set(pl_kv_txn *tx, const pl_ref *ref, const pl_target *target)
{
    PL_TRY(move_trees(tx, ref, target));
    return pl_target_save(tx, ref, target);
}

pleach_status pl_checkpoint_set(pl_kv_txn *tx, const pl_target *main)
{
    pl_ref ref = {.kind = PL_CHECKPOINT};
    (void)snprintf(ref.name, sizeof ref.name, "%016" PRIx64, main->commits);
    return pl_ref_set(tx, &ref, main);
}

pleach_status pl_ref_delete(pl_kv_txn *tx, const pl_ref *ref)
{
    ref_key key;
    key_of(&key, ref);
    PL_TRY(move_trees(tx, ref, &(pl_target){0}));
    return pl_meta_delete(tx, key.kind, key.bytes);
}

void pl_target_dispose(pl_target *target)
{
    free(target->heads.items);
    pl_version_dispose(&target->version);
    *target = (pl_target){0};
}

static pleach_status collect_ref(pl_record record, void *context)
{
    pl_refs *refs = context;
    pl_reader key = pl_reader_of(record.key);
    PL_TRY(PL_PUSH(refs, ((pl_ref_entry){.ref.kind = pl_read_byte(&key)})));
    pl_ref_entry *entry = &refs->items[refs->count - 1];
    pl_read_into(&key, entry->ref.name, key.rest.size % sizeof entry->ref.name);
    PL_TRY(pl_meta_parsed(&key, "a version's name"));
    return parse(&entry->target, record.value);
}

pleach_status pl_refs_load(pl_refs *out, pl_kv_txn *tx)
{
    *out = (pl_refs){0};
    return pl_meta_each(tx, PL_META_REF, PL_NO_KEY, collect_ref, out);
}

void pl_refs_dispose(pl_refs *refs)
{
    for (size_t i = 0; i < refs->count; i++)
        pl_target_dispose(&refs->items[i].target);
    free(refs->items);
    *refs = (pl_refs){0};
}

pleach_status pl_target_advance(pl_target *target, const pl_run *run, const pl_commit *last,
                                pl_place place)
{
    pl_commit_ids *heads = &target->heads;
    size_t kept = 0;
    for (size_t i = 0; i < heads->count; i++)
        if (!pl_same_commit(&heads->items[i], &run->previous) &&
            !pl_commit_ids_have(&run->parents, &heads->items[i]))
            heads->items[kept++] = heads->items[i];
    heads->count = kept;
    PL_TRY(PL_PUSH(heads, last->id));
    pl_commit_ids_sort(heads);
    target->commits += place.sequence - run->previous.sequence;
    if (last->time > target->time) target->time = last->time;
    return pl_version_raise(&target->version, place);
}

pleach_status pl_group_load(pl_hash *out, bool *found, pl_kv_txn *tx)
{
    pl_bytes record;
    PL_TRY(pl_meta_get(&record, tx, PL_META_GROUP, PL_NO_KEY));
    pl_reader reader = pl_reader_of(record);
    pl_read_into(&reader, out, sizeof *out);
    *found = record.data != NULL;
    return *found ? pl_meta_parsed(&reader, "the group") : PLEACH_OK;
}

pleach_status pl_group_save(pl_kv_txn *tx, const uint8_t group[PLEACH_HASH_SIZE])
{
    return pl_meta_put(tx, PL_META_GROUP, PL_NO_KEY, pl_bytes_of(group, PLEACH_HASH_SIZE));
}
