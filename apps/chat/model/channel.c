#include "channel.h"

#include "words.h"

#include <stdio.h>
#include <string.h>

#define TOPICS_PATH "chat-topics"

typedef struct path {
    char text[sizeof TOPICS_PATH + CHANNEL_MAX_SIZE + 1];
} path;

/* A name has no slashes, so it needs no escaping. */
static path path_of(const char *map, const channel *room)
{
    path joined;
    snprintf(joined.text, sizeof joined.text, "%s/%s", map, room->name + 1);
    return joined;
}

static pleach_status empty_if_other_type(pleach_status status)
{
    return status == PLEACH_ETYPE ? PLEACH_OK : status;
}

bool channel_parse(channel *out, const char *text)
{
    char *key = out->name + 1, clean[CHANNEL_MAX_SIZE];
    *out = (channel){"#"};
    if (!words_fold(key, CHANNEL_MAX_SIZE, text + (text[0] == '#'))) return false;
    words_clean(clean, sizeof clean, key, strlen(key));
    return key[0] && strcmp(clean, key) == 0 && !strpbrk(key, " ,/\\");
}

/* A key that no name folds to could not be joined, so it is no channel. */
static bool is_channel(channel *out, const pleach_item *child)
{
    char name[CHANNEL_MAX_SIZE + 1];
    if (child->type != PLEACH_LOG || child->key.size >= CHANNEL_MAX_SIZE) return false;
    snprintf(name, sizeof name, "#%s", child->key.data);
    return strlen(name) == child->key.size + 1 && channel_parse(out, name) &&
           strcmp(out->name, name) == 0;
}

pleach_status channels_each(pleach *db, channel_fn visit, void *context)
{
    pleach_range range = PLEACH_RANGE_INIT;
    pleach_iter *children = NULL;
    const pleach_item *child;
    channel found;
    range.limit = CHANNELS_MAX_LISTED;
    pleach_status status = pleach_map_range(&children, db, CHANNELS_PATH, &range);
    while (status == PLEACH_OK && (status = pleach_iter_next(&child, children)) == PLEACH_OK &&
           child)
        if (is_channel(&found, child)) status = visit(&found, context);
    pleach_iter_free(children);
    return empty_if_other_type(status);
}

pleach_status channel_create(pleach *store, const channel *room)
{
    bool exists;
    path log = path_of(CHANNELS_PATH, room);
    pleach_status status = pleach_exists(&exists, store, log.text, PLEACH_LOG);
    return status == PLEACH_OK && !exists ? pleach_create(store, log.text, PLEACH_LOG) : status;
}

pleach_status channel_post(receipt *out, pleach *store, const channel *room, message_kind kind,
                           const char *text)
{
    char clean[MESSAGE_MAX_SIZE + 1];
    path log = path_of(CHANNELS_PATH, room), topic = path_of(TOPICS_PATH, room);
    messages written = {0};
    pleach *txn = NULL;
    *out = (receipt){0};
    words_clean(clean, sizeof clean, text, strlen(text));

    pleach_status status = pleach_begin(&txn, store);
    if (status == PLEACH_OK) status = message_write(txn, log.text, kind, clean);
    if (status == PLEACH_OK && kind == MESSAGE_TOPIC)
        status = pleach_register_set(txn, topic.text, pleach_string(clean));
    /* A transaction is later than all that it sees, so its entry is the last. */
    if (status == PLEACH_OK) status = channel_read_back(&written, txn, room, NULL, 1);
    if (written.count)
        *out = (receipt){.id = written.items->id, .timestamp = written.items->timestamp};
    messages_dispose(&written);
    if (status == PLEACH_OK) return pleach_commit(txn, &out->commit);
    pleach_rollback(txn);
    return status;
}

pleach_status channel_length(uint64_t *out, pleach *db, const channel *room)
{
    path log = path_of(CHANNELS_PATH, room);
    return empty_if_other_type(pleach_log_length(out, db, log.text));
}

pleach_status channel_topic(messages *out, pleach *db, const channel *room)
{
    path topic = path_of(TOPICS_PATH, room);
    pleach_iter *values = NULL;
    const pleach_item *latest = NULL;
    pleach_status status = pleach_register_values(&values, db, topic.text);
    if (status == PLEACH_OK) status = pleach_iter_next(&latest, values);
    if (latest && latest->value.size) status = messages_add(out, latest);
    pleach_iter_free(values);
    return empty_if_other_type(status);
}

pleach_status channel_entries(pleach_iter **out, pleach *db, const channel *room,
                              const pleach_range *range)
{
    path log = path_of(CHANNELS_PATH, room);
    return empty_if_other_type(pleach_log_range(out, db, log.text, range));
}

static pleach_status read_range(messages *out, pleach *db, const channel *room,
                                const pleach_range *range)
{
    pleach_iter *entries = NULL;
    const pleach_item *entry;
    *out = (messages){0};
    pleach_status status = channel_entries(&entries, db, room, range);
    while (status == PLEACH_OK && entries &&
           (status = pleach_iter_next(&entry, entries)) == PLEACH_OK && entry)
        status = messages_add(out, entry);
    pleach_iter_free(entries);
    if (range->reverse) messages_reverse(out);
    if (status != PLEACH_OK) messages_dispose(out);
    return status;
}

pleach_status channel_read_back(messages *out, pleach *db, const channel *room,
                                const message_id *last, size_t limit)
{
    pleach_range range = PLEACH_RANGE_INIT;
    /* With its final zero, an id is the first key after itself. */
    pleach_value end = last ? pleach_bytes(last->bytes, last->size + 1) : pleach_null();
    range.to = last ? &end : NULL;
    range.reverse = true;
    range.limit = limit;
    return read_range(out, db, room, &range);
}

pleach_status channel_read_on(messages *out, pleach *db, const channel *room,
                              const message_id *first, size_t limit)
{
    pleach_range range = PLEACH_RANGE_INIT;
    pleach_value start = first ? pleach_bytes(first->bytes, first->size) : pleach_null();
    range.from = first ? &start : NULL;
    range.limit = limit;
    return read_range(out, db, room, &range);
}
