#include "engine/history/commit_lookup.h"

#include "engine/history/revparse.h"
#include "engine/merge/member_rows.h"
#include "engine/merge/old_values.h"
#include "engine/store/store.h"

#include <inttypes.h>
#include <stdlib.h>

/* The commits to visit are those of `to` that `from` lacks. */
typedef struct selection {
    pleach *txn;
    pl_kv_txn tx;
    pl_chains chains;
    pl_version had; /* By the transaction. */
    pl_version from, to;
    pl_commit_fn visit, visit_other;
    pl_buf delta;
    const pl_stamps *only; /* If set, `visit` gets no others. */
    size_t visited;
    void *context;
} selection;

static pleach_status load_had(selection *s)
{
    const pleach_commit_id *own = &s->txn->txn.commit.id;
    pl_view *view = s->txn->view;
    PL_TRY(pl_store_ref(s->txn->store)->kind ? pl_version_copy(&s->had, &view->target.version)
                                             : pl_stored_version(&s->had, &view->tx, PL_MAIN));
    PL_TRY(pl_chains_load(&s->chains, &s->tx));
    /* The transaction's view may be older than its own buffered commits, which it has too. */
    for (size_t i = 0; i < s->chains.count; i++) {
        const pl_chain *chain = &s->chains.items[i];
        if (chain->tip.id.writer == own->writer && chain->tip.id.sequence + 1 == own->sequence)
            PL_TRY(pl_version_raise(&s->had, pl_chain_place(chain, chain->tip.id.sequence)));
    }
    return PLEACH_OK;
}

static pleach_status begin(selection *s, pleach *txn)
{
    *s = (selection){.txn = txn};
    PL_TRY(pleach_flush(pl_store_handle(txn->store)));
    return pl_kv_begin_read(&s->tx, pl_store_kv(txn->store));
}

static pleach_status visit_unless_selected(const pl_commit *commit, pl_place place, void *context)
{
    const selection *s = context;
    if (pl_version_has(&s->to, place) && !pl_version_has(&s->from, place)) return PLEACH_OK;
    return s->visit_other(commit, place, s->context);
}

static int by_stamp(const void *a, const void *b)
{
    return pl_stamp_compare(*(const pl_stamp *)a, *(const pl_stamp *)b);
}

static pleach_status visit_with_old_values(const pl_commit *commit, pl_place place, void *context)
{
    selection *s = context;
    pl_commit whole = *commit;
    pl_stamp stamp = pl_stamp_of(commit);
    if (s->only && !bsearch(&stamp, s->only->items, s->only->count, sizeof stamp, by_stamp))
        return PLEACH_OK;
    s->visited++;
    PL_TRY(pl_delta_with_old_values(&s->delta, &s->tx, commit));
    whole.delta = pl_buf_bytes(&s->delta);
    return s->visit(&whole, place, s->context);
}

static pleach_status finish(selection *s, pleach_status rc, pl_commit_fn visit, void *context)
{
    pl_version collected = {0};
    s->visit = visit;
    s->context = context;
    if (rc == PLEACH_OK && visit)
        rc = pl_commits_each(&s->tx, &s->from, &s->to, visit_with_old_values, s);
    if (rc == PLEACH_OK) rc = pl_chains_version(&collected, &s->chains, PL_COLLECTED);
    if (rc == PLEACH_OK && s->visit_other)
        rc = pl_commits_each(&s->tx, &collected, &s->had, visit_unless_selected, s);
    pl_version_dispose(&collected);
    pl_kv_txn_end(&s->tx);
    pl_buf_dispose(&s->delta);
    pl_version_dispose(&s->had);
    pl_version_dispose(&s->from);
    pl_version_dispose(&s->to);
    free(s->chains.items);
    return rc;
}

static pleach_status select_named(selection *s, const char *name)
{
    pl_place place;
    PL_TRY(load_had(s));
    PL_TRY(pl_revparse_commit(&place, &s->tx, pl_store_ref(s->txn->store), name));
    if (!pl_version_has(&s->had, place))
        return PL_FAIL(PLEACH_EINVAL, "that commit is not part of what is being written to");
    PL_TRY(pl_version_raise(&s->to, place));
    return --place.sequence ? pl_version_raise(&s->from, place) : PLEACH_OK;
}

pleach_status pl_commit_lookup(pleach *txn, const char *name, pl_commit_fn visit, void *context)
{
    selection s;
    PL_TRY(begin(&s, txn));
    return finish(&s, select_named(&s, name), visit, context);
}

static pleach_status select_by(selection *s, const char *member, const char *since)
{
    pl_member author;
    pl_target version;
    uint64_t collected = 0;
    PL_TRY(load_had(s));
    PL_TRY(pl_author_by_name(&author, s->txn->tree, member));
    pleach_status rc = pl_revparse_version(&version, &s->tx, pl_store_ref(s->txn->store), since);
    if (rc == PLEACH_OK) rc = pl_version_copy(&s->from, &version.version);
    pl_target_dispose(&version);
    PL_TRY(rc);
    for (size_t i = 0; i < s->had.count; i++) {
        pl_place last = s->had.items[i];
        const pl_chain *chain = pl_chains_find(&s->chains, last);
        if (!chain || !pl_device_equal(&chain->device, &author.device)) continue;
        uint64_t cut =
            chain->cut.id.sequence < last.sequence ? chain->cut.id.sequence : last.sequence;
        uint64_t reach = pl_version_reach(&s->from, last);
        if (cut > reach) collected += pl_chain_count(chain, cut) - pl_chain_count(chain, reach);
        PL_TRY(pl_version_raise(&s->to, last));
    }
    if (!collected) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECOLLECTED,
                   "this store has collected %" PRIu64
                   " of the commits that '%s' has made since then",
                   collected, author.name);
}

pleach_status pl_commits_by(pleach *txn, const char *member, const char *since, pl_commit_fn visit,
                            pl_commit_fn visit_other, void *context)
{
    selection s;
    PL_TRY(begin(&s, txn));
    s.visit_other = visit_other;
    return finish(&s, select_by(&s, member, since), visit, context);
}

static pleach_status select_stamped(selection *s, pl_stamps *stamps)
{
    size_t distinct = 0;
    qsort(stamps->items, stamps->count, sizeof *stamps->items, by_stamp);
    for (size_t i = 0; i < stamps->count; i++)
        if (!distinct || by_stamp(&stamps->items[i], &stamps->items[distinct - 1]) != 0)
            stamps->items[distinct++] = stamps->items[i];
    stamps->count = distinct;
    s->only = stamps;
    PL_TRY(load_had(s));
    PL_TRY(pl_chains_version(&s->from, &s->chains, PL_COLLECTED));
    for (size_t i = 0; i < s->had.count; i++) {
        size_t at = 0;
        while (at < distinct && stamps->items[at].writer != s->had.items[i].writer)
            at++;
        if (at < distinct) PL_TRY(pl_version_raise(&s->to, s->had.items[i]));
    }
    return PLEACH_OK;
}

pleach_status pl_commits_stamped(pleach *txn, pl_stamps *stamps, pl_commit_fn visit, void *context)
{
    selection s;
    PL_TRY(begin(&s, txn));
    PL_TRY(finish(&s, select_stamped(&s, stamps), visit, context));
    if (s.visited == stamps->count) return PLEACH_OK;
    return PL_FAIL(PLEACH_ECOLLECTED, "another commit has made the same change, or reinstated it, "
                                      "and that one is collected or not committed yet");
}

pl_ancestry pl_handle_ancestry(const pleach *handle)
{
    return (pl_ancestry){pl_dot_leads_to, &handle->view->tx};
}
