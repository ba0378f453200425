#include "engine/group/group.h"

#include "engine/dag/meta.h"
#include "engine/store/rows.h"
#include "engine/store/txn.h"

#include <stdio.h>
#include <unistd.h>

#define LONGEST_DEFAULT_NAME 48 /* Leaves room for a number. */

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
    *out = (pl_candidate){.device = pl_store_identity(store)->device};
    PL_TRY(pl_kv_begin_read(&tx, pl_store_kv(store)));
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
    PL_TRY(pl_kv_begin_read(&tx, pl_store_kv(store)));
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

static pleach_status already_exists(pl_store *store)
{
    return PL_FAIL(PLEACH_EEXISTS, "there is a store at %s already", pl_store_files(store)->path);
}

pleach_status pl_protocol_write(pleach *txn, pl_protocol_origin origin)
{
    pl_edit edit = pl_protocol_edit(origin);
    txn->txn.fills_merge_history = true; /* So that the merger sees the edit. */
    return pl_row_create(txn, edit.key, edit.after);
}

static pleach_status found_group(pl_store *store, const pl_store_options *options)
{
    pleach *txn;
    pl_candidate self = {.device = pl_store_identity(store)->device};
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
    if (rc == PLEACH_OK && !found) rc = pl_founder_add(txn, &self);
    if (rc == PLEACH_OK && !found && options->protocol != 1)
        rc = pl_protocol_write(txn, PL_FOUNDED);
    return pl_write_end(&(pl_write){.txn = txn, .own = true}, rc);
}

pleach_status pl_store_found_group(pl_store *store)
{
    pl_candidate self;
    PL_TRY(pl_store_candidate(&self, store));
    return found_group(store, &(pl_store_options){.name = self.name, .must_create = true});
}

/* The inviter may have admitted this device already, so it must not found a group of its own. */
static pleach_status refuse_if_joining(pl_store *store, const pl_store_options *options)
{
    pl_kv_txn tx;
    pl_bytes name;
    PL_TRY(pl_kv_begin_read(&tx, pl_store_kv(store)));
    pleach_status rc = pl_meta_get(&name, &tx, PL_META_NAME, PL_NO_KEY);
    pl_kv_txn_end(&tx);
    if (rc != PLEACH_OK || (!name.data && options->may_create)) return rc;
    return PL_FAIL(options->must_create ? PLEACH_EEXISTS : PLEACH_ENOTFOUND,
                   "the store at %s has not joined a group yet: join again, or delete it",
                   pl_store_files(store)->path);
}

/* A store without a group is one whose creation or join has not got that far. */
pleach_status pl_store_settle_group(pl_store *store, const pl_store_options *options)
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

pleach_status pleach_has_joined(bool *out, pleach *store)
{
    pleach *snapshot;
    pl_member self;
    *out = false;
    PL_TRY(pl_require_store(store));
    PL_TRY(pl_durable_snapshot(&snapshot, store->store));
    pleach_status rc =
        pl_member_by_key(&self, snapshot->tree, pl_store_identity(store->store)->curve_key);
    *out = rc == PLEACH_OK && self.name[0];
    pl_handle_release(snapshot);
    return rc;
}
