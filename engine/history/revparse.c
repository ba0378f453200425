#include "engine/history/revparse.h"

#include "engine/dag/walk.h"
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

pl_pin pl_pin_named(pl_pin_kind kind, const char *checked_name)
{
    pl_pin pin = {.kind = kind};
    (void)snprintf(pin.name, sizeof pin.name, "%s", checked_name);
    return pin;
}

typedef struct resolver {
    pl_kv_txn *tx;
    const pl_pin *line;
    pl_strands strands;
    pl_version collected;
} resolver;

static pleach_status is_collected(void)
{
    return PL_FAIL(PLEACH_ECOLLECTED, "the history of that version has been collected");
}

typedef struct strand_end {
    pl_commit mark;
    pl_place place;
} strand_end;

/* Fills in the rest from `head->version`. Going from the latest commit down, each of the strands'
 * last commits is a head unless one before it has led there. */
static pleach_status find_heads(pl_head *head, resolver *r)
{
    PL_ARRAY(strand_end) ends = {0};
    pl_version covered = {0};
    pleach_status rc =
        pl_version_contains(&head->version, &r->collected) ? PLEACH_OK : is_collected();
    head->heads.count = head->time = 0;
    head->commits = pl_strands_excess(&r->strands, &head->version, NULL);
    for (size_t i = 0; i < head->version.count && rc == PLEACH_OK; i++) {
        strand_end end = {.place = head->version.items[i]};
        if ((rc = pl_log_mark(&end.mark, r->tx, end.place)) == PLEACH_OK) rc = PL_PUSH(&ends, end);
    }
    pl_head base = {0};
    if (rc == PLEACH_OK) rc = pl_head_load(&base, r->tx, PL_PIN(PL_BASE));
    while (rc == PLEACH_OK && ends.count) {
        strand_end *latest = ends.items;
        for (size_t i = 1; i < ends.count; i++)
            if (ends.items[i].mark.time > latest->mark.time) latest = &ends.items[i];
        strand_end end = *latest;
        *latest = ends.items[--ends.count];
        if (pl_version_has(&covered, end.place) || (pl_version_has(&r->collected, end.place) &&
                                                    !pl_commit_ids_have(&base.heads, &end.mark.id)))
            continue;
        if (end.mark.time > head->time) head->time = end.mark.time;
        rc = PL_PUSH(&head->heads, end.mark.id);
        if (rc == PLEACH_OK && ends.count) rc = pl_version_close_at(&covered, r->tx, end.place, 0);
    }
    pl_commit_ids_sort(&head->heads);
    pl_head_dispose(&base);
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
    for (size_t i = 0; i < r->strands.count && (!*rest || *rest == '-'); i++) {
        const pl_strand *strand = &r->strands.items[i];
        pl_commit mark;
        if (strand->tip.id.writer >> 32 != writer || !pl_strand_spans(strand, sequence)) continue;
        if (sequence < strand->cut.id.sequence) {
            collected++;
            continue;
        }
        PL_TRY(pl_log_mark(&mark, r->tx, pl_strand_place(strand, sequence)));
        if (!has_hash_prefix(&mark.id, rest + (*rest == '-'))) continue;
        *out = pl_strand_place(strand, sequence);
        matches++;
    }
    if (matches > 1) return PL_FAIL(PLEACH_EINVAL, "several commits are named %s", name);
    if (matches) return PLEACH_OK;
    return collected ? PL_FAIL(PLEACH_ECOLLECTED, "commit %s has been collected", name)
                     : PL_FAIL(PLEACH_ENOTFOUND, "there is no commit %s", name);
}

static pleach_status resolve_word(pl_head *out, resolver *r, const char *word)
{
    pl_place place;
    pl_commit mark;
    if (strcmp(word, "HEAD") == 0) return pl_head_load_whole(out, r->tx, r->line);
    if (strcmp(word, "main") == 0) return pl_head_load_whole(out, r->tx, PL_PIN(PL_MAIN_HEAD));
    if (looks_like_commit(word)) {
        PL_TRY(find_commit(&place, r, word));
        PL_TRY(pl_log_mark(&mark, r->tx, place));
        PL_TRY(pl_version_close_at(&out->version, r->tx, place, 0));
        out->time = mark.time;
        out->commits = pl_strands_excess(&r->strands, &out->version, NULL);
        return PL_PUSH(&out->heads, mark.id);
    }
    for (size_t i = 0; i < 2 && !out->commits && strlen(word) <= PLEACH_MAX_NAME_SIZE; i++) {
        pl_pin pin = pl_pin_named(i ? PL_TAG : PL_BRANCH, word);
        PL_TRY(pl_head_load(out, r->tx, &pin));
    }
    if (out->commits) return PLEACH_OK;
    return PL_FAIL(PLEACH_ENOTFOUND, "there is no branch, tag or commit '%.100s'", word);
}

/* The latest commit of a version is a head, so the rest is a version too. */
static pleach_status drop_latest(pl_head *head, const resolver *r)
{
    pl_place *latest = NULL;
    uint64_t latest_time = 0;
    for (size_t i = 0; i < head->version.count; i++) {
        pl_commit mark;
        PL_TRY(pl_log_mark(&mark, r->tx, head->version.items[i]));
        if (mark.time < latest_time) continue;
        latest = &head->version.items[i];
        latest_time = mark.time;
    }
    if (!latest || pl_strands_excess(&r->strands, &head->version, NULL) < 2)
        return PL_FAIL(PLEACH_ENOTFOUND, "there is no version before the group's first commit");
    if (pl_version_has(&r->collected, *latest)) return is_collected();
    const pl_strand *strand = pl_strands_find(&r->strands, *latest);
    if (--latest->sequence < strand->first) latest->sequence = 0;
    pl_version_intersect(&head->version, &head->version);
    return PLEACH_OK;
}

static pleach_status resolve_term(pl_head *out, resolver *r, char *term)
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

/* Those of `head` that stay heads beside `other`. */
static pleach_status keep_heads(pl_commit_ids *out, pl_kv_txn *tx, const pl_head *head,
                                const pl_head *other, bool with_common)
{
    for (size_t i = 0; i < head->heads.count; i++) {
        const pleach_commit_id *id = &head->heads.items[i];
        pl_place place;
        PL_TRY(pl_log_place(&place, tx, id));
        if (pl_commit_ids_have(&other->heads, id) ? with_common
                                                  : !pl_version_has(&other->version, place))
            PL_TRY(PL_PUSH(out, *id));
    }
    return PLEACH_OK;
}

/* Once `head` has its version. Takes over `heads`. */
static void set_heads(pl_head *head, pl_commit_ids heads, const resolver *r, uint64_t time)
{
    free(head->heads.items);
    head->heads = heads;
    pl_commit_ids_sort(&head->heads);
    head->commits = pl_strands_excess(&r->strands, &head->version, NULL);
    if (time > head->time) head->time = time;
}

static pleach_status unite(pl_head *head, const resolver *r, const pl_head *other)
{
    pl_commit_ids heads = {0};
    pleach_status rc = keep_heads(&heads, r->tx, head, other, true);
    if (rc == PLEACH_OK) rc = keep_heads(&heads, r->tx, other, head, false);
    if (rc == PLEACH_OK) rc = pl_version_unite(&head->version, &other->version);
    set_heads(head, heads, r, other->time);
    return rc;
}

static pleach_status resolver_start(resolver *r, pl_kv_txn *tx, const pl_pin *line)
{
    *r = (resolver){.tx = tx, .line = line};
    PL_TRY(pl_strands_load(&r->strands, tx));
    return pl_strands_version(&r->collected, &r->strands, PL_COLLECTED);
}

static void resolver_dispose(resolver *r)
{
    free(r->strands.items);
    pl_version_dispose(&r->collected);
}

static pleach_status unite_with_term(pl_head *head, resolver *r, char *term)
{
    pl_head other = {0};
    pleach_status rc = resolve_term(&other, r, term);
    if (rc == PLEACH_OK) rc = unite(head, r, &other);
    pl_head_dispose(&other);
    return rc;
}

/* Spares the walk over all the commit's ancestors. One walk stops at what `head` has; the other
 * goes just far enough back to tell which of its heads the commit descends from. */
static pleach_status unite_with_commit(pl_head *head, resolver *r, const char *name)
{
    pl_head recent = {0};
    pl_place place;
    pl_commit mark;
    uint64_t oldest = UINT64_MAX;
    PL_TRY(find_commit(&place, r, name));
    if (pl_version_has(&head->version, place)) return PLEACH_OK;
    PL_TRY(pl_log_mark(&mark, r->tx, place));
    for (size_t i = 0; i < head->heads.count; i++) {
        pl_found found;
        PL_TRY(pl_log_find(&found, r->tx, &head->heads.items[i]));
        if (found.time < oldest) oldest = found.time;
    }
    pl_commit_ids heads = {0};
    pleach_status rc = PL_PUSH(&heads, mark.id);
    if (rc == PLEACH_OK) rc = pl_version_close_at(&recent.version, r->tx, place, oldest);
    if (rc == PLEACH_OK) rc = keep_heads(&heads, r->tx, head, &recent, true);
    if (rc == PLEACH_OK) rc = pl_version_close_at(&head->version, r->tx, place, 0);
    set_heads(head, heads, r, mark.time);
    pl_head_dispose(&recent);
    return rc;
}

pleach_status pl_head_unite_named(pl_head *head, pl_kv_txn *tx, const pl_pin *line,
                                  const char *name)
{
    resolver r;
    char *copy = strdup(name ? name : "HEAD"), *rest = copy;
    pleach_status rc = resolver_start(&r, tx, line);
    if (rc == PLEACH_OK && !copy) rc = PL_NO_MEMORY();
    while (rc == PLEACH_OK && rest) {
        char *term = strsep(&rest, "+");
        rc = looks_like_commit(term) && !strchr(term, '~') ? unite_with_commit(head, &r, term)
                                                           : unite_with_term(head, &r, term);
    }
    free(copy);
    resolver_dispose(&r);
    return rc;
}

pleach_status pl_resolve_version(pl_head *out, pl_kv_txn *tx, const pl_pin *line, const char *name)
{
    *out = (pl_head){0};
    return pl_head_unite_named(out, tx, line, name);
}

pleach_status pl_resolve_commit(pl_place *out, pl_kv_txn *tx, const pl_pin *line, const char *name)
{
    pl_head head;
    pleach_status rc = pl_resolve_version(&head, tx, line, name);
    if (rc == PLEACH_OK && head.heads.count != 1)
        rc = PL_FAIL(PLEACH_EINVAL, "'%.100s' has %zu heads: name one commit", name ? name : "HEAD",
                     head.heads.count);
    if (rc == PLEACH_OK) rc = pl_log_place(out, tx, head.heads.items);
    pl_head_dispose(&head);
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
    pl_head first = {0}, second = {0};
    resolver r;
    *out = NULL;
    PL_TRY(pleach_flush(store));
    PL_TRY(pl_view_open(&view, store->store));
    pleach_status rc = resolver_start(&r, &view->tx, &store->store->line);
    if (rc == PLEACH_OK) rc = pl_resolve_version(&first, r.tx, r.line, a);
    if (rc == PLEACH_OK) rc = pl_resolve_version(&second, r.tx, r.line, b);
    const pl_head *base = pl_version_contains(&first.version, &second.version) ? &second : &first;
    if (rc == PLEACH_OK && base == &first &&
        !pl_version_contains(&second.version, &first.version)) {
        pl_version_intersect(&first.version, &second.version);
        rc = find_heads(&first, &r);
    }
    if (rc == PLEACH_OK) rc = name_heads(out, &base->heads);
    pl_head_dispose(&first);
    pl_head_dispose(&second);
    resolver_dispose(&r);
    pl_view_release(view);
    return rc;
}
