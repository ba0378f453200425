#include "cli/commands/data/read.h"

#include "cli/format/path.h"
#include "cli/format/range.h"
#include "cli/format/render.h"
#include "cli/format/text_stream.h"
#include "cli/support/store.h"
#include "cli/support/text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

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
    if (result == DONE) result = store_open_to_read(&store, args);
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
    if (result == DONE && type != PLEACH_NONE && type != PLEACH_TEXT && range_is_given(args))
        result = range_open(&items, snapshot, path, type, args);
    if (result == DONE && chosen.name)
        result = render_custom(&shown, path, chosen.name);
    else if (result == DONE && type == PLEACH_TEXT)
        result = render_text(&shown, path, args);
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

static outcome print_text(pleach *snapshot, const char *path, const arguments *args)
{
    text_stream part;
    outcome result = text_stream_choose(&part, snapshot, path, args);
    if (result != DONE || part.from == part.to) return result;
    if (!isatty(STDOUT_FILENO)) return text_stream_print_raw(&part);
    result = text_stream_print_lines(&part, "");
    fputc('\n', stdout);
    return result;
}

outcome run_text_get(const arguments *args)
{
    return read_snapshot(args, print_text);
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

/* Releases `children`. */
static outcome print_children(pleach_iter *children, pleach *snapshot, const arguments *args)
{
    const pleach_item *child = NULL;
    outcome result = DONE;
    while (result == DONE && !ferror(stdout) &&
           (result = checked(pleach_iter_next(&child, children))) == DONE && child)
        result = object_types_each(snapshot, child->path, child->type, print_child,
                                   &(listed_key){&child->key, args->options[OPTION_JSON]});
    pleach_iter_free(children);
    return result;
}

typedef struct listed_element {
    const pleach_item *item;
    bool as_json, shown;
} listed_element;

static outcome print_element(const object_type *type, void *context)
{
    listed_element *element = context;
    int64_t index = element->item->key.integer;
    const char *id = path_last_key(element->item->path);
    element->shown = true;
    if (element->as_json) {
        printf("{\"index\":%" PRId64 ",\"id\":", index);
        text_print_json(stdout, id);
        fputc(',', stdout);
        print_type_fields(type);
        fputc('}', stdout);
    } else {
        printf("%-5" PRId64 " ", index);
        text_print(stdout, id);
        fputs("  ", stdout);
        print_type(stdout, type);
    }
    fputc('\n', stdout);
    return DONE;
}

/* Releases `elements`. */
static outcome print_elements(pleach_iter *elements, pleach *snapshot, const arguments *args)
{
    const pleach_item *item = NULL;
    outcome result = DONE;
    while (result == DONE && !ferror(stdout) &&
           (result = checked(pleach_iter_next(&item, elements))) == DONE && item) {
        listed_element element = {item, args->options[OPTION_JSON], false};
        result = object_types_each(snapshot, item->path, item->type, print_element, &element);
        /* A user-defined element has no type's name until it is set. */
        if (result == DONE && !element.shown)
            result = print_element(&(object_type){item->type, NULL}, &element);
    }
    pleach_iter_free(elements);
    return result;
}

static outcome print_listing(pleach *snapshot, const char *path, const arguments *args)
{
    pleach_iter *items = NULL;
    bool is_map = false, is_list = false;
    outcome result = checked(pleach_exists(&is_map, snapshot, path, PLEACH_MAP));
    if (result == DONE && !is_map)
        result = checked(pleach_exists(&is_list, snapshot, path, PLEACH_LIST));
    if (result == DONE)
        result = range_open(&items, snapshot, path, is_list ? PLEACH_LIST : PLEACH_MAP, args);
    if (result != DONE) return result;
    return (is_list ? print_elements : print_children)(items, snapshot, args);
}

outcome run_ls(const arguments *args)
{
    return read_snapshot(args, print_listing);
}

static outcome print_strays(pleach *snapshot, const char *path, const arguments *args)
{
    pleach_iter *strays = NULL;
    outcome result = checked(pleach_list_strays(&strays, snapshot, path));
    return result == DONE ? print_children(strays, snapshot, args) : result;
}

outcome run_list_strays(const arguments *args)
{
    return read_snapshot(args, print_strays);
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
