#include "mark.h"

#include "words.h"

#include <string.h>

/* How a log compares with a mark, from two look-ups. */
typedef struct growth {
    uint64_t length, oldest;
    uint64_t added; /* At least this many messages are new. */
    bool exact;     /* And no more. */
} growth;

static pleach_status measure(growth *out, const mark *seen, pleach *db, const channel *room)
{
    messages first = {0};
    *out = (growth){0};
    pleach_status status = channel_length(&out->length, db, room);
    if (status == PLEACH_OK) status = channel_read_on(&first, db, room, NULL, 1);
    if (first.count) out->oldest = first.items->timestamp;
    messages_dispose(&first);
    if (out->length > seen->length) out->added = out->length - seen->length;
    out->exact = !seen->length || (out->oldest == seen->oldest && out->length >= seen->length);
    return status;
}

static uint64_t newest_time(const mark *seen)
{
    uint64_t newest = seen->floor;
    for (size_t i = 0; i < seen->author_count; i++)
        if (seen->authors[i].timestamp > newest) newest = seen->authors[i].timestamp;
    return newest;
}

static size_t index_of(const mark *seen, const char *author)
{
    size_t i = 0;
    while (i < seen->author_count && strcmp(seen->authors[i].name, author) != 0)
        i++;
    return i;
}

static bool has_seen(const mark *seen, const pleach_item *entry)
{
    char author[MEMBER_SIZE];
    words_clean(author, sizeof author, entry->author, strlen(entry->author));
    size_t i = index_of(seen, author);
    return i < seen->author_count && entry->timestamp <= seen->authors[i].timestamp;
}

static void raise_floor(mark *seen, uint64_t time)
{
    if (time > seen->floor) seen->floor = time;
}

/* The floor takes over for the author who has been silent longest. Returns the free index. */
static size_t forget_an_author(mark *seen)
{
    size_t quietest = 0;
    for (size_t i = 1; i < seen->author_count; i++)
        if (seen->authors[i].timestamp < seen->authors[quietest].timestamp) quietest = i;
    raise_floor(seen, seen->authors[quietest].timestamp);
    return quietest;
}

static void see(mark *seen, const message *read)
{
    size_t i = index_of(seen, read->author);
    if (i == MARK_MAX_AUTHORS)
        i = forget_an_author(seen);
    else if (i == seen->author_count)
        seen->author_count++;
    memcpy(seen->authors[i].name, read->author, MEMBER_SIZE);
    seen->authors[i].timestamp = read->timestamp;
}

/* Walks back from the end. If a limit stops it, `*gave_up_at` is the time that it had reached. */
static pleach_status search(messages *found, uint64_t *gave_up_at, const mark *seen,
                            const growth *grown, pleach_iter *entries)
{
    uint64_t newest = newest_time(seen);
    for (size_t depth = 0;; depth++) {
        const pleach_item *entry;
        pleach_status status = pleach_iter_next(&entry, entries);
        if (status != PLEACH_OK || !entry || entry->timestamp <= seen->floor) return status;
        if (grown->exact && found->count >= grown->added && entry->timestamp <= newest)
            return PLEACH_OK;
        if (found->count == MARK_MAX_NEWS || depth == MARK_MAX_DEPTH) {
            *gave_up_at = entry->timestamp;
            return PLEACH_OK;
        }
        if (has_seen(seen, entry)) continue;
        if ((status = messages_add(found, entry)) != PLEACH_OK) return status;
        found->items[found->count - 1].late = entry->timestamp <= newest;
    }
}

pleach_status mark_advance(news *out, mark *seen, pleach *snapshot, const channel *room)
{
    pleach_range backwards = PLEACH_RANGE_INIT;
    pleach_iter *entries = NULL;
    growth grown;
    uint64_t gave_up_at = 0;
    *out = (news){0};
    backwards.reverse = true;
    pleach_status status = measure(&grown, seen, snapshot, room);
    if (status == PLEACH_OK) status = channel_entries(&entries, snapshot, room, &backwards);
    if (entries) status = search(&out->found, &gave_up_at, seen, &grown, entries);
    pleach_iter_free(entries);
    if (status != PLEACH_OK) {
        messages_dispose(&out->found);
        return status;
    }

    messages_reverse(&out->found);
    if (grown.added > out->found.count) out->further = grown.added - out->found.count;
    for (size_t i = 0; i < out->found.count; i++)
        see(seen, &out->found.items[i]);
    raise_floor(seen, gave_up_at);
    seen->length = grown.length;
    seen->oldest = grown.oldest;
    return PLEACH_OK;
}

pleach_status mark_count_unread(uint64_t *out, const mark *seen, pleach *store, const channel *room)
{
    pleach *snapshot = NULL;
    growth grown = {0};
    pleach_status status = pleach_snapshot(&snapshot, store);
    if (status == PLEACH_OK) status = measure(&grown, seen, snapshot, room);
    *out = grown.added;
    if (status == PLEACH_OK && !grown.exact) {
        mark trial = *seen;
        news unread;
        status = mark_advance(&unread, &trial, snapshot, room);
        *out = unread.found.count + unread.further;
        messages_dispose(&unread.found);
    }
    pleach_close(snapshot);
    return status;
}
