#include "local.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOCAL_DIRECTORY "chat-local"
#define JOINED_PATH "joined"
#define CURRENT_PATH "current"
#define MARKS_PATH "marks"
#define UNSENT_PATH "unsent"

enum {
    MARK_PATH_SIZE = sizeof MARKS_PATH + CHANNEL_MAX_SIZE + 1,
    MAX_SETTLED_AT_ONCE = 1000
};

typedef struct unsent_entry {
    uint64_t timestamp;
    pleach_commit_id commit;
} unsent_entry;

pleach_status local_open(pleach **out, const char *directory)
{
    char *path = NULL;
    pleach_open_options options = PLEACH_OPEN_OPTIONS_INIT;
    options.name = "local";
    options.buffered = true; /* A read mark is not worth waiting for the disk. */
    *out = NULL;
    if (asprintf(&path, "%s/" LOCAL_DIRECTORY, directory) < 0) return PLEACH_ENOMEM;
    pleach_status status = pleach_open(out, path, &options);
    free(path);
    return status;
}

pleach_status local_set_joined(pleach *local, const channel *room, bool joined)
{
    pleach_value name = pleach_string(room->name);
    return joined ? pleach_set_add(local, JOINED_PATH, name)
                  : pleach_set_remove(local, JOINED_PATH, name);
}

pleach_status local_each_joined(pleach *local, channel_fn visit, void *context)
{
    pleach_range range = PLEACH_RANGE_INIT;
    pleach_iter *names = NULL;
    const pleach_item *name;
    channel room;
    range.limit = CHANNELS_MAX_JOINED;
    pleach_status status = pleach_set_range(&names, local, JOINED_PATH, &range);
    while (status == PLEACH_OK && (status = pleach_iter_next(&name, names)) == PLEACH_OK && name)
        if (name->key.kind == PLEACH_STRING && channel_parse(&room, name->key.data))
            status = visit(&room, context);
    pleach_iter_free(names);
    return status;
}

pleach_status local_save_current(pleach *local, const channel *room)
{
    return pleach_register_set(local, CURRENT_PATH, pleach_string(room->name));
}

pleach_status local_load_current(channel *out, pleach *local)
{
    pleach_value name;
    pleach_status status = pleach_register_get(&name, local, CURRENT_PATH);
    if (name.kind != PLEACH_STRING || !channel_parse(out, name.data))
        *out = (channel){FIRST_CHANNEL};
    pleach_value_dispose(&name);
    return status == PLEACH_ENOTFOUND ? PLEACH_OK : status;
}

#define MARK_FORMAT "{sI sI sI so}"

static char *encode_mark(const mark *seen)
{
    json_t *authors = json_object();
    bool whole = authors;
    for (size_t i = 0; whole && i < seen->author_count; i++)
        whole = json_object_set_new(authors, seen->authors[i].name,
                                    json_integer((json_int_t)seen->authors[i].timestamp)) == 0;
    json_t *object =
        json_pack(MARK_FORMAT, "length", (json_int_t)seen->length, "oldest",
                  (json_int_t)seen->oldest, "floor", (json_int_t)seen->floor, "authors", authors);
    char *json = whole && object ? json_dumps(object, JSON_COMPACT) : NULL;
    json_decref(object);
    return json;
}

static void decode_mark(mark *out, json_t *object)
{
    json_int_t length, oldest, floor;
    json_t *authors, *time;
    const char *name;
    if (json_unpack(object, MARK_FORMAT, "length", &length, "oldest", &oldest, "floor", &floor,
                    "authors", &authors) != 0)
        return;
    *out = (mark){.length = (uint64_t)length, .oldest = (uint64_t)oldest, .floor = (uint64_t)floor};
    json_object_foreach(authors, name, time)
    {
        if (out->author_count == MARK_MAX_AUTHORS) break;
        mark_author *author = &out->authors[out->author_count++];
        snprintf(author->name, sizeof author->name, "%s", name);
        author->timestamp = (uint64_t)json_integer_value(time);
    }
}

static const char *mark_path(char out[MARK_PATH_SIZE], const channel *room)
{
    snprintf(out, MARK_PATH_SIZE, MARKS_PATH "/%s", room->name);
    return out;
}

pleach_status local_save_mark(pleach *local, const channel *room, const mark *seen)
{
    char path[MARK_PATH_SIZE], *json = encode_mark(seen);
    if (!json) return PLEACH_ENOMEM;
    pleach_status status =
        pleach_register_set(local, mark_path(path, room), pleach_json(json, strlen(json)));
    free(json);
    return status;
}

pleach_status local_load_mark(mark *out, pleach *local, const channel *room)
{
    char path[MARK_PATH_SIZE];
    pleach_value saved;
    *out = (mark){0};
    pleach_status status = pleach_register_get(&saved, local, mark_path(path, room));
    json_t *object = saved.kind == PLEACH_JSON ? json_loadb(saved.data, saved.size, 0, NULL) : NULL;
    decode_mark(out, object);
    json_decref(object);
    pleach_value_dispose(&saved);
    return status == PLEACH_ENOTFOUND ? PLEACH_OK : status;
}

pleach_status local_add_unsent(pleach *local, const receipt *posted)
{
    unsent_entry entry = {posted->timestamp, posted->commit};
    return pleach_queue_push(local, UNSENT_PATH, pleach_bytes(&entry, sizeof entry));
}

/* Describes the queue, and says whether its front has been delivered. */
static pleach_status look_at_front(unsent *out, bool *delivered, pleach *local, pleach *store,
                                   const people *group)
{
    pleach_iter *entries = NULL;
    const pleach_item *front = NULL;
    unsent_entry entry = {.timestamp = UINT64_MAX};
    *delivered = false;
    pleach_status status = pleach_queue_length(&out->count, local, UNSENT_PATH);
    if (status == PLEACH_OK) status = pleach_queue_range(&entries, local, UNSENT_PATH, NULL);
    if (status == PLEACH_OK) status = pleach_iter_next(&front, entries);
    if (front && front->value.size == sizeof entry) memcpy(&entry, front->value.data, sizeof entry);
    if (front) status = people_hold(delivered, group, store, &entry.commit);
    out->since = entry.timestamp;
    pleach_iter_free(entries);
    return status;
}

pleach_status local_settle_unsent(unsent *out, pleach *local, pleach *store, const people *group)
{
    pleach *txn = NULL;
    bool delivered;
    pleach_status status = look_at_front(out, &delivered, local, store, group);
    if (status != PLEACH_OK || !delivered) return status;

    /* Another chat on this store may be at it too, so look again within a transaction. */
    status = pleach_begin(&txn, local);
    for (size_t settled = 0; status == PLEACH_OK; settled++) {
        status = look_at_front(out, &delivered, txn, store, group);
        if (status != PLEACH_OK) break;
        if (!delivered || settled == MAX_SETTLED_AT_ONCE) return pleach_commit(txn, NULL);
        status = pleach_queue_pop(NULL, txn, UNSENT_PATH);
    }
    pleach_rollback(txn);
    return status;
}
