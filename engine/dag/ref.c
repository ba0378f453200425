#include "engine/dag/ref.h"

#include "engine/dag/chain.h"
#include "engine/dag/meta.h"
#include "storage/tree/refcounts.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct pin_key {
    pl_meta_kind kind;
    pl_bytes bytes;
    uint8_t room[1 + PLEACH_MAX_NAME_SIZE];
} pin_key;

static void key_of(pin_key *key, const pl_pin *pin)
{
    size_t size = strlen(pin->name);
    key->kind = pin->kind ? PL_META_PIN : PL_META_HEAD;
    key->room[0] = (uint8_t)pin->kind;
    memcpy(key->room + 1, pin->name, size);
    key->bytes = pl_bytes_of(key->room, pin->kind ? 1 + size : 0);
}

void pl_head_write(pl_buf *out, const pl_head *head, bool with_version)
{
    pl_buf_put_bytes(out, pl_id_bytes(&head->root));
    pl_buf_put_bytes(out, pl_id_bytes(&head->annex));
    pl_buf_put_varint(out, head->commits);
    pl_buf_put_varint(out, head->time);
    pl_buf_put_varint(out, head->epoch);
    pl_commit_ids_write(out, &head->heads);
    pl_version_write(out, with_version ? &head->version : &(pl_version){0});
}

pleach_status pl_head_read(pl_head *out, pl_reader *reader)
{
    *out = (pl_head){0};
    pl_read_into(reader, &out->root, sizeof out->root);
    pl_read_into(reader, &out->annex, sizeof out->annex);
    out->commits = pl_read_varint(reader);
    out->time = pl_read_varint(reader);
    out->epoch = pl_read_varint(reader);
    PL_TRY(pl_commit_ids_read(&out->heads, reader));
    return pl_version_read(&out->version, reader);
}

static pleach_status parse(pl_head *out, pl_bytes record)
{
    pl_reader reader = pl_reader_of(record);
    PL_TRY(pl_head_read(out, &reader));
    return pl_meta_parsed(&reader, "a version");
}

pleach_status pl_head_load(pl_head *out, pl_kv_txn *tx, const pl_pin *pin)
{
    pin_key key;
    pl_bytes record;
    *out = (pl_head){0};
    key_of(&key, pin);
    PL_TRY(pl_meta_get(&record, tx, key.kind, key.bytes));
    return record.data ? parse(out, record) : PLEACH_OK;
}

pleach_status pl_head_load_whole(pl_head *out, pl_kv_txn *tx, const pl_pin *pin)
{
    PL_TRY(pl_head_load(out, tx, pin));
    return pin->kind ? PLEACH_OK : pl_stored_version(&out->version, tx, PL_MAIN);
}

pleach_status pl_head_save(pl_kv_txn *tx, const pl_pin *pin, const pl_head *head)
{
    pin_key key;
    pl_buf record = {0};
    key_of(&key, pin);
    pl_head_write(&record, head, pin->kind != PL_MAIN_HEAD);
    return pl_meta_put_buf(tx, key.kind, key.bytes, &record);
}

static pleach_status move_trees(pl_kv_txn *tx, const pl_pin *pin, const pl_head *head)
{
    pl_head old;
    pleach_status rc = pl_head_load(&old, tx, pin);
    if (rc == PLEACH_OK) rc = pl_root_move(&old.root, tx, &head->root);
    if (rc == PLEACH_OK) rc = pl_root_move(&old.annex, tx, &head->annex);
    pl_head_dispose(&old);
    return rc;
}

pleach_status pl_pin_set(pl_kv_txn *tx, const pl_pin *pin, const pl_head *head)
{
    PL_TRY(move_trees(tx, pin, head));
    return pl_head_save(tx, pin, head);
}

pleach_status pl_checkpoint_set(pl_kv_txn *tx, const pl_head *main)
{
    pl_pin pin = {.kind = PL_CHECKPOINT};
    (void)snprintf(pin.name, sizeof pin.name, "%016" PRIx64, main->commits);
    return pl_pin_set(tx, &pin, main);
}

pleach_status pl_pin_delete(pl_kv_txn *tx, const pl_pin *pin)
{
    pin_key key;
    key_of(&key, pin);
    PL_TRY(move_trees(tx, pin, &(pl_head){0}));
    return pl_meta_delete(tx, key.kind, key.bytes);
}

void pl_head_dispose(pl_head *head)
{
    free(head->heads.items);
    pl_version_dispose(&head->version);
    *head = (pl_head){0};
}

static pleach_status collect_pin(pl_record record, void *context)
{
    pl_pins *pins = context;
    pl_reader key = pl_reader_of(record.key);
    PL_TRY(PL_PUSH(pins, ((pl_pinned){.pin.kind = pl_read_byte(&key)})));
    pl_pinned *pinned = &pins->items[pins->count - 1];
    pl_read_into(&key, pinned->pin.name, key.rest.size % sizeof pinned->pin.name);
    PL_TRY(pl_meta_parsed(&key, "a version's name"));
    return parse(&pinned->head, record.value);
}

pleach_status pl_pins_load(pl_pins *out, pl_kv_txn *tx)
{
    *out = (pl_pins){0};
    return pl_meta_each(tx, PL_META_PIN, PL_NO_KEY, collect_pin, out);
}

void pl_pins_dispose(pl_pins *pins)
{
    for (size_t i = 0; i < pins->count; i++)
        pl_head_dispose(&pins->items[i].head);
    free(pins->items);
    *pins = (pl_pins){0};
}

pleach_status pl_head_advance(pl_head *head, const pl_run *run, const pl_commit *last,
                              pl_place place)
{
    pl_commit_ids *heads = &head->heads;
    size_t kept = 0;
    for (size_t i = 0; i < heads->count; i++)
        if (!pl_same_commit(&heads->items[i], &run->previous) &&
            !pl_commit_ids_have(&run->parents, &heads->items[i]))
            heads->items[kept++] = heads->items[i];
    heads->count = kept;
    PL_TRY(PL_PUSH(heads, last->id));
    pl_commit_ids_sort(heads);
    head->commits += place.sequence - run->previous.sequence;
    if (last->time > head->time) head->time = last->time;
    return pl_version_raise(&head->version, place);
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
