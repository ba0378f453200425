/* pleach get, ls and register values: each reads one path from one snapshot. */
#include "commands.h"
#include "path.h"
#include "range.h"
#include "render.h"
#include "store.h"
#include "text.h"

#include <stdlib.h>

enum {
    KEY_COLUMN = 10
};

typedef outcome (*reader_fn)(pleach *snapshot, const char *path, const arguments *args);

static outcome read_snapshot(const arguments *args, reader_fn reader)
{
    pleach *store = NULL, *snapshot = NULL;
    char *path = NULL;
    const char *version = args->options[OPTION_AT];
    outcome result = range_check(args);
    if (result == DONE) result = path_from_argument(&path, args->words[0]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE)
        result = checked(version ? pleach_snapshot_at(&snapshot, store, version)
                                 : pleach_snapshot(&snapshot, store));
    if (result == DONE) result = reader(snapshot, path, args);
    pleach_close(snapshot);
    pleach_close(store);
    free(path);
    return result;
}

static outcome find_lowest_type(pleach_type *out, pleach *snapshot, const char *path)
{
    if (checked(pleach_type_of(out, snapshot, path)) != DONE) return FAILED;
    for (pleach_type other = *out + 1; *out != PLEACH_NONE && pleach_type_name(other); other++) {
        bool exists = false;
        if (checked(pleach_exists(&exists, snapshot, path, other)) != DONE) return FAILED;
        if (exists && warn_of_hidden_type(snapshot, path, other) != DONE) return FAILED;
    }
    return DONE;
}

static outcome print_object(pleach *snapshot, const char *path, const arguments *args)
{
    const renderer shown = {snapshot, args->options[OPTION_ENTRIES]};
    const char *type_name = args->options[OPTION_TYPE];
    object_type chosen = {PLEACH_NONE, NULL};
    pleach_iter *items = NULL;
    outcome result = type_name ? object_type_find(&chosen, snapshot, path, type_name)
                               : find_lowest_type(&chosen.type, snapshot, path);
    pleach_type type = chosen.type;
    if (result == DONE && type != PLEACH_NONE && range_is_given(args))
        result = range_open(&items, snapshot, path, type, args);
    if (result == DONE && chosen.name)
        result = render_custom(&shown, path, chosen.name);
    else if (result == DONE)
        result = items ? render_items(&shown, items, type) : render_object(&shown, path, type);
    if (result == DONE) fputc('\n', stdout);
    pleach_iter_free(items);
    return result;
}

outcome run_get(const arguments *args)
{
    return read_snapshot(args, print_object);
}

typedef struct listed_key {
    const pleach_value *key;
    bool as_json;
} listed_key;

static outcome print_child(const object_type *type, void *context)
{
    const listed_key *child = context;
    if (child->as_json) {
        fputs("{\"key\":", stdout);
        text_print_quoted(stdout, child->key->data, child->key->size);
        fputc(',', stdout);
        print_type_fields(type);
        fputc('}', stdout);
    } else {
        int width = print_type(stdout, type);
        printf("%*s", width < KEY_COLUMN ? KEY_COLUMN - width : 1, "");
        print_key(stdout, child->key->data, child->key->size);
    }
    fputc('\n', stdout);
    return DONE;
}

static outcome print_children(pleach *snapshot, const char *path, const arguments *args)
{
    pleach_iter *children = NULL;
    const pleach_item *child = NULL;
    outcome result = range_open(&children, snapshot, path, PLEACH_MAP, args);
    while (result == DONE && !ferror(stdout) &&
           (result = checked(pleach_iter_next(&child, children))) == DONE && child)
        result = object_types_each(snapshot, child->path, child->type, print_child,
                                   &(listed_key){&child->key, args->options[OPTION_JSON]});
    pleach_iter_free(children);
    return result;
}

outcome run_ls(const arguments *args)
{
    return read_snapshot(args, print_children);
}

static outcome print_register_values(pleach *snapshot, const char *path, const arguments *args)
{
    const renderer shown = {snapshot, args->options[OPTION_ENTRIES]};
    pleach_iter *values = NULL;
    outcome result = checked(pleach_register_values(&values, snapshot, path));
    if (result == DONE) result = render_items(&shown, values, PLEACH_REGISTER);
    if (result == DONE) fputc('\n', stdout);
    pleach_iter_free(values);
    return result;
}

outcome run_register_values(const arguments *args)
{
    return read_snapshot(args, print_register_values);
}
