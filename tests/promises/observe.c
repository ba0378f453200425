/* Finds which commits a store holds, and holds what it reads against the ledger and against every
 * other reading of those commits. */
#include "tests/promises/objects.h"
#include "tests/promises/steps.h"

#include <stdlib.h>
#include <string.h>

#define MOST_READINGS 2048

typedef struct reading {
    commit_set version;
    const char *reader;
    char *text;
    bool is_read_after_collection;
    char *heads; /* Its name. This and `state` are known once it has been a line's version. */
    uint8_t state[PLEACH_HASH_SIZE];
} reading;

static reading readings[MOST_READINGS];
static size_t readings_used;
static bool has_anyone_collected;

static reading *read_version(const store *one, pleach *db, const commit_set *version)
{
    char *text = objects_check(one->name, db, version);
    reading *first = readings;
    while (first < readings + readings_used &&
           memcmp(&first->version, version, sizeof *version) != 0)
        first++;
    if (first == readings + MOST_READINGS) broken("the history has too many versions");
    if (first == readings + readings_used) {
        readings[readings_used++] =
            (reading){.version = *version, .reader = one->name, .text = text};
        return first;
    }
    if (strcmp(first->text, text) != 0)
        broken("the same commits read differently: on %s%s, and on %s%s", first->reader,
               first->text, one->name, text);
    free(text);
    return first;
}

static char *name_heads(const pleach_info *info)
{
    char *name = calloc(info->head_count + 1, PLEACH_COMMIT_NAME_SIZE);
    if (!name) broken("the test is out of memory");
    char *end = name;
    for (size_t i = 0; i < info->head_count; i++) {
        if (i) *end++ = '+';
        end += strlen(pleach_commit_name(end, &info->heads[i]));
    }
    return name;
}

static void read_line(store *one, int line, const pleach_info *info)
{
    pleach *snapshot;
    MUST(pleach_snapshot(&snapshot, one->lines[line]));
    reading *first = read_version(one, snapshot, &one->holds.refs[line]);
    pleach_close(snapshot);
    if (first->heads && memcmp(first->state, info->state, sizeof first->state) != 0)
        broken("the same commits have two state hashes: on %s and on %s", first->reader, one->name);
    first->is_read_after_collection |= info->collected > 0;
    memcpy(first->state, info->state, sizeof first->state);
    if (!first->heads) first->heads = name_heads(info);
}

static commit_set find_collected(store *one)
{
    pleach_history *history;
    const pleach_commit_info *entry;
    commit_set retained = {0};
    MUST(pleach_history_open(&history, one->lines[MAIN], "main"));
    for (MUST(pleach_history_next(&entry, history)); entry;
         MUST(pleach_history_next(&entry, history))) {
        int index = commit_find(&entry->id);
        if (index >= 0) set_put(&retained, index);
    }
    pleach_history_free(history);
    return set_minus(one->holds.refs[MAIN], &retained);
}

/* Its ancestors are taken to be all that the store had and was offered, unless it names parents
 * that the test knows. */
static int add_library_commit(store *one, int line, const pleach_commit_id *id, commit_set bound)
{
    pleach_history *history;
    const pleach_commit_info *entry;
    commit_set ancestors = {0};
    bool is_known = false;
    if (!has_anyone_collected) broken("the library made a commit although all history is there");
    MUST(pleach_history_open(&history, one->lines[line], "HEAD"));
    do
        MUST(pleach_history_next(&entry, history));
    while (entry && memcmp(entry->id.hash, id->hash, sizeof id->hash) != 0);
    for (size_t i = 0; entry && i < entry->parent_count && (is_known || !i); i++) {
        int parent = commit_find(&entry->parents[i]);
        is_known = parent >= 0;
        if (is_known) ancestors = set_union(ancestors, &commits[parent].past);
    }
    pleach_history_free(history);
    int index = commit_add(BY_LIBRARY, one->device, is_known ? &ancestors : &bound);
    commits[index].id = *id;
    commits[index].is_by_state = one->merges_by_state;
    trace("the library makes commit %d, %s", index,
          pleach_commit_name((char[PLEACH_COMMIT_NAME_SIZE]){0}, id));
    return index;
}

static void update_holdings(store *one, int line, const pleach_info *info,
                            const commit_set *offered, bool has_all)
{
    commit_set *held = &one->holds.refs[line], found = {0};
    commit_set bound = offered ? set_union(*held, offered) : *held;
    for (size_t i = 0; i < info->head_count; i++) {
        int index = commit_find(&info->heads[i]);
        if (index < 0 && !offered) broken("a commit came from nowhere: on %s", one->name);
        if (index < 0) index = add_library_commit(one, line, &info->heads[i], bound);
        found = set_union(found, &commits[index].past);
    }
    commit_set lost = set_minus(*held, &found), missing = set_minus(bound, &found),
               extra = set_minus(set_minus(found, &bound), &commits_of_kind[BY_LIBRARY]);
    if (set_next(&lost, 0) >= 0)
        broken("a store has lost a commit: %d, on %s", set_next(&lost, 0), one->name);
    if (has_all && set_next(&missing, 0) >= 0)
        broken("a commit did not arrive: %d, on %s", set_next(&missing, 0), one->name);
    if (set_next(&extra, 0) >= 0)
        broken("a store has a commit that it was not given: %d, on %s", set_next(&extra, 0),
               one->name);
    *held = found;
}

static void expect_members(const store *one, const pleach_info *info)
{
    for (int device = 0; device < DEVICES; device++) {
        const char *name = store_name(device * COPIES);
        pleach_role role = 0, owed = role_in(&one->holds.refs[MAIN], device);
        for (size_t i = 0; i < info->member_count; i++)
            if (strcmp(info->members[i]->name, name) == 0) role = info->members[i]->role;
        if (role != owed)
            broken("the members are wrong: %s gives %s role %d, not %d", one->name, name, role,
                   owed);
    }
    if (info->protocol != protocol_in(&one->holds.refs[MAIN]) && info->head_count)
        broken("the protocol is wrong: on %s", one->name);
}

static bool note_ref(const pleach_ref *ref, void *context)
{
    bool *is_listed = context;
    int index = 0;
    while (index < REFS && strcmp(ref_name(index), ref->name) != 0)
        index++;
    if (index < REFS) return is_listed[index] = true;
    if (strncmp(ref->name, "before-snapshot-", strlen("before-snapshot-")) == 0)
        return is_listed[REFS] = true;
    if (strncmp(ref->name, "diverged-", strlen("diverged-")) == 0)
        broken("a store has healed a divergence: %s", ref->name);
    broken("a store has a tag or a branch that nobody made: %s", ref->name);
}

static void expect_refs(store *one)
{
    bool is_listed[REFS + 1] = {0}; /* The last is for a state from before a snapshot. */
    MUST(pleach_refs_each(one->lines[MAIN], note_ref, is_listed));
    if (is_listed[REFS] && one != &stores[KEEPER] && !has_kept_history[one->device])
        broken("a store that keeps no history has kept a former state: %s", one->name);
    for (int ref = FIRST_BRANCH; ref < REFS; ref++)
        if (is_listed[ref] != has_ref(one, ref))
            broken("the tags and branches are wrong: %s, on %s", ref_name(ref), one->name);
}

void observe(store *one, int line, const commit_set *offered, bool has_all)
{
    pleach_info *info;
    MUST(pleach_info_get(&info, handle_of(one, line)));
    has_anyone_collected |= info->collected > 0;
    update_holdings(one, line, info, offered, has_all);
    if (line == MAIN) {
        one->holds.collected = info->collected ? find_collected(one) : (commit_set){0};
        ever_collected = set_union(ever_collected, &one->holds.collected);
        if (info->collected) trace("%s has collected %d commits", one->name, (int)info->collected);
        if (one != &stores[KEEPER])
            ever_held[one->device] = set_union(ever_held[one->device], &one->holds.refs[MAIN]);
        expect_members(one, info);
        expect_refs(one);
    }
    read_line(one, line, info);
    pleach_info_free(info);
}

void observe_member_change(store *one, commit_kind kind, int subject, pleach_role role)
{
    pleach_info *info;
    pleach_history *history;
    const pleach_commit_info *entry;
    MUST(pleach_info_get(&info, handle_of(one, MAIN)));
    if (info->head_count != 1 || commit_find(info->heads) >= 0)
        broken("a change of members made no commit: on %s", one->name);
    commit *made = &commits[commit_add(kind, one->device, &one->holds.refs[MAIN])];
    made->id = info->heads[0];
    made->subject = subject;
    made->role = role;
    pleach_info_free(info);
    MUST(pleach_history_open(&history, one->lines[MAIN], "main"));
    MUST(pleach_history_next(&entry, history));
    made->timestamp = entry->timestamp;
    pleach_history_free(history);
    if (kind != UPGRADE) change_complete((int)(made - commits));
    /* A newcomer is taken to hold the commit that added it. */
    if (kind == ADMISSION) ever_held[subject] = set_union(ever_held[subject], &made->past);
    observe(one, MAIN, &made->past, true);
}

void observe_version(store *one, const char *name, const commit_set *version, bool may_be_gone)
{
    pleach *snapshot;
    trace("%s looks at %s", one->name, name);
    blame_old_version(one->name);
    pleach_status rc = pleach_snapshot_at(&snapshot, handle_of(one, MAIN), name);
    expect_status(rc, rc == PLEACH_ECOLLECTED && may_be_gone ? rc : PLEACH_OK,
                  "pleach_snapshot_at");
    if (rc == PLEACH_OK) (void)read_version(one, snapshot, version);
    pleach_close(snapshot);
    blame_old_version(NULL);
}

void observe_again(store *one)
{
    const commit_set *held = &one->holds.refs[MAIN];
    bool reads_all = set_meets(held, &commits_of_kind[BY_LIBRARY]);
    for (const reading *old = readings; old < readings + readings_used; old++)
        if (old->heads && set_contains(held, &old->version) &&
            (reads_all || (one == &stores[KEEPER] && old->is_read_after_collection)))
            observe_version(one, old->heads, &old->version,
                            set_next(&one->holds.collected, 0) >= 0 ||
                                is_overruled(&old->version, held));
}
