/* pleach put: a JSON document as nested maps of registers. */
#include "commands.h"
#include "input.h"
#include "path.h"
#include "store.h"
#include "value.h"

#include <stdlib.h>

static outcome read_document(json_t **out, const char *file)
{
    input *in = NULL;
    span text = {0};
    json_error_t error;
    outcome result = input_open(&in, file);
    if (result == DONE) result = input_take_all(&text, in);
    if (result == DONE && !(*out = parse_json(text.data, text.size, &error))) {
        result = fail_to_parse(&error, 1);
        if (json_error_code(&error) == json_error_end_of_input_expected)
            fail_advising("put takes one JSON value, not JSON Lines");
    }
    input_close(in);
    return result;
}

static outcome write_register(pleach *txn, const char *path, json_t *json)
{
    owned_value owned;
    outcome result = value_from_json(&owned, json, AS_WRITTEN);
    if (result == DONE) result = checked(pleach_register_set(txn, path, owned.value));
    value_dispose(&owned);
    return result;
}

static outcome write_document(pleach *txn, const char *path, json_t *json)
{
    if (!json_is_object(json)) return write_register(txn, path, json);
    outcome result = checked(pleach_create(txn, path, PLEACH_MAP));
    for (void *at = json_object_iter(json); at && result == DONE;
         at = json_object_iter_next(json, at)) {
        char *child = NULL;
        result = checked(
            pleach_path_join(&child, path, json_object_iter_key(at), json_object_iter_key_len(at)));
        if (result == DONE) result = write_document(txn, child, json_object_iter_value(at));
        pleach_free(child);
    }
    return result;
}

static outcome replace(pleach *store, const char *path, json_t *document)
{
    pleach *txn = NULL;
    outcome result = checked(pleach_begin(&txn, store));
    if (result == DONE) result = checked(pleach_remove(txn, path));
    if (result == DONE) result = write_document(txn, path, document);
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
    if (result == DONE) result = read_document(&document, args->words[1]);
    if (result == DONE) result = replace(store, path, document);
    json_decref(document);
    pleach_close(store);
    free(path);
    return result;
}
