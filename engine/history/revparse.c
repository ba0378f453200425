#include "engine/history/revparse.h"

#include "engine/dag/walk.h"
#include "engine/merge/member_rows.h"
#include "engine/store/store.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

#define WRITER_DIGITS 8
#define HASH_BYTES 3
#define HEX_DIGITS "0123456789abcdef"
#define DIGITS "0123456789"

char *pleach_commit_name(char out[PLEACH_COMMIT_NAME_SIZE], const pleach_commit_id *id)
{
    (void)snprintf(out, PLEACH_COMMIT_NAME_SIZE, "%08" PRIx64 "-%" PRIu64 "-%06" PRIx64,
                   id->writer >> 32, id->sequence, pl_load_be(id->hash, HASH_BYTES));
    return out;
}

static bool looks_like_commit(const char *name)
{
    return strspn(name, HEX_DIGITS) == WRITER_DIGITS && name[WRITER_DIGITS] == '-' &&
           strspn(name + WRITER_DIGITS + 1, DIGITS) > 0;
}

pleach_status pl_ref_name_check(const char *name)
{
    if (name && pl_name_check(pl_bytes_of(name, strlen(name))) == PLEACH_OK &&
        !strpbrk(name, "+~") && name[0] != '-' && !looks_like_commit(name) &&
        strcmp(name, "main") != 0 && strcmp(name, "HEAD") != 0)
        return PLEACH_OK;
    return PL_FAIL(PLEACH_EINVAL,
                   "'%.100s' cannot name a branch or a tag: that takes 1 to %d bytes without "
                   "spaces, '@', '+', '~' or a leading '-', and not main, HEAD or a commit's name",
                   name ? name : "", PLEACH_MAX_NAME_SIZE);
}

pl_ref pl_ref_named(pl_ref_kind kind, const char *checked_name)
{
    pl_ref ref = {.kind = kind};
    (void)snprintf(ref.name, sizeof ref.name, "%s", checked_name);
    return ref;
}

typedef struct resolver {
    pl_kv_txn *tx;
    const pl_ref *current_ref;
    pl_chains chains;
    pl_version collected;
} resolver;

static pleach_status is_collected(void)
{
    return PL_FAIL(PLEACH_ECOLLECTED, "the history of that version has been collected");
}

typedef struct chain_end {
    pl_commit stub;
    pl_place place;
} chain_end;

/* Fills in the rest from `target->version`. Going from the latest commit down, each of the chains'
 * last commits is a head unless one before it has led there. */
static pleach_status find_heads(pl_target *target, resolver *r)
{
    PL_ARRAY(chain_end) ends = {0};
    pl_version covered = {0};
    pleach_status rc =
        pl_version_contains(&target->version, &r->collected) ? PLEACH_OK : is_collected();
    target->heads.count = target->time = 0;
    target->commits = pl_chains_excess(&r->chains, &target->version, NULL);
    for (size_t i = 0; i < target->version.count && rc == PLEACH_OK; i++) {
        chain_end end = {.place = target->version.items[i]};
        if ((rc = pl_dag_stub(&end.stub, r->tx, end.place)) == PLEACH_OK) rc = PL_PUSH(&ends, end);
    }
    pl_target base = {0};
    if (rc == PLEACH_OK) rc = pl_target_load(&base, r->tx, PL_REF(PL_BASE));
    while (rc == PLEACH_OK && ends.count) {
        chain_end *latest = ends.items;
        for (size_t i = 1; i < ends.count; i++)
            if (ends.items[i].stub.time > latest->stub.time) latest = &ends.items[i];
        chain_end end = *latest;
        *latest = ends.items[--ends.count];
        if (pl_version_has(&covered, end.place) || (pl_version_has(&r->collected, end.place) &&
                                                    !pl_commit_ids_have(&base.heads, &end.stub.id)))
            continue;
        if (end.stub.time > target->time) target->time = end.stub.time;
        rc = PL_PUSH(&target->heads, end.stub.id);
        if (rc == PLEACH_OK && ends.count) rc = pl_version_close_at(&covered, r->tx, end.place, 0);
    }
    pl_commit_ids_sort(&target->heads);
    pl_target_dispose(&base);
    pl_version_dispose(&covered);
    free(ends.items);
    return rc;
}

static bool has_hash_prefix(const pleach_commit_id *id, const char *digits)
{
    char hex[2 * sizeof id->hash + 1];
    sodium_bin2hex(hex, sizeof hex, id->hash, sizeof id->hash);
    return strncmp(hex, digits, strlen(digits)) == 0;
}

static pleach_status find_commit(pl_place *out, const resolver *r, const char *name)
{
    char *rest;
    uint64_t writer = strtoull(name, NULL, 16);
    uint64_t sequence = strtoull(name + WRITER_DIGITS + 1, &rest, 10);
    size_t matches = 0, collected = 0;
    for (size_t i = 0; i < r->chains.count && (!*rest || *rest == '-'); i++) {
        const pl_chain *chain = &r->chains.items[i];
        pl_commit stub;
        if (chain->tip.id.writer >> 32 != writer || !pl_chain_spans(chain, sequence)) continue;
        if (sequence < chain->cut.id.sequence) {
            collected++;
            continue;
        }
        PL_TRY(pl_dag_stub(&stub, r->tx, pl_chain_place(chain, sequence)));
        if (!has_hash_prefix(&stub.id, rest + (*rest == '-'))) continue;
        *out = pl_chain_place(chain, sequence);
        matches++;
    }
    if (matches > 1) return PL_FAIL(PLEACH_EINVAL, "several commits are named %s", name);
    if (matches) return PLEACH_OK;
    return collected ? PL_FAIL(PLEACH_ECOLLECTED, "commit %s has been collected", name)
                     : PL_FAIL(PLEACH_ENOTFOUND, "there is no commit %s", name);
}

static pleach_status resolve_word(pl_target *out, resolver *r, const char *word)
{
    pl_place place;
    pl_commit stub;
    if (strcmp(word, "HEAD") == 0) return pl_target_load_whole(out, r->tx, r->current_ref);
    if (strcmp(word, "main") == 0) return pl_target_load_whole(out, r->tx, PL_REF(PL_MAIN_REF));
    if (looks_like_commit(word)) {
        PL_TRY(find_commit(&place, r, word));
        PL_TRY(pl_dag_stub(&stub, r->tx, place));
        PL_TRY(pl_version_close_at(&out->version, r->tx, place, 0));
        out->time = stub.time;
        out->commits = pl_chains_excess(&r->chains, &out->version, NULL);
        return PL_PUSH(&out->heads, stub.id);
    }
    for (size_t i = 0; i < 2 && !out->commits && strlen(word) <= PLEACH_MAX_NAME_SIZE; i++) {
        pl_ref ref = pl_ref_named(i ? PL_TAG : PL_BRANCH, word);
        PL_TRY(pl_target_load(out, r->tx, &ref));
    }
    if (out->commits) return PLEACH_OK;
    return PL_FAIL(PLEACH_ENOTFOUND, "there is no branch, tag or commit '%.100s'", word);
}

/* The latest commit of a version is a head, so the rest is a version too. */
static pleach_status drop_latest(pl_target *target, const resolver *r)
{
    pl_place *latest = NULL;
    uint64_t latest_time = 0;
    for (size_t i = 0; i < target->version.count; i++) {
        pl_commit stub;
        PL_TRY(pl_dag_stub(&stub, r->tx, target->version.items[i]));
        if (stub.time < latest_time) continue;
        latest = &target->version.items[i];
        latest_time = stub.time;
    }
    if (!latest || pl_chains_excess(&r->chains, &target->version, NULL) < 2)
        return PL_FAIL(PLEACH_ENOTFOUND, "there is no version before the group's first commit");
    if (pl_version_has(&r->collected, *latest)) return is_collected();
    const pl_chain *chain = pl_chains_find(&r->chains, *latest);
    if (--latest->sequence < chain->first) latest->sequence = 0;
    pl_version_intersect(&target->version, &target->version);
    return PLEACH_OK;
}

static pleach_status resolve_term(pl_target *out, resolver *r, char *term)
{
    char *steps = strchr(term, '~');
    uint64_t back = 0;
    for (char *at = steps; at && *at;) {
        if (*at++ != '~')
            return PL_FAIL(PLEACH_EINVAL, "in '%.100s', only a number may follow '~'", term);
        uint64_t count = strspn(at, DIGITS) ? strtoull(at, &at, 10) : 1;
        back = count > UINT64_MAX - back ? UINT64_MAX : back + count;
    }
    if (steps) *steps = '\0';
    PL_TRY(resolve_word(out, r, term));
    for (uint64_t i = 0; i < back; i++)
        PL_TRY(drop_latest(out, r));
    return back ? find_heads(out, r) : PLEACH_OK;
}

/* Those of `target` that stay heads beside `other`. */
static pleach_status keep_heads(pl_commit_ids *out, pl_kv_txn *tx, const pl_target *target,
                                const pl_target *other, bool with_common)
{
    for (size_t i = 0; i < target->heads.count; i++) {
        const pleach_commit_id *id = &target->heads.items[i];
        pl_place place;
        PL_TRY(pl_dag_place(&place, tx, id));
        if (pl_commit_ids_have(&other->heads, id) ? with_common
                                                  : !pl_version_has(&other->version, place))
            PL_TRY(PL_PUSH(out, *id));
    }
    return PLEACH_OK;
}

/* Once `target` has its version. Takes over `heads`. */
static void set_heads(pl_target *target, pl_commit_ids heads, const resolver *r, uint64_t time)
{
    free(target->heads.items);
    target->heads = heads;
    pl_commit_ids_sort(&target->heads);
    target->commits = pl_chains_excess(&r->chains, &target->version, NULL);
    if (time > target->time) target->time = time;
}

static pleach_status unite(pl_target *target, const resolver *r, const pl_target *other)
{
    pl_commit_ids heads = {0};
    pleach_status rc = keep_heads(&heads, r->tx, target, other, true);
    if (rc == PLEACH_OK) rc = keep_heads(&heads, r->tx, other, target, false);
    if (rc == PLEACH_OK) rc = pl_version_unite(&target->version, &other->version);
    set_heads(target, heads, r, other->time);
    return rc;
}

static pleach_status resolver_start(resolver *r, pl_kv_txn *tx, const pl_ref *current_ref)
{
    *r = (resolver){.tx = tx, .current_ref = current_ref};
    PL_TRY(pl_chains_load(&r->chains, tx));
    return pl_chains_version(&r->collected, &r->chains, PL_COLLECTED);
}

static void resolver_dispose(resolver *r)
{
    free(r->chains.items);
    pl_version_dispose(&r->collected);
}

static pleach_status unite_with_term(pl_target *target, resolver *r, char *term)
{
    pl_target other = {0};
    pleach_status rc = resolve_term(&other, r, term);
    if (rc == PLEACH_OK) rc = unite(target, r, &other);
    pl_target_dispose(&other);
    return rc;
}

/* Spares the walk over all the commit's ancestors. One walk stops at what `target` has; the other
 * goes just far enough back to tell which of its heads the commit descends from. */
static pleach_status unite_with_commit(pl_target *target, resolver *r, const char *name)
{
    pl_target recent = {0};
    pl_place place;
    pl_commit stub;
    uint64_t oldest = UINT64_MAX;
    PL_TRY(find_commit(&place, r, name));
    if (pl_version_has(&target->version, place)) return PLEACH_OK;
    PL_TRY(pl_dag_stub(&stub, r->tx, place));
    for (size_t i = 0; i < target->heads.count; i++) {
        pl_found found;
        PL_TRY(pl_dag_find(&found, r->tx, &target->heads.items[i]));
        if (found.time < oldest) oldest = found.time;
    }
    pl_commit_ids heads = {0};
    pleach_status rc = PL_PUSH(&heads, stub.id);
    if (rc == PLEACH_OK) rc = pl_version_close_at(&recent.version, r->tx, place, oldest);
    if (rc == PLEACH_OK) rc = keep_heads(&heads, r->tx, target, &recent, true);
    if (rc == PLEACH_OK) rc = pl_version_close_at(&target->version, r->tx, place, 0);
    set_heads(target, heads, r, stub.time);
    pl_target_dispose(&recent);
    return rc;
}

pleach_status pl_target_unite_named(pl_target *target, pl_kv_txn *tx, const pl_ref *current_ref,
                                    const char *name)
{
    resolver r;
    char *copy = strdup(name ? name : "HEAD"), *rest = copy;
    pleach_status rc = resolver_start(&r, tx, current_ref);
    if (rc == PLEACH_OK && !copy) rc = PL_NO_MEMORY();
    while (rc == PLEACH_OK && rest) {
        char *term = strsep(&rest, "+");
        rc = looks_like_commit(term) && !strchr(term, '~') ? unite_with_commit(target, &r, term)
                                                           : unite_with_term(target, &r, term);
    }
    free(copy);
    resolver_dispose(&r);
    return rc;
}

pleach_status pl_revparse_version(pl_target *out, pl_kv_txn *tx, const pl_ref *current_ref,
                                  const char *name)
{
    *out = (pl_target){0};
    return pl_target_unite_named(out, tx, current_ref, name);
}

pleach_status pl_revparse_commit(pl_place *out, pl_kv_txn *tx, const pl_ref *current_ref,
                                 const char *name)
{
    pl_target target;
    pleach_status rc = pl_revparse_version(&target, tx, current_ref, name);
    if (rc == PLEACH_OK && target.heads.count != 1)
        rc = PL_FAIL(PLEACH_EINVAL, "'%.100s' has %zu heads: name one commit", name ? name : "HEAD",
                     target.heads.count);
    if (rc == PLEACH_OK) rc = pl_dag_place(out, tx, target.heads.items);
    pl_target_dispose(&target);
    return rc;
}

static pleach_status name_heads(char **out, const pl_commit_ids *heads)
{
    pl_buf text = {0};
    for (size_t i = 0; i < heads->count; i++) {
        char name[PLEACH_COMMIT_NAME_SIZE];
        if (i) pl_buf_put_byte(&text, '+');
        pl_buf_put(&text, name, strlen(pleach_commit_name(name, &heads->items[i])));
    }
    return pl_buf_into_string(out, &text);
}

pleach_status pleach_merge_base(char **out, pleach *store, const char *a, const char *b)
{
    pl_view *view;
    pl_target first = {0}, second = {0};
    resolver r;
    *out = NULL;
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_view_open(&view, store->store));
    pleach_status rc = resolver_start(&r, &view->tx, pl_store_ref(store->store));
    if (rc == PLEACH_OK) rc = pl_revparse_version(&first, r.tx, r.current_ref, a);
    if (rc == PLEACH_OK) rc = pl_revparse_version(&second, r.tx, r.current_ref, b);
    const pl_target *base = pl_version_contains(&first.version, &second.version) ? &second : &first;
    if (rc == PLEACH_OK && base == &first &&
        !pl_version_contains(&second.version, &first.version)) {
        pl_version_intersect(&first.version, &second.version);
        rc = find_heads(&first, &r);
    }
    if (rc == PLEACH_OK) rc = name_heads(out, &base->heads);
    pl_target_dispose(&first);
    pl_target_dispose(&second);
    resolver_dispose(&r);
    pl_view_release(view);
    return rc;
}
