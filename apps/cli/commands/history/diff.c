#include "cli/commands/history/diff.h"

#include "cli/format/change.h"
#include "cli/format/diff_list.h"
#include "cli/format/diff_text.h"
#include "cli/format/path.h"
#include "cli/format/render.h"
#include "cli/format/splices.h"
#include "cli/format/value.h"
#include "cli/support/store.h"

#include <stdlib.h>
#include <string.h>

typedef enum side_id {
    OLD,
    NEW
} side_id;

typedef struct differ {
    bool as_json;
    json_t *shown_elements; /* Its keys are the paths of those that their lists have shown whole. */
    outcome result;
} differ;

static pleach *snapshot_with_object(const object_change *change, side_id id)
{
    if (id == OLD) return change->kind == PLEACH_CREATED ? NULL : change->before;
    return change->kind == PLEACH_REMOVED ? NULL : change->after;
}

/* The entries that only this side has, each after `lead`, or with commas between them. */
static outcome print_entries(const object_change *change, side_id id, const char *lead)
{
    pleach *has = snapshot_with_object(change, id);
    pleach *lacks = id == OLD ? change->after : change->before;
    pleach_iter *items = NULL;
    const pleach_item *item = NULL;
    if (!has) return DONE;
    outcome result =
        checked(pleach_items_gained(&items, lacks, has, change->path, change->type.type));
    for (const char *comma = ""; result == DONE && !ferror(stdout); comma = ",") {
        if ((result = checked(pleach_iter_next(&item, items))) != DONE || !item) break;
        fputs(lead ? lead : comma, stdout);
        result = print_value(stdout, &item->value);
    }
    pleach_iter_free(items);
    return result;
}

static outcome print_entries_json(const object_change *change)
{
    fputs(",\"removed\":[", stdout);
    if (print_entries(change, OLD, NULL) != DONE) return FAILED;
    fputs("],\"added\":[", stdout);
    if (print_entries(change, NEW, NULL) != DONE) return FAILED;
    fputc(']', stdout);
    return DONE;
}

static outcome print_whole_value(const object_change *change, side_id id, const char *decoration)
{
    const renderer shown = {.snapshot = snapshot_with_object(change, id)};
    if (!shown.snapshot) return DONE;
    fputs(decoration, stdout);
    return change->type.name ? render_custom(&shown, change->path, change->type.name)
                             : render_object(&shown, change->path, change->type.type);
}

static outcome print_contents(const object_change *change, const differ *self)
{
    bool as_json = self->as_json;
    switch (change->type.type) {
    case PLEACH_MAP: /* Its children are changes of their own. */
        return DONE;
    case PLEACH_SET:
    case PLEACH_LOG:
    case PLEACH_QUEUE:
        if (as_json) return print_entries_json(change);
        if (print_entries(change, OLD, "\n  - ") != DONE) return FAILED;
        return print_entries(change, NEW, "\n  + ");
    case PLEACH_TEXT:
        if (as_json) return print_splices(change, PLEACH_CODE_POINTS, true);
        return print_text_lines_changed(change);
    case PLEACH_LIST:
        return print_elements_changed(change, as_json, self->shown_elements);
    default:
        if (print_whole_value(change, OLD, as_json ? ",\"old\":" : "\n  - ") != DONE) return FAILED;
        return print_whole_value(change, NEW, as_json ? ",\"new\":" : "\n  + ");
    }
}

static outcome print_change(const object_change *change, void *context)
{
    const differ *self = context;
    outcome result = print_change_heading(change, self->as_json);
    if (result == DONE) result = print_contents(change, self);
    fputs(self->as_json && result == DONE ? "}\n" : "\n", stdout);
    return result;
}

static bool is_in_shown_element(const differ *self, const char *path)
{
    for (size_t size = 0, end = strlen(path); size <= end; size++)
        if ((size == end || path[size] == '/') &&
            json_object_getn(self->shown_elements, path, size))
            return true;
    return false;
}

static bool on_change(const pleach_change *change, void *context)
{
    differ *self = context;
    if (!self->as_json && is_in_shown_element(self, change->path)) return true;
    self->result = object_changes_each(change, print_change, self);
    return self->result == DONE && !ferror(stdout);
}

outcome run_diff(const arguments *args)
{
    differ self = {.as_json = args->options[OPTION_JSON], .shown_elements = json_object()};
    if (!self.shown_elements) return fail_no_memory();
    pleach *store = NULL;
    char *path = NULL;
    outcome result = path_from_argument(&path, args->options[OPTION_PATH]);
    if (result == DONE) result = store_open_to_read(&store, args);
    if (result == DONE)
        result =
            checked(pleach_diff(store, args->words[0], args->words[1], path, on_change, &self));
    pleach_close(store);
    json_decref(self.shown_elements);
    free(path);
    return result == DONE ? self.result : result;
}
