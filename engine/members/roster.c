#include "engine/members/roster.h"

#include "engine/dag/dag.h"

#include <stdlib.h>

void pl_roster_dispose(pl_roster *roster)
{
    free(roster->entries.items);
    pl_arena_dispose(&roster->arena);
    *roster = (pl_roster){0};
}

/* Where the id is, or belongs. */
static size_t position(const pl_roster *roster, const void *id)
{
    size_t low = 0, high = roster->entries.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (memcmp(&roster->entries.items[middle].change.id, id, sizeof(pl_change_id)) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static size_t find(const pl_roster *roster, const void *id)
{
    size_t at = position(roster, id);
    return at < roster->entries.count &&
                   memcmp(&roster->entries.items[at].change.id, id, sizeof(pl_change_id)) == 0
               ? at
               : PL_NO_CHANGE;
}

size_t pl_roster_find(const pl_roster *roster, const pl_change_id *id)
{
    return find(roster, id);
}

pleach_status pl_roster_add(pl_roster *roster, const pl_member_change *change)
{
    pl_roster_entry entry = {.change = *change};
    if (find(roster, &change->id) != PL_NO_CHANGE) return PLEACH_OK;
    if (pl_change_is_signed(change)) {
        const uint8_t *copy = pl_arena_copy(&roster->arena, change->record);
        if (!copy) return PL_NO_MEMORY();
        entry.change.record.data = copy;
        entry.change.parents.data = copy + (change->parents.data - change->record.data);
    }
    size_t at = position(roster, &change->id);
    PL_TRY(PL_PUSH(&roster->entries, entry));
    pl_roster_entry *entries = roster->entries.items;
    memmove(&entries[at + 1], &entries[at], (roster->entries.count - 1 - at) * sizeof entry);
    entries[at] = entry;
    return PLEACH_OK;
}

/* Only its writer tells the author of an unsigned change. That matters once any is signed. */
static pleach_status read_rows(pl_roster *roster, pl_cursor *cursor, pl_bytes prefix,
                               bool needs_authors)
{
    PL_TRY(pl_cursor_seek(cursor, prefix));
    while (pl_cursor_within(cursor, prefix)) {
        pl_member_change change;
        pl_bytes value;
        PL_TRY(pl_cursor_value(&value, cursor));
        if (!pl_change_from_row(&change, pl_cursor_key(cursor), value))
            return PL_FAIL(PLEACH_ECORRUPT, "the store is damaged: a member's row is malformed");
        pleach_status rc =
            needs_authors ? pl_dag_device(&change.author, cursor->tree->tx, change.subject.writer)
                          : PLEACH_OK;
        if (rc == PLEACH_ENOTFOUND)
            change.author = (pl_device){{0}};
        else
            PL_TRY(rc);
        PL_TRY(pl_roster_add(roster, &change));
        PL_TRY(pl_cursor_next(cursor));
    }
    return PLEACH_OK;
}

pleach_status pl_roster_read(pl_roster *roster, const pl_tree *rows)
{
    pl_cursor cursor;
    pl_cursor_init(&cursor, rows);
    pleach_status rc = read_rows(roster, &cursor, pl_signed_changes, false);
    if (rc == PLEACH_OK) rc = read_rows(roster, &cursor, pl_unsigned_changes, true);
    pl_cursor_dispose(&cursor);
    return rc;
}

/* A removal of protocol 1 may have been deleted, so an unsigned parent can be missing. */
bool pl_roster_has_parents(const pl_roster *roster, const pl_member_change *change)
{
    for (size_t at = 0; at < change->parents.size; at += sizeof(pl_change_id)) {
        const uint8_t *parent = change->parents.data + at;
        if (pl_load_be(parent, sizeof change->id.order) && find(roster, parent) == PL_NO_CHANGE)
            return false;
    }
    return true;
}

static void link_ancestors(pl_roster *roster, size_t child)
{
    size_t words = pl_roster_row_size(roster);
    uint64_t *row = roster->ancestors + child * words;
    pl_bytes parents = roster->entries.items[child].change.parents;
    for (size_t at = 0; at < parents.size; at += sizeof(pl_change_id)) {
        size_t parent = find(roster, parents.data + at);
        if (parent >= child) continue;
        for (size_t word = 0; word <= parent / 64; word++)
            row[word] |= roster->ancestors[parent * words + word];
        row[parent / 64] |= (uint64_t)1 << parent % 64;
    }
}

typedef struct subject {
    pl_device device;
    size_t index;
} subject;

static int by_device(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(pl_device));
}

static int by_device_and_index(const void *a, const void *b)
{
    const subject *first = a, *second = b;
    int order = by_device(a, b);
    return order ? order : (first->index > second->index) - (first->index < second->index);
}

static void link_devices(pl_roster_entry *entries, subject *sorted, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sorted[i] = (subject){entries[i].change.subject.device, i};
    qsort(sorted, count, sizeof *sorted, by_device_and_index);
    for (size_t i = 0, first = 0; i < count; i++) {
        if (by_device(&sorted[first], &sorted[i]) != 0) first = i;
        bool has_next = i + 1 < count && by_device(&sorted[i], &sorted[i + 1]) == 0;
        entries[sorted[i].index].first_of_subject = sorted[first].index;
        entries[sorted[i].index].next_of_subject = has_next ? sorted[i + 1].index : PL_NO_CHANGE;
    }
    for (size_t i = 0; i < count; i++) {
        const subject *author =
            bsearch(&entries[i].change.author, sorted, count, sizeof *sorted, by_device);
        entries[i].first_of_author =
            author ? entries[author->index].first_of_subject : PL_NO_CHANGE;
    }
}

/* The change with this id, if `from` follows it and it is about `device`. */
static size_t find_earlier(const pl_roster *roster, size_t from, const pl_change_id *id,
                           const pl_device *device)
{
    size_t found = find(roster, id);
    return found < from && pl_roster_follows(roster, from, found) &&
                   pl_device_equal(&roster->entries.items[found].change.subject.device, device)
               ? found
               : PL_NO_CHANGE;
}

static void link_grounds(pl_roster *roster, size_t index)
{
    pl_roster_entry *entries = roster->entries.items, *entry = &entries[index];
    const pl_member_change *change = &entry->change;
    entry->grant = PL_NO_CHANGE;
    entry->admission = change->event == PL_ADMISSION ? index : PL_NO_CHANGE;
    if (!pl_change_is_signed(change)) {
        for (size_t i = entry->first_of_author; i < index; i = entries[i].next_of_subject)
            if (entries[i].change.event == PL_ADMISSION) entry->grant = i;
        return;
    }
    size_t grant = find_earlier(roster, index, &change->grant, &change->author);
    if (grant != PL_NO_CHANGE && !pl_is_revocation(&entries[grant].change)) entry->grant = grant;
    if (change->event != PL_ROLE_CHANGE) return;
    size_t admission = find_earlier(roster, index, &change->admission, &change->subject.device);
    if (admission != PL_NO_CHANGE && entries[admission].change.event == PL_ADMISSION)
        entry->admission = admission;
}

pleach_status pl_roster_link(pl_roster *roster)
{
    size_t count = roster->entries.count;
    if (!count) return PLEACH_OK;
    size_t size = count * pl_roster_row_size(roster) * sizeof *roster->ancestors;
    subject *sorted = pl_arena_take(&roster->arena, count * sizeof *sorted);
    roster->ancestors = pl_arena_take(&roster->arena, size);
    if (!sorted || !roster->ancestors) return PL_NO_MEMORY();
    memset(roster->ancestors, 0, size);
    link_devices(roster->entries.items, sorted, count);
    for (size_t i = 0; i < count; i++) {
        link_ancestors(roster, i);
        link_grounds(roster, i);
    }
    return PLEACH_OK;
}
