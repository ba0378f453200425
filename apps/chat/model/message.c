#include "message.h"

#include "words.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    TEXT_SIZE = MESSAGE_MAX_SIZE + 1,
    MAX_PARSED_SIZE = 8 * MESSAGE_MAX_SIZE /* Room for a message that is all escapes. */
};

static const char *const json_keys[] = {
    [MESSAGE_ACTION] = "action", [MESSAGE_NOTICE] = "notice", [MESSAGE_TOPIC] = "topic"};

message_id message_id_of(const pleach_item *entry)
{
    message_id id = {.size = entry->key.size};
    if (id.size > MESSAGE_ID_MAX_SIZE) id.size = MESSAGE_ID_MAX_SIZE;
    memcpy(id.bytes, entry->key.data, id.size);
    return id;
}

int message_id_compare(const message_id *a, const message_id *b)
{
    int order = memcmp(a->bytes, b->bytes, a->size < b->size ? a->size : b->size);
    return order ? order : (a->size > b->size) - (a->size < b->size);
}

pleach_status message_write(pleach *db, const char *path, message_kind kind, const char *text)
{
    if (kind == MESSAGE_SAID) return pleach_log_append(db, path, pleach_string(text));
    json_t *object = json_pack("{ss}", json_keys[kind], text);
    char *json = object ? json_dumps(object, JSON_COMPACT) : NULL;
    pleach_status status =
        json ? pleach_log_append(db, path, pleach_json(json, strlen(json))) : PLEACH_ENOMEM;
    free(json);
    json_decref(object);
    return status;
}

static message_kind decode_json(char text[TEXT_SIZE], const pleach_value *value)
{
    message_kind found = MESSAGE_SAID;
    json_t *object = value->size <= MAX_PARSED_SIZE
                         ? json_loadb(value->data, value->size, JSON_ALLOW_NUL, NULL)
                         : NULL;
    for (message_kind kind = MESSAGE_ACTION; kind <= MESSAGE_TOPIC; kind++) {
        const json_t *string = json_object_get(object, json_keys[kind]);
        if (!json_is_string(string)) continue;
        words_clean(text, TEXT_SIZE, json_string_value(string), json_string_length(string));
        found = kind;
    }
    if (found == MESSAGE_SAID) words_clean(text, TEXT_SIZE, value->data, value->size);
    json_decref(object);
    return found;
}

/* Any program may append to a channel, so every value reads as something. */
static message_kind decode(char text[TEXT_SIZE], const pleach_value *value)
{
    switch (value->kind) {
    case PLEACH_JSON:
        return decode_json(text, value);
    case PLEACH_STRING:
        words_clean(text, TEXT_SIZE, value->data, value->size);
        break;
    case PLEACH_NULL:
        snprintf(text, TEXT_SIZE, "null");
        break;
    case PLEACH_BOOL:
        snprintf(text, TEXT_SIZE, "%s", value->integer ? "true" : "false");
        break;
    case PLEACH_INT:
        snprintf(text, TEXT_SIZE, "%" PRId64, value->integer);
        break;
    case PLEACH_REAL:
        snprintf(text, TEXT_SIZE, "%.15g", value->real);
        break;
    default:
        snprintf(text, TEXT_SIZE, "(%zu bytes)", value->size);
    }
    return MESSAGE_SAID;
}

static bool make_room(messages *list, size_t more)
{
    if (list->count + more <= list->room) return true;
    size_t room = 2 * (list->count + more);
    message *items = realloc(list->items, room * sizeof *items);
    if (!items) return false;
    list->items = items;
    list->room = room;
    return true;
}

pleach_status messages_add(messages *list, const pleach_item *entry)
{
    char text[TEXT_SIZE];
    message added = {
        .id = message_id_of(entry), .time = entry->time, .timestamp = entry->timestamp};
    words_clean(added.author, sizeof added.author, entry->author, strlen(entry->author));
    added.kind = decode(text, &entry->value);
    if (!make_room(list, 1) || !(added.text = strdup(text))) return PLEACH_ENOMEM;
    list->items[list->count++] = added;
    return PLEACH_OK;
}

static int by_id(const void *a, const void *b)
{
    return message_id_compare(&((const message *)a)->id, &((const message *)b)->id);
}

pleach_status messages_merge(messages *list, messages *more)
{
    bool fits = make_room(list, more->count);
    size_t count = list->count;
    for (size_t i = 0; fits && i < more->count; i++) {
        if (messages_find(list, &more->items[i].id)) continue;
        list->items[count++] = more->items[i];
        more->items[i].text = NULL;
    }
    list->count = count;
    if (count) qsort(list->items, count, sizeof *list->items, by_id);
    messages_dispose(more);
    return fits ? PLEACH_OK : PLEACH_ENOMEM;
}

message *messages_find(const messages *list, const message_id *id)
{
    message wanted = {.id = *id};
    return list->count ? bsearch(&wanted, list->items, list->count, sizeof wanted, by_id) : NULL;
}

void messages_reverse(messages *list)
{
    for (size_t low = 0, high = list->count; low + 1 < high; low++, high--) {
        message swapped = list->items[low];
        list->items[low] = list->items[high - 1];
        list->items[high - 1] = swapped;
    }
}

void messages_drop_first(messages *list, size_t count)
{
    if (!count) return;
    for (size_t i = 0; i < count; i++)
        free(list->items[i].text);
    list->count -= count;
    memmove(list->items, list->items + count, list->count * sizeof *list->items);
}

void messages_dispose(messages *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i].text);
    free(list->items);
    *list = (messages){0};
}
