#include "cli/commands/data/put.h"

#include "cli/format/path.h"
#include "cli/format/value.h"
#include "cli/support/input.h"
#include "cli/support/store.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static size_t count_keys(const char *path)
{
    size_t keys = 0;
    bool starts_key = true;
    for (const char *at = path; *at; at += *at == '\\' && at[1] ? 2 : 1) {
        keys += starts_key && *at != '/';
        starts_key = *at == '/';
    }
    return keys;
}

/* Objects become maps, unless they are inside an array. The parser keeps no lines, so this goes by
 * the text, which is valid JSON. */
static outcome refuse_if_too_deep(span text, size_t depth)
{
    size_t arrays = 0, line = 1;
    bool in_string = false;
    for (size_t at = 0; at < text.size; at++) {
        char byte = text.data[at];
        at += byte == '\\';
        in_string ^= byte == '"';
        if (in_string) continue;
        line += byte == '\n';
        if (byte == '[' || byte == '{') ++*(byte == '[' ? &arrays : &depth);
        if (byte == ']' || byte == '}') --*(byte == ']' ? &arrays : &depth);
        if (byte == ':' && !arrays && depth > PLEACH_MAX_PATH_DEPTH)
            return fail("line %zu: objects are nested beyond the limit of %d keys in a path", line,
                        PLEACH_MAX_PATH_DEPTH);
    }
    return DONE;
}

static outcome read_document(json_t **out, const char *file, const char *path)
{
    input *in = NULL;
    span text = {0};
    json_error_t error;
    outcome result = input_open(&in, file);
    if (result == DONE) result = input_take_all(&text, in);
    if (result == DONE && !(*out = parse_json(text.data, text.size, &error))) {
        result = FAILED;
        if (fail_to_parse(&error, text.data, text.size, 1) &&
            json_error_code(&error) == json_error_end_of_input_expected)
            fail_advising("put takes one JSON value, not JSON Lines");
    }
    if (result == DONE) result = refuse_if_too_deep(text, count_keys(path));
    input_close(in);
    return result;
}

/* Removes what is at `path`, unless that is one object of type `wanted`. */
static outcome make_room(bool *kept, pleach *txn, const char *path, pleach_type wanted)
{
    pleach_type lowest;
    bool has_other = false;
    outcome result = checked(pleach_type_of(&lowest, txn, path));
    for (pleach_type type = wanted + 1;
         result == DONE && lowest == wanted && pleach_type_name(type) && !has_other; type++)
        result = checked(pleach_exists(&has_other, txn, path, type));
    *kept = result == DONE && lowest == wanted && !has_other;
    return result != DONE || *kept ? result : checked(pleach_remove(txn, path));
}

static bool same_value(const pleach_value *a, const pleach_value *b)
{
    if (a->kind != b->kind) return false;
    if (a->kind == PLEACH_REAL) return a->real == b->real && !signbit(a->real) == !signbit(b->real);
    if (a->kind < PLEACH_REAL) return a->integer == b->integer;
    return a->size == b->size && memcmp(a->data, b->data, a->size) == 0;
}

static outcome write_register(pleach *txn, const char *path, json_t *json, bool exists)
{
    owned_value owned;
    pleach_value old = {0};
    outcome result = value_from_json(&owned, json, AS_WRITTEN);
    if (result == DONE && exists) result = checked(pleach_register_get(&old, txn, path));
    if (result == DONE && !(exists && same_value(&old, &owned.value)))
        result = checked(pleach_register_set(txn, path, owned.value));
    pleach_value_dispose(&old);
    value_dispose(&owned);
    return result;
}

static outcome remove_other_keys(pleach *txn, const char *path, json_t *json)
{
    pleach_iter *children = NULL;
    const pleach_item *child = NULL;
    outcome result = checked(pleach_map_range(&children, txn, path, NULL));
    while (result == DONE && (result = checked(pleach_iter_next(&child, children))) == DONE &&
           child)
        if (!json_object_getn(json, child->key.data, child->key.size))
            result = checked(pleach_remove(txn, child->path));
    pleach_iter_free(children);
    return result;
}

static outcome write_document(pleach *txn, const char *path, json_t *json, bool may_exist)
{
    pleach_type type = json_is_object(json) ? PLEACH_MAP : PLEACH_REGISTER;
    bool exists = false;
    if (may_exist && make_room(&exists, txn, path, type) != DONE) return FAILED;
    if (type == PLEACH_REGISTER) return write_register(txn, path, json, exists);
    outcome result = exists ? remove_other_keys(txn, path, json) : DONE;
    if (result == DONE) result = checked(pleach_create(txn, path, PLEACH_MAP));
    for (void *at = json_object_iter(json); at && result == DONE;
         at = json_object_iter_next(json, at)) {
        char *child = NULL;
        result = checked(
            pleach_path_join(&child, path, json_object_iter_key(at), json_object_iter_key_len(at)));
        if (result == DONE) result = write_document(txn, child, json_object_iter_value(at), exists);
        pleach_free(child);
    }
    return result;
}

static outcome replace(pleach *store, const char *path, json_t *document)
{
    pleach *txn = NULL;
    outcome result = checked(pleach_begin(&txn, store));
    if (result == DONE) result = write_document(txn, path, document, true);
    if (result == DONE) return checked(pleach_commit(txn, NULL));
    pleach_rollback(txn);
    return result;
}

outcome run_put(const arguments *args)
{
    pleach *store = NULL;
    char *path = NULL;
    json_t *document = NULL;
    outcome result = path_from_argument(&path, args->words[0]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE) result = read_document(&document, args->words[1], path);
    if (result == DONE) result = replace(store, path, document);
    json_decref(document);
    pleach_close(store);
    free(path);
    return result;
}
