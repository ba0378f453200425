/* Opening and closing a store, and giving a new one its group. */
#include "engine/store/store.h"

#include "engine/dag/meta.h"
#include "engine/gc/collect.h"
#include "engine/history/revparse.h"

#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define LONGEST_DEFAULT_NAME 48 /* Leaves room for a number. */

/* A program that only ever runs briefly must still keep up with what it writes. */
#define STEPS_AT_CLOSING 64

pleach_status pl_store_write(pl_store *store, pl_write_fn work, void *context,
                             const pl_watermark *watermark)
{
    PL_TRY(pl_kv_write(store->dir.kv, work, context));
    store->collection_due = true;
    pl_store_dir_signal(&store->dir, watermark);
    pl_background_announce(store);
    return PLEACH_OK;
}

static void default_name(char name[PLEACH_MAX_NAME_SIZE + 1])
{
    char host[256] = "";
    (void)gethostname(host, sizeof host - 1);
    host[strcspn(host, ".")] = '\0';
    host[LONGEST_DEFAULT_NAME] = '\0';
    bool usable = pl_name_check(pl_bytes_of(host, strlen(host))) == PLEACH_OK;
    (void)snprintf(name, PLEACH_MAX_NAME_SIZE + 1, "%.*s", LONGEST_DEFAULT_NAME,
                   usable ? host : "device");
}

pleach_status pl_store_candidate(pl_candidate *out, pl_store *store)
{
    pl_kv_txn tx;
    pl_bytes name;
    *out = (pl_candidate){.device = store->identity.device};
    PL_TRY(pl_kv_begin_read(&tx, store->dir.kv));
    pleach_status rc = pl_meta_get(&name, &tx, PL_META_NAME, PL_NO_KEY);
    out->may_rename = !name.size || name.size > PLEACH_MAX_NAME_SIZE;
    if (out->may_rename)
        default_name(out->name);
    else
        memcpy(out->name, name.data, name.size);
    pl_kv_txn_end(&tx);
    return rc;
}

/* The record also marks the store as made to join, so it is there even without a name. */
static pleach_status write_name(pl_kv_txn *tx, void *name)
{
    pl_bytes old;
    PL_TRY(pl_meta_get(&old, tx, PL_META_NAME, PL_NO_KEY));
    if (old.data && !name) return PLEACH_OK;
    const char *text = name ? name : "";
    return pl_meta_put(tx, PL_META_NAME, PL_NO_KEY, pl_bytes_of(text, strlen(text)));
}

pleach_status pl_store_group(pl_hash *out, bool *found, pl_store *store)
{
    pl_kv_txn tx;
    PL_TRY(pl_kv_begin_read(&tx, store->dir.kv));
    pleach_status rc = pl_group_load(out, found, &tx);
    pl_kv_txn_end(&tx);
    return rc;
}

static pleach_status write_group(pl_kv_txn *tx, void *wanted)
{
    pl_hash group;
    bool found;
    PL_TRY(pl_group_load(&group, &found, tx));
    if (!found) return pl_group_save(tx, wanted);
    if (memcmp(&group, wanted, sizeof group) == 0) return PLEACH_OK;
    return PL_FAIL(PLEACH_EREFUSED, "the store belongs to another group");
}

pleach_status pl_store_enter_group(pl_store *store, const uint8_t group[PLEACH_HASH_SIZE])
{
    return pl_store_write(store, write_group, (void *)group, NULL);
}

static pleach_status already_exists(const pl_store *store)
{
    return PL_FAIL(PLEACH_EEXISTS, "there is a store at %s already", store->dir.path);
}

static pleach_status found_group(pl_store *store, const pl_store_options *options)
{
    pleach *txn;
    pl_candidate self = {.device = store->identity.device};
    pl_hash group;
    bool found = false;
    if (options->name)
        (void)snprintf(self.name, sizeof self.name, "%s", options->name);
    else
        default_name(self.name);
    PL_TRY(pl_txn_begin(&txn, store));
    txn->txn.also = write_group;
    txn->txn.also_context = txn->txn.commit.id.hash;
    pleach_status rc = pl_group_load(&group, &found, &txn->view->tx);
    if (rc == PLEACH_OK && found && options->must_create) rc = already_exists(store);
    if (rc == PLEACH_OK && !found) rc = pl_member_add(txn, &self);
    return pl_write_end(&(pl_write){.txn = txn, .own = true}, rc);
}

/* The inviter may have admitted this device already, so it must not found a group of its own. */
static pleach_status refuse_if_joining(pl_store *store, const pl_store_options *options)
{
    pl_kv_txn tx;
    pl_bytes name;
    PL_TRY(pl_kv_begin_read(&tx, store->dir.kv));
    pleach_status rc = pl_meta_get(&name, &tx, PL_META_NAME, PL_NO_KEY);
    pl_kv_txn_end(&tx);
    if (rc != PLEACH_OK || (!name.data && options->may_create)) return rc;
    return PL_FAIL(options->must_create ? PLEACH_EEXISTS : PLEACH_ENOTFOUND,
                   "the store at %s has not joined a group yet: join again, or delete it",
                   store->dir.path);
}

/* A store without a group is one whose creation or join has not got that far. */
static pleach_status settle_group(pl_store *store, const pl_store_options *options)
{
    pl_hash group;
    bool found;
    PL_TRY(pl_store_group(&group, &found, store));
    if (found && options->must_create) return already_exists(store);
    if (found && !(options->may_lack_group && options->name)) return PLEACH_OK;
    if (!found && !options->may_lack_group) PL_TRY(refuse_if_joining(store, options));
    if (!options->may_lack_group) return found_group(store, options);
    return pl_store_write(store, write_name, (void *)options->name, NULL);
}

static pleach_status enter_branch(pl_store *store, const char *name)
{
    pl_view *view;
    store->current_ref = pl_ref_named(PL_BRANCH, name);
    PL_TRY(pl_view_open(&view, store));
    pl_view_release(view);
    return PLEACH_OK;
}

pleach_status pl_store_open(pleach **out, const char *directory, const pl_store_options *options)
{
    *out = NULL;
    if (options->name) PL_TRY(pl_name_check(pl_bytes_of(options->name, strlen(options->name))));
    if (options->branch) PL_TRY(pl_ref_name_check(options->branch));
    if (sodium_init() < 0) return PL_FAIL(PLEACH_EIO, "libsodium cannot start");
    pl_store *store = calloc(1, sizeof *store);
    if (!store) return PL_NO_MEMORY();
    store->handle.kind = PL_STORE;
    store->handle.store = store;
    store->types = options->types;
    store->flush_ms = options->flush_ms;
    store->salt = randombytes_random();
    store->fork_depth = pl_fork_depth();
    pthread_mutex_init(&store->mutex, NULL);
    pthread_mutex_init(&store->movables.mutex, NULL);
    pthread_cond_init(&store->write_ended, NULL);
    pl_background_init(&store->background);

    pleach_status rc = pl_store_dir_open(&store->dir, directory, options->may_create);
    if (rc == PLEACH_OK) rc = pl_identity_from_seed(&store->identity, store->dir.seed);
    if (rc == PLEACH_OK) rc = pl_watchers_new(&store->watchers, store);
    if (rc == PLEACH_OK) rc = store->types->new_context(&store->types_context);
    if (rc == PLEACH_OK) rc = settle_group(store, options);
    if (rc == PLEACH_OK && options->branch) rc = enter_branch(store, options->branch);
    if (rc == PLEACH_OK)
        *out = &store->handle;
    else
        pl_store_close(store);
    return rc;
}

void pl_store_close(pl_store *store)
{
    if (pl_store_is_inherited(store)) return;
    pl_watchers_close(store->watchers);
    store->watchers = NULL;
    pl_buffer_close(store);
    pl_store_release(store);
}

void pl_store_retain(pl_store *store)
{
    atomic_fetch_add(&store->users, 1);
}

void pl_store_release(pl_store *store)
{
    if (pl_store_is_inherited(store) || atomic_fetch_sub(&store->users, 1) != 0) return;
    pl_background_stop(&store->background);
    if (store->collection_due) pl_collect_some(store, STEPS_AT_CLOSING);
    pl_store_drop_handle(store);
}

void pl_store_drop_handle(pl_store *store)
{
    if (atomic_fetch_sub(&store->handles, 1) != 0) return;
    if (store->types_context) store->types->free_context(store->types_context);
    pl_merge_cache_clear(&store->merge_cache);
    pl_background_dispose(&store->background);
    pl_spares_free(store);
    pl_store_dir_close(&store->dir);
    pthread_mutex_destroy(&store->mutex);
    pthread_mutex_destroy(&store->movables.mutex);
    pthread_cond_destroy(&store->write_ended);
    sodium_memzero(&store->identity, sizeof store->identity);
    free(store);
}

pleach_status pleach_has_joined(bool *out, pleach *store)
{
    pleach *snapshot;
    pl_member self;
    *out = false;
    PL_TRY(pl_require_store(store));
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc = pl_member_by_key(&self, snapshot->tree, store->store->identity.curve_key);
    *out = rc == PLEACH_OK && self.name[0];
    pl_handle_release(snapshot);
    return rc;
}

pleach_status pleach_compact(const char *directory)
{
    pl_store_dir dir;
    if (sodium_init() < 0) return PL_FAIL(PLEACH_EIO, "libsodium cannot start");
    pleach_status rc = pl_store_dir_open(&dir, directory, false);
    if (rc == PLEACH_OK) rc = pl_store_dir_compact(&dir);
    pl_store_dir_close(&dir);
    return rc;
}
