#include "engine/members/standing.h"

#include <stdlib.h>

#define EACH_CHANGE(index, entries, first)                                                         \
    for (size_t index = (first); (index) != PL_NO_CHANGE;                                          \
         (index) = (entries)[index].next_of_subject)

/* Both are about one device. Only a new admission outdoes a removal. */
static bool revokes(const pl_roster *roster, size_t revocation, size_t grant)
{
    const pl_roster_entry *entries = roster->entries.items;
    size_t basis =
        entries[revocation].change.event == PL_REMOVAL ? entries[grant].admission : grant;
    return pl_is_revocation(&entries[revocation].change) &&
           (basis == PL_NO_CHANGE || !pl_roster_follows(roster, basis, revocation));
}

/* Changes of protocol 1 do not tell what they followed, and never void each other. */
static bool contests(const pl_roster *roster, size_t revocation, size_t change)
{
    const pl_roster_entry *entries = roster->entries.items;
    return revocation != change && entries[change].grant != PL_NO_CHANGE &&
           (pl_change_is_signed(&entries[revocation].change) ||
            pl_change_is_signed(&entries[change].change)) &&
           !pl_roster_follows(roster, revocation, change) &&
           revokes(roster, revocation, entries[change].grant);
}

/* A promotion lapses with the admission of its subject. A demotion holds for any. */
static size_t needed_admission(const pl_roster_entry *entry)
{
    return entry->change.event == PL_ROLE_CHANGE && !pl_is_revocation(&entry->change)
               ? entry->admission
               : PL_NO_CHANGE;
}

static void make_void(pl_roster_entry *entry, size_t cause)
{
    entry->standing = PL_VOID;
    entry->voided_by = cause;
}

/* What its grant and its subject's admission allow. An unsigned one without a grant is a founder's
 * own admission. */
static pl_standing judge_grounds(size_t *cause, const pl_roster_entry *entries, size_t index)
{
    const pl_roster_entry *entry = &entries[index];
    const size_t grounds[] = {entry->grant, needed_admission(entry)};
    pl_standing standing = PL_STANDS;
    *cause = index;
    if ((pl_change_is_signed(&entry->change) && entry->grant == PL_NO_CHANGE) ||
        (entry->change.event == PL_ROLE_CHANGE && entry->admission == PL_NO_CHANGE))
        return PL_VOID;
    for (size_t i = 0; i < PL_COUNT(grounds) && standing != PL_VOID; i++) {
        if (grounds[i] == PL_NO_CHANGE || entries[grounds[i]].standing == PL_STANDS) continue;
        standing = entries[grounds[i]].standing;
        *cause = entries[grounds[i]].voided_by;
    }
    return standing;
}

static void decide(pl_roster *roster, size_t index)
{
    pl_roster_entry *entries = roster->entries.items;
    size_t cause;
    pl_standing standing = judge_grounds(&cause, entries, index);
    EACH_CHANGE (rival, entries, entries[index].first_of_author) {
        if (standing == PL_VOID) break;
        if (entries[rival].standing == PL_VOID || !contests(roster, rival, index)) continue;
        standing = entries[rival].standing == PL_STANDS ? PL_VOID : PL_UNDECIDED;
        cause = rival;
    }
    entries[index].standing = standing;
    entries[index].voided_by = cause;
}

/* Returns whether any is left undecided. */
static bool decide_all(pl_roster *roster)
{
    for (size_t left = SIZE_MAX, before = 0; left != before;) {
        before = left;
        left = 0;
        for (size_t i = 0; i < roster->entries.count; i++) {
            if (roster->entries.items[i].standing == PL_UNDECIDED) decide(roster, i);
            left += roster->entries.items[i].standing == PL_UNDECIDED;
        }
        if (!left) return false;
    }
    return true;
}

/* A set of entries, as a list and as marks. */
typedef struct search {
    size_t *found, count;
    bool *is_found;
} search;

static void reach(search *s, const pl_roster_entry *entries, size_t index)
{
    if (index == PL_NO_CHANGE || entries[index].standing != PL_UNDECIDED || s->is_found[index])
        return;
    s->is_found[index] = true;
    s->found[s->count++] = index;
}

/* Finds the undecided changes on which one waits, directly or not, and that one. */
static void find_awaited(search *s, const pl_roster *roster, size_t start)
{
    const pl_roster_entry *entries = roster->entries.items;
    while (s->count)
        s->is_found[s->found[--s->count]] = false;
    reach(s, entries, start);
    for (size_t i = 0; i < s->count; i++) {
        size_t index = s->found[i];
        reach(s, entries, entries[index].grant);
        reach(s, entries, needed_admission(&entries[index]));
        EACH_CHANGE (rival, entries, entries[index].first_of_author)
            if (contests(roster, rival, index)) reach(s, entries, rival);
    }
}

/* The smallest such set is a cycle that waits on nothing outside it. Breaking any other could void
 * a change that is not in dispute. */
static void break_cycle(pl_roster *roster, search *s)
{
    pl_roster_entry *entries = roster->entries.items;
    size_t start = 0, fewest = SIZE_MAX, senior = PL_NO_CHANGE, cause;
    for (size_t i = 0; i < roster->entries.count && fewest > 2; i++) {
        find_awaited(s, roster, i);
        if (!s->count || s->count >= fewest) continue;
        fewest = s->count;
        start = i;
    }
    find_awaited(s, roster, start);
    for (size_t i = 0; i < roster->entries.count; i++)
        if (s->is_found[i] && judge_grounds(&cause, entries, i) == PL_STANDS &&
            (senior == PL_NO_CHANGE || entries[i].grant < entries[senior].grant))
            senior = i;

    entries[senior].standing = PL_STANDS;
    EACH_CHANGE (rival, entries, entries[senior].first_of_author)
        if (entries[rival].standing == PL_UNDECIDED && contests(roster, rival, senior))
            make_void(&entries[rival], senior);
}

pleach_status pl_roster_settle(pl_roster *roster)
{
    size_t count = roster->entries.count;
    PL_TRY(pl_roster_link(roster));
    for (size_t i = 0; i < count; i++)
        roster->entries.items[i].standing = PL_UNDECIDED;
    if (!count || !decide_all(roster)) return PLEACH_OK;

    search s = {pl_arena_take(&roster->arena, count * sizeof *s.found), 0,
                pl_arena_take(&roster->arena, count * sizeof *s.is_found)};
    if (!s.found || !s.is_found) return PL_NO_MEMORY();
    memset(s.is_found, 0, count * sizeof *s.is_found);
    do
        break_cycle(roster, &s);
    while (decide_all(roster));
    return PLEACH_OK;
}

pleach_status pl_roster_load(pl_roster *out, const pl_tree *rows)
{
    *out = (pl_roster){0};
    PL_TRY(pl_roster_read(out, rows));
    return pl_roster_settle(out);
}

size_t pl_roster_first_of(const pl_roster *roster, const pl_device *device)
{
    for (size_t i = 0; i < roster->entries.count; i++)
        if (pl_device_equal(&roster->entries.items[i].change.subject.device, device)) return i;
    return PL_NO_CHANGE;
}

/* The earliest removal that stands against an admission, or PL_NO_CHANGE. */
static size_t find_removal(const pl_roster *roster, size_t admission)
{
    const pl_roster_entry *entries = roster->entries.items;
    EACH_CHANGE (i, entries, entries[admission].first_of_subject)
        if (entries[i].standing == PL_STANDS && entries[i].change.event == PL_REMOVAL &&
            revokes(roster, i, admission))
            return i;
    return PL_NO_CHANGE;
}

size_t pl_roster_admission(const pl_roster *roster, size_t first)
{
    const pl_roster_entry *entries = roster->entries.items;
    size_t latest = PL_NO_CHANGE;
    EACH_CHANGE (i, entries, first)
        if (entries[i].standing == PL_STANDS && entries[i].change.event == PL_ADMISSION &&
            find_removal(roster, i) == PL_NO_CHANGE)
            latest = i;
    return latest;
}

static bool is_superseded(const pl_roster *roster, size_t change)
{
    const pl_roster_entry *entries = roster->entries.items;
    EACH_CHANGE (i, entries, entries[change].next_of_subject)
        if (entries[i].standing == PL_STANDS && pl_roster_follows(roster, i, change)) return true;
    return false;
}

size_t pl_roster_revocation(const pl_roster *roster, size_t from, size_t grant)
{
    const pl_roster_entry *entries = roster->entries.items;
    EACH_CHANGE (i, entries, from)
        if (entries[i].standing == PL_STANDS && revokes(roster, i, grant)) return i;
    return PL_NO_CHANGE;
}

size_t pl_roster_grant(const pl_roster *roster, size_t first)
{
    const pl_roster_entry *entries = roster->entries.items;
    EACH_CHANGE (i, entries, first)
        if (entries[i].standing == PL_STANDS && !pl_is_revocation(&entries[i].change) &&
            pl_roster_revocation(roster, first, i) == PL_NO_CHANGE)
            return i;
    return PL_NO_CHANGE;
}

/* Of concurrent roles, the lowest holds. Two promotions that each missed a demotion make no
 * admin. */
static pleach_role find_role(const pl_roster *roster, size_t first)
{
    const pl_roster_entry *entries = roster->entries.items;
    pleach_role lowest =
        pl_roster_grant(roster, first) == PL_NO_CHANGE ? PLEACH_WRITER : PLEACH_ADMIN;
    EACH_CHANGE (i, entries, first)
        if (entries[i].standing == PL_STANDS && entries[i].change.subject.role < lowest &&
            !is_superseded(roster, i))
            lowest = entries[i].change.subject.role;
    return lowest;
}

/* The change that has put a device out: a removal, or what voided its admission. */
static size_t find_exit(const pl_roster *roster, size_t first)
{
    const pl_roster_entry *entries = roster->entries.items;
    size_t exit = first;
    EACH_CHANGE (i, entries, first)
        if (entries[i].change.event == PL_ADMISSION)
            exit = entries[i].standing == PL_VOID ? entries[i].voided_by : find_removal(roster, i);
    return exit;
}

pl_member pl_roster_member(const pl_roster *roster, size_t first)
{
    const pl_roster_entry *entries = roster->entries.items;
    if (first == PL_NO_CHANGE) return (pl_member){0};
    size_t admission = pl_roster_admission(roster, first);
    bool removed = admission == PL_NO_CHANGE;
    const pl_member *cause =
        &entries[removed ? find_exit(roster, first) : admission].change.subject;
    pl_member member = *cause;
    if (!pl_device_equal(&cause->device, &entries[first].change.subject.device)) {
        member = entries[first].change.subject;
        member.writer = cause->writer;
        member.dot = cause->dot;
    }
    member.removed = removed;
    member.role = removed ? 0 : find_role(roster, first);
    EACH_CHANGE (i, entries, first)
        if (entries[i].change.subject.role > member.top_role)
            member.top_role = entries[i].change.subject.role;
    return member;
}
