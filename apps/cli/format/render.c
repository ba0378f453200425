#include "cli/format/render.h"

#include "cli/format/path.h"
#include "cli/format/range.h"
#include "cli/format/text_stream.h"
#include "cli/format/value.h"
#include "cli/support/text.h"
#include "cli/support/timestamp.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static outcome warn_of_each(const object_type *hidden, void *path)
{
    fputs("pleach: warning: ", stderr);
    print_path(stderr, path);
    fputs(" also holds a ", stderr);
    print_type(stderr, hidden);
    fputs(", made concurrently; `get --type ", stderr);
    print_type(stderr, hidden);
    fputs("` on it shows that\n", stderr);
    return DONE;
}

outcome warn_of_hidden_type(pleach *snapshot, const char *path, pleach_type hidden)
{
    return object_types_each(snapshot, path, hidden, warn_of_each, (void *)path);
}

static outcome render_entry(const pleach_item *entry)
{
    fputs("{\"id\":\"", stdout);
    text_print_hex(stdout, entry->key.data, entry->key.size);
    fputs("\",\"time\":", stdout);
    print_time_json(entry->time);
    fputs(",\"author\":", stdout);
    text_print_json(stdout, entry->author);
    fputs(",\"value\":", stdout);
    outcome result = print_value(stdout, &entry->value);
    fputc('}', stdout);
    return result;
}

/* Stops a long read as soon as nobody can receive it. */
static outcome next_item(const pleach_item **out, pleach_iter *items)
{
    return ferror(stdout) ? flush_output() : checked(pleach_iter_next(out, items));
}

outcome render_element(const renderer *self, const pleach_item *element)
{
    if (element->type == PLEACH_REGISTER) return print_value(stdout, &element->value);
    return render_object(self, element->path, element->type);
}

static outcome render_array(const renderer *self, pleach_iter *items, pleach_type type)
{
    const pleach_item *item = NULL;
    const char *separator = "";
    outcome result;
    fputc('[', stdout);
    while ((result = next_item(&item, items)) == DONE && item) {
        fputs(separator, stdout);
        separator = ",";
        if (type == PLEACH_SET)
            result = print_value(stdout, &item->key);
        else if (type == PLEACH_LIST)
            result = render_element(self, item);
        else
            result = self->entries ? render_entry(item) : print_value(stdout, &item->value);
        if (result != DONE) break;
    }
    /* Left open after a failure, so that a part is never taken for the whole. */
    if (result == DONE) fputc(']', stdout);
    return result;
}

/* A JSON object has one value for each key, so a key with several types shows its first. */
static outcome render_map(const renderer *self, pleach_iter *children)
{
    const pleach_item *child = NULL;
    char *previous = NULL;
    outcome result;
    fputc('{', stdout);
    while ((result = next_item(&child, children)) == DONE && child) {
        if (previous && strcmp(previous, child->path) == 0) {
            if ((result = warn_of_hidden_type(self->snapshot, child->path, child->type)) != DONE)
                break;
            continue;
        }
        if (previous) fputc(',', stdout);
        free(previous);
        previous = strdup(child->path);
        text_print_quoted(stdout, child->key.data, child->key.size);
        fputc(':', stdout);
        result = previous ? render_object(self, child->path, child->type) : fail_no_memory();
        if (result != DONE) break;
    }
    if (result == DONE) fputc('}', stdout);
    free(previous);
    return result;
}

outcome render_items(const renderer *self, pleach_iter *items, pleach_type type)
{
    return type == PLEACH_MAP ? render_map(self, items) : render_array(self, items, type);
}

static outcome render_collection(const renderer *self, const char *path, pleach_type type)
{
    pleach_iter *items = NULL;
    outcome result = range_open(&items, self->snapshot, path, type, NULL);
    if (result == DONE) result = render_items(self, items, type);
    pleach_iter_free(items);
    return result;
}

static outcome render_register(const renderer *self, const char *path)
{
    pleach_value value = pleach_null();
    outcome result = checked(pleach_register_get(&value, self->snapshot, path));
    if (result == DONE) result = print_value(stdout, &value);
    pleach_value_dispose(&value);
    return result;
}

outcome render_text(const renderer *self, const char *path, const arguments *args)
{
    text_stream part;
    outcome result = text_stream_choose(&part, self->snapshot, path, args);
    return result == DONE ? text_stream_print_json(&part) : result;
}

outcome read_custom(pleach_value *out, pleach *snapshot, const char *path, const char *type_name)
{
    pleach_status status = pleach_custom_get(out, snapshot, path, type_name);
    outcome result = checked(status);
    return status == PLEACH_EMERGE ? fail_at("%s", path) : result;
}

outcome render_custom(const renderer *self, const char *path, const char *type_name)
{
    pleach_value value = pleach_null();
    outcome result = read_custom(&value, self->snapshot, path, type_name);
    if (result == DONE) result = print_value(stdout, &value);
    pleach_value_dispose(&value);
    return result;
}

typedef struct first_custom {
    const renderer *renderer;
    const char *path;
    bool shown;
} first_custom;

static outcome render_if_first(const object_type *type, void *context)
{
    first_custom *search = context;
    if (search->shown) return warn_of_each(type, (void *)search->path);
    search->shown = true;
    return render_custom(search->renderer, search->path, type->name);
}

/* A list's element can be of a user-defined type before it has a value. */
static outcome render_first_custom(const renderer *self, const char *path)
{
    first_custom search = {self, path, false};
    outcome result =
        object_types_each(self->snapshot, path, PLEACH_CUSTOM, render_if_first, &search);
    if (result == DONE && !search.shown) fputs("null", stdout);
    return result;
}

outcome render_object(const renderer *self, const char *path, pleach_type type)
{
    int64_t total;
    bool enabled;
    switch (type) {
    case PLEACH_NONE:
    case PLEACH_UNKNOWN:
        fputs("null", stdout);
        return DONE;
    case PLEACH_COUNTER:
        if (checked(pleach_counter_get(&total, self->snapshot, path)) != DONE) return FAILED;
        printf("%" PRId64, total);
        return DONE;
    case PLEACH_FLAG:
        if (checked(pleach_flag_get(&enabled, self->snapshot, path)) != DONE) return FAILED;
        fputs(enabled ? "true" : "false", stdout);
        return DONE;
    case PLEACH_REGISTER:
        return render_register(self, path);
    case PLEACH_CUSTOM:
        return render_first_custom(self, path);
    case PLEACH_TEXT:
        return render_text(self, path, NULL);
    case PLEACH_MAP:
    case PLEACH_SET:
    case PLEACH_LOG:
    case PLEACH_QUEUE:
    case PLEACH_LIST:
        return render_collection(self, path, type);
    default:
        break;
    }
    return fail("cannot show an object of type %d", (int)type);
}
