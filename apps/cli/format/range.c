#include "cli/format/range.h"

#include "cli/format/unit.h"
#include "cli/format/value.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

typedef pleach_status (*range_fn)(pleach_iter **out, pleach *db, const char *path,
                                  const pleach_range *range);

/* One end of a range, with all that its key borrows. */
typedef struct bound {
    owned_value key;
    json_t *json;
} bound;

bool range_is_given(const arguments *args)
{
    const char *const *given = args->options;
    return given[OPTION_FROM] || given[OPTION_TO] || given[OPTION_REVERSE] || given[OPTION_LIMIT] ||
           given[OPTION_LAST];
}

outcome range_limit(int64_t *out, const arguments *args)
{
    if (args->options[OPTION_LIMIT] && args->options[OPTION_LAST])
        return misuse("give --limit or --last, not both");
    return option_count(out, args, args->options[OPTION_LAST] ? OPTION_LAST : OPTION_LIMIT,
                        INT64_MAX);
}

outcome range_check(const arguments *args)
{
    int64_t limit;
    pleach_unit unit;
    outcome result = range_limit(&limit, args);
    return result == DONE ? option_unit(&unit, args) : result;
}

static range_fn range_function(pleach_type type)
{
    switch (type) {
    case PLEACH_MAP:
        return pleach_map_range;
    case PLEACH_SET:
        return pleach_set_range;
    case PLEACH_LOG:
        return pleach_log_range;
    case PLEACH_QUEUE:
        return pleach_queue_range;
    case PLEACH_LIST:
        return pleach_list_range;
    default:
        return NULL;
    }
}

static outcome parse_entry_id(owned_value *out, const char *hex)
{
    size_t digits = strlen(hex), size;
    if (!(out->text = malloc(digits / 2 + 1))) return fail_no_memory();
    if (sodium_hex2bin((unsigned char *)out->text, digits / 2, hex, digits, NULL, &size, NULL) != 0)
        return misuse("'%s' is not an entry's id, as --entries shows them", hex);
    out->value = pleach_bytes(out->text, size);
    return DONE;
}

static outcome parse_bound(bound *out, pleach_type type, const arguments *args, option_id id)
{
    const char *text = args->options[id];
    if (!text) return DONE;
    if (type == PLEACH_MAP) {
        out->key.value = pleach_string(text);
        return DONE;
    }
    if (type == PLEACH_LIST) {
        out->key.value = pleach_int(0);
        return parse_integer(&out->key.value.integer, text, "an index", 0, INT64_MAX);
    }
    if (type != PLEACH_SET) return parse_entry_id(&out->key, text);
    outcome result = json_from_argument(&out->json, text, args->options[OPTION_STRING]);
    return result == DONE ? value_from_json(&out->key, out->json, CANONICAL) : result;
}

static void bound_dispose(bound *end)
{
    value_dispose(&end->key);
    json_decref(end->json);
}

static outcome copy_key(owned_value *out, const pleach_value *key)
{
    char *text = realloc(out->text, key->size + 1);
    if (!text) return fail_no_memory();
    if (key->size > 0) memcpy(text, key->data, key->size);
    *out = (owned_value){*key, text};
    out->value.data = text;
    return DONE;
}

/* Walking back to where the last items start lets them be printed in order without holding them.
 * The limit is lifted, since a map's key with several types would count more than once. */
static outcome start_at_last_items(pleach_range *range, owned_value *start, range_fn open_range,
                                   pleach *snapshot, const char *path)
{
    pleach_range backwards = *range;
    pleach_iter *items = NULL;
    const pleach_item *item = NULL;
    backwards.reverse = true;
    outcome result = checked(open_range(&items, snapshot, path, &backwards));
    while (result == DONE && (result = checked(pleach_iter_next(&item, items))) == DONE && item) {
        result = copy_key(start, &item->key);
        range->from = &start->value;
    }
    range->limit = 0;
    pleach_iter_free(items);
    return result;
}

outcome range_open(pleach_iter **out, pleach *snapshot, const char *path, pleach_type type,
                   const arguments *args)
{
    range_fn open_range = range_function(type);
    *out = NULL;
    if (!open_range) return fail("a %s has no items to take a range of", pleach_type_name(type));
    if (!args) return checked(open_range(out, snapshot, path, NULL));

    bound from = {0}, to = {0};
    owned_value start = {0};
    int64_t limit = 0;
    outcome result = range_limit(&limit, args);
    if (result == DONE) result = parse_bound(&from, type, args, OPTION_FROM);
    if (result == DONE) result = parse_bound(&to, type, args, OPTION_TO);

    pleach_range range = PLEACH_RANGE_INIT;
    range.from = args->options[OPTION_FROM] ? &from.key.value : NULL;
    range.to = args->options[OPTION_TO] ? &to.key.value : NULL;
    range.reverse = args->options[OPTION_REVERSE];
    range.limit = (uint64_t)limit;
    if (result == DONE && args->options[OPTION_LAST] && !range.reverse)
        result = start_at_last_items(&range, &start, open_range, snapshot, path);
    if (result == DONE) result = checked(open_range(out, snapshot, path, &range));
    value_dispose(&start);
    bound_dispose(&from);
    bound_dispose(&to);
    return result;
}
