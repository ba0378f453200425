#include "engine/head.h"

#include "engine/meta.h"

#include <stdlib.h>

pleach_status pl_head_load(pl_head *out, pl_tx *tx)
{
    pl_bytes record;
    *out = (pl_head){0};
    PL_TRY(pl_meta_get(&record, tx, PL_META_HEAD, PL_NO_KEY));
    if (!record.data) return PLEACH_OK;
    pl_reader reader = pl_reader_of(record);
    pl_read_into(&reader, &out->root, sizeof out->root);
    out->commits = pl_read_varint(&reader);
    out->time = pl_read_varint(&reader);
    PL_TRY(pl_commit_ids_read(&out->heads, &reader));
    return pl_meta_parsed(&reader, "the heads");
}

pleach_status pl_head_save(pl_tx *tx, const pl_head *head)
{
    pl_buf record = {0};
    pl_buf_put_bytes(&record, pl_id_bytes(&head->root));
    pl_buf_put_varint(&record, head->commits);
    pl_buf_put_varint(&record, head->time);
    pl_commit_ids_write(&record, &head->heads);
    return pl_meta_put_buf(tx, PL_META_HEAD, PL_NO_KEY, &record);
}

void pl_head_dispose(pl_head *head)
{
    free(head->heads.items);
    *head = (pl_head){0};
}

static int by_hash(const void *a, const void *b)
{
    return memcmp(((const pleach_commit_id *)a)->hash, ((const pleach_commit_id *)b)->hash,
                  PLEACH_HASH_SIZE);
}

static bool is_parent(const pl_run *run, const pleach_commit_id *id)
{
    return pl_same_commit(id, &run->previous) ||
           (run->parents.count &&
            bsearch(id, run->parents.items, run->parents.count, sizeof *id, by_hash));
}

pleach_status pl_head_advance(pl_head *head, const pl_run *run)
{
    pl_commit_ids *heads = &head->heads;
    size_t kept = 0;
    for (size_t i = 0; i < heads->count; i++)
        if (!is_parent(run, &heads->items[i])) heads->items[kept++] = heads->items[i];
    heads->count = kept;
    PL_TRY(PL_PUSH(heads, run->last.id));
    qsort(heads->items, heads->count, sizeof *heads->items, by_hash);
    head->commits += run->count;
    if (run->last.time > head->time) head->time = run->last.time;
    return PLEACH_OK;
}

pleach_status pl_group_load(pl_hash *out, bool *found, pl_tx *tx)
{
    pl_bytes record;
    PL_TRY(pl_meta_get(&record, tx, PL_META_GROUP, PL_NO_KEY));
    pl_reader reader = pl_reader_of(record);
    pl_read_into(&reader, out, sizeof *out);
    *found = record.data != NULL;
    return *found ? pl_meta_parsed(&reader, "the group") : PLEACH_OK;
}

pleach_status pl_group_save(pl_tx *tx, const uint8_t group[PLEACH_HASH_SIZE])
{
    return pl_meta_put(tx, PL_META_GROUP, PL_NO_KEY, pl_bytes_of(group, PLEACH_HASH_SIZE));
}
