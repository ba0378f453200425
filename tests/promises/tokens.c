#include "tests/promises/tokens.h"

#include "tests/promises/members.h"
#include "tests/promises/run.h"

#include <inttypes.h>

typedef struct token {
    int object, born;
    commit_set borne_by; /* That commit, and the other runs of its key. */
    /* It stands for what a revert did to a flag, a counter or a tally. */
    bool is_unknown;
    commit_set killed_by, touched_by, reverted_by;
    commit_set undone; /* What those have reverted, apart from each other. */
    /* A tally is replaced whole, so its write carries these tokens, itself among them. */
    commit_set carries;
    commit_set removed_by; /* With its tally, as opposed to being replaced. */
} token;

_Static_assert(MOST_TOKENS <= MOST_COMMITS, "a commit_set holds tokens too");

static token tokens[MOST_TOKENS];
static int tokens_used, next_repeated = NO_TOKEN;
static bool has_lines[OBJECTS];

static bool is_opaque(int object)
{
    return object % KINDS == FLAG || object % KINDS == COUNTER || object % KINDS == TALLY;
}

static bool is_live(const token *one, const commit_set *version)
{
    return set_meets(version, &one->borne_by) && !set_meets(version, &one->killed_by);
}

uint64_t token_amount(int number)
{
    return (uint64_t)1 << 4 * (number % 15);
}

static commit_set carried_in(int object, const commit_set *version)
{
    commit_set carried = {0};
    for (const token *one = tokens; one < tokens + tokens_used; one++)
        if (one->object == object && is_live(one, version))
            carried = set_union(carried, &one->carries);
    return carried;
}

static token *add_token(int object, int by)
{
    if (tokens_used == MOST_TOKENS) broken("the history has too many tokens");
    token *made = &tokens[tokens_used];
    *made = (token){.object = object, .born = by};
    set_put(&made->touched_by, by);
    set_put(&made->borne_by, by);
    if (object % KINDS == TALLY) made->carries = carried_in(object, &commits[by].past);
    set_put(&made->carries, tokens_used++);
    return made;
}

static bool kill_live(int object, int by)
{
    bool has_known = false, has_unknown = false;
    for (int i = 0; i < tokens_used; i++) {
        if (tokens[i].object != object || !is_live(&tokens[i], &commits[by].past)) continue;
        *(tokens[i].is_unknown ? &has_unknown : &has_known) = true;
        token_kill(i, by);
    }
    return has_known && !has_unknown;
}

int token_next(void)
{
    return tokens_used;
}

void tokens_repeat(int first)
{
    next_repeated = first;
}

int token_bear(int object, int by)
{
    if (next_repeated != NO_TOKEN) {
        if (object % KINDS == FLAG) (void)kill_live(object, by);
        set_put(&tokens[next_repeated].borne_by, by);
        set_put(&tokens[next_repeated].touched_by, by);
        return next_repeated++;
    }
    token *made = add_token(object, by);
    if (object % KINDS == TALLY || object % KINDS == FLAG) {
        (void)kill_live(object, by);
        made->killed_by = (commit_set){0};
    }
    return (int)(made - tokens);
}

void tokens_end_line(int object)
{
    has_lines[object] = true;
}

void token_move(int number, int by)
{
    if (number != NO_TOKEN) set_put(&tokens[number].touched_by, by);
}

void token_kill(int number, int by)
{
    token_move(number, by);
    if (number != NO_TOKEN) set_put(&tokens[number].killed_by, by);
}

bool tokens_kill_all(int object, int by)
{
    commit_set carried = carried_in(object, &commits[by].past);
    for (int i = 0; i < tokens_used; i++)
        if (set_has(&carried, i)) set_put(&tokens[i].removed_by, by);
    return kill_live(object, by);
}

void tokens_revert(int reverted, int by)
{
    bool is_marked[OBJECTS] = {0};
    for (token *one = tokens, *end = tokens + tokens_used; one < end; one++) {
        if (!set_has(&one->touched_by, reverted)) continue;
        set_put(&one->touched_by, by);
        if (!set_has(&one->reverted_by, reverted)) set_put(&one->undone, reverted);
        /* At protocol 1 a revert is a write like any other. */
        if (protocol_in(&commits[by].past) < 2) set_put(&one->undone, by);
        set_put(&one->reverted_by, by);
        if (!is_opaque(one->object) || is_marked[one->object]) continue;
        is_marked[one->object] = true;
        add_token(one->object, by)->is_unknown = true;
    }
}

static bool misses_library_commit(int index, const commit_set *version)
{
    commit_set unseen = set_minus(*version, &commits[index].past);
    return set_meets(&unseen, &commits_of_kind[BY_LIBRARY]);
}

/* The library's commit drops no insertion, and so may undo any deletion that has not seen it. */
static bool may_stay(const token *one, const commit_set *version)
{
    if (one->object % KINDS != TEXT && one->object % KINDS != LIST) return false;
    EACH_COMMIT (killer, &one->killed_by)
        if (set_has(version, killer) && !misses_library_commit(killer, version)) return false;
    return true;
}

/* A write beside a tally's removal brings all of it back. The library's commit is such a write, and
 * may also take the part that was removed for removed. */
static bool is_in_doubt(const token *one, const commit_set *version)
{
    if (one->object % KINDS != TALLY) return false;
    EACH_COMMIT (remover, &one->removed_by)
        if (set_has(version, remover) && misses_library_commit(remover, version)) return true;
    return false;
}

/* Two states without an ancestor to read keep all that either has. They share a tally's writes, a
 * line that both have changed in one place, and such characters as the library has placed before,
 * perhaps differently on each side. */
static bool may_be_doubled(const token *one, const commit_set *version)
{
    bool is_placed = has_lines[one->object];
    /* A revert brings a tally back as a new one, also beside a write that has kept the old. */
    if (one->object % KINDS == TALLY && set_meets(version, &one->reverted_by)) return true;
    EACH_COMMIT (index, version) {
        const commit *made = &commits[index];
        if (made->kind != BY_LIBRARY || !set_meets(&made->past, &one->borne_by)) continue;
        if (made->is_by_state &&
            (one->object % KINDS == TALLY || (one->object % KINDS == TEXT && is_placed)))
            return true;
        is_placed = true;
    }
    return false;
}

static void expect_count(const token *one, int count, bool is_owed, const commit_set *version)
{
    bool is_born = set_meets(version, &one->borne_by);
    const char *fault = !is_born && count ? "shows a write that it does not hold"
                        : count > 1 && !may_be_doubled(one, version) ? "has a write twice"
                        : is_in_doubt(one, version)                  ? NULL
                        : is_owed                          ? (count ? NULL : "has lost a write")
                        : count && !may_stay(one, version) ? "shows what was deleted"
                                                           : NULL;
    if (fault)
        broken("a %s %s: token %d of commit %d, in %s", object_path(one->object % KINDS), fault,
               (int)(one - tokens), one->born, object_path(one->object));
}

/* The library's commit may keep a deleted character, beside the one that a revert has typed again.
 */
static bool may_stay_beside_revert(const token *one, const commit_set *version)
{
    EACH_COMMIT (index, &one->reverted_by)
        if (one->object % KINDS == TEXT && set_has(version, index) &&
            misses_library_commit(index, version))
            return true;
    return false;
}

/* However often one commit is reverted and reinstated, it brings a token back once. */
static void expect_undone_once(const token *one, int count, const commit_set *version)
{
    bool has_one_cause = set_next(&one->undone, set_next(&one->undone, 0) + 1) < 0;
    if (count > 1 + may_stay_beside_revert(one, version) && has_one_cause &&
        !may_be_doubled(one, version))
        broken("a %s has a revert twice: token %d, in %s", object_path(one->object % KINDS),
               (int)(one - tokens), object_path(one->object));
}

static void expect_each_token(int object, const contents *found, const commit_set *version)
{
    int counts[MOST_TOKENS] = {0};
    bool is_tally = object % KINDS == TALLY, may_be_blank = object % KINDS == TEXT;
    commit_set carried = is_tally ? carried_in(object, version) : (commit_set){0};
    for (int i = 0; i < tokens_used; i++) {
        if (tokens[i].is_unknown && set_has(&carried, i)) return;
        /* Reverting two deletions of an element lists it twice, and one can then be removed. */
        may_be_blank |= tokens[i].object == object && object % KINDS == LIST &&
                        set_meets(version, &tokens[i].reverted_by);
    }
    for (size_t i = 0; i < found->count; i++) {
        int number = found->tokens[i];
        if (number == NO_TOKEN && may_be_blank) continue;
        if (number < 0 || number >= tokens_used || tokens[number].object != object)
            broken("a %s shows what nobody wrote: %d in %s", object_path(object % KINDS), number,
                   object_path(object));
        counts[number]++;
    }
    for (int i = 0; i < tokens_used; i++) {
        const token *one = &tokens[i];
        if (one->object != object) continue;
        if (!is_tally && set_meets(version, &one->reverted_by)) {
            expect_undone_once(one, counts[i], version);
            continue;
        }
        expect_count(one, counts[i], is_tally ? set_has(&carried, i) : is_live(one, version),
                     version);
    }
}

static void expect_number(int object, uint64_t found, const commit_set *version)
{
    uint64_t expected = 0;
    for (int i = 0; i < tokens_used; i++) {
        if (tokens[i].object != object || !is_live(&tokens[i], version)) continue;
        if (tokens[i].is_unknown) return;
        expected = object % KINDS == FLAG ? 1 : expected + token_amount(i);
    }
    if (found != expected)
        broken("a %s is wrong: %s reads %" PRIx64 " and not %" PRIx64, object_path(object % KINDS),
               object_path(object), found, expected);
}

void tokens_expect(int object, const contents *found, const commit_set *version)
{
    if (object % KINDS == FLAG || object % KINDS == COUNTER)
        expect_number(object, found->number, version);
    else if (object % KINDS < CARDS)
        expect_each_token(object, found, version);
}
