/* pleach get, ls and register values: each reads one path from one snapshot. */
#include "commands.h"
#include "path.h"
#include "range.h"
#include "render.h"
#include "store.h"
#include "text.h"

#include <stdlib.h>
#include <string.h>

typedef outcome (*reader_fn)(pleach *snapshot, const char *path, const arguments *args);

static outcome read_snapshot(const arguments *args, reader_fn reader)
{
    pleach *store = NULL, *snapshot = NULL;
    char *path = NULL;
    outcome result = range_check(args);
    if (result == DONE) result = path_from_argument(&path, args->words[0]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE) result = checked(pleach_snapshot(&snapshot, store));
    if (result == DONE) result = reader(snapshot, path, args);
    pleach_close(snapshot);
    pleach_close(store);
    free(path);
    return result;
}

static outcome find_named_type(pleach_type *out, pleach *snapshot, const char *path,
                               const char *name)
{
    for (pleach_type type = PLEACH_MAP; pleach_type_name(type); type++) {
        bool exists = false;
        if (strcmp(pleach_type_name(type), name) != 0) continue;
        outcome result = checked(pleach_exists(&exists, snapshot, path, type));
        *out = exists ? type : PLEACH_NONE;
        return result;
    }
    return misuse("'%s' is not a type; `pleach ls` shows the type of each key", name);
}

static outcome find_lowest_type(pleach_type *out, pleach *snapshot, const char *path)
{
    if (checked(pleach_type_of(out, snapshot, path)) != DONE) return FAILED;
    for (pleach_type other = *out + 1; *out != PLEACH_NONE && pleach_type_name(other); other++) {
        bool exists = false;
        if (checked(pleach_exists(&exists, snapshot, path, other)) != DONE) return FAILED;
        if (exists) warn_of_hidden_type(path, other);
    }
    return DONE;
}

static outcome print_object(pleach *snapshot, const char *path, const arguments *args)
{
    const renderer shown = {snapshot, args->options[OPTION_ENTRIES]};
    const char *type_name = args->options[OPTION_TYPE];
    pleach_type type = PLEACH_NONE;
    pleach_iter *items = NULL;
    outcome result = type_name ? find_named_type(&type, snapshot, path, type_name)
                               : find_lowest_type(&type, snapshot, path);
    if (result == DONE && type != PLEACH_NONE && range_is_given(args))
        result = range_open(&items, snapshot, path, type, args);
    if (result == DONE)
        result = items ? render_items(&shown, items, type) : render_object(&shown, path, type);
    if (result == DONE) fputc('\n', stdout);
    pleach_iter_free(items);
    return result;
}

outcome run_get(const arguments *args)
{
    return read_snapshot(args, print_object);
}

static void print_child(const pleach_item *child, bool as_json)
{
    if (as_json) {
        fputs("{\"key\":", stdout);
        text_print_quoted(stdout, child->key.data, child->key.size);
        printf(",\"type\":\"%s\"}", pleach_type_name(child->type));
    } else {
        printf("%-9s ", pleach_type_name(child->type));
        print_key(stdout, child->key.data, child->key.size);
    }
    fputc('\n', stdout);
}

static outcome print_children(pleach *snapshot, const char *path, const arguments *args)
{
    pleach_iter *children = NULL;
    const pleach_item *child = NULL;
    outcome result = range_open(&children, snapshot, path, PLEACH_MAP, args);
    while (result == DONE && !ferror(stdout) &&
           (result = checked(pleach_iter_next(&child, children))) == DONE && child)
        print_child(child, args->options[OPTION_JSON]);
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
