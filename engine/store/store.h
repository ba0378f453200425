/* An open store: how long it lives, and what the other folders may ask of it. */
#ifndef PL_STORE_H
#define PL_STORE_H

#include "engine/merge/merger.h"
#include "engine/store/collector.h"
#include "engine/store/full_disk.h"
#include "engine/store/handle.h"

typedef struct pl_store_options {
    const pl_types *types;
    bool may_create, must_create;
    bool may_lack_group; /* Otherwise a new store founds one. */
    const char *name, *branch;
    unsigned flush_ms;
    unsigned protocol; /* Of a group that it founds; 0 is the newest. */
} pl_store_options;

/* Opens its files. pl_store_open() does the rest. */
pleach_status pl_store_new(pl_store **out, const char *directory, const pl_store_options *options,
                           pl_collect_step_fn collect_step);
pleach_status pl_store_enter_branch(pl_store *store, const pl_ref *branch);
void pl_store_close(pl_store *store);

/* For a user that may outlast pl_store_close(). */
void pl_store_retain(pl_store *store);
void pl_store_release(pl_store *store);

void pl_store_drop_handle(pl_store *store);

/* Whether this is a forked child of the process that opened it. Releasing such a store's handles
 * would end the parent's readers and write its buffer again, so that does nothing. */
bool pl_store_is_inherited(const pl_store *store);
pleach_status pl_refuse_if_inherited(const pl_store *store);

pleach *pl_store_handle(pl_store *store);
const pl_identity *pl_store_identity(const pl_store *store);
pl_store_dir *pl_store_files(pl_store *store);
pl_kv *pl_store_kv(const pl_store *store);
const pl_types *pl_store_types(const pl_store *store);
const pl_ref *pl_store_ref(const pl_store *store); /* Main, or the branch that it is open on. */
pl_merge_context pl_store_merge_context(pl_store *store);

/* pl_kv_write(), and then tells everyone who listens. `watermark` may be NULL. */
pleach_status pl_store_write(pl_store *store, pl_write_fn work, void *context,
                             const pl_watermark *watermark);

/* The same for a writer that has a reader open. */
pleach_status pl_store_write_past(pl_store *store, pl_own_reader reader, pl_write_fn work,
                                  void *context, const pl_watermark *watermark);

#endif
