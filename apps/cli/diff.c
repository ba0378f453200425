/* pleach diff: the objects that differ between two versions, with what they were and became. */
#include "change.h"
#include "commands.h"
#include "path.h"
#include "range.h"
#include "render.h"
#include "store.h"
#include "value.h"

#include <stdlib.h>
#include <string.h>

typedef enum side_id {
    OLD,
    NEW,
    BOTH
} side_id;

/* Reads one version of a set, a log or a queue. */
typedef struct side {
    pleach_iter *items;
    const pleach_item *item; /* NULL at the end, and if this version lacks the object. */
} side;

typedef struct differ {
    bool as_json;
    outcome result;
} differ;

static pleach *snapshot_with_object(const object_change *change, side_id id)
{
    if (id == OLD) return change->kind == PLEACH_CREATED ? NULL : change->before;
    return change->kind == PLEACH_REMOVED ? NULL : change->after;
}

static outcome advance(side *one)
{
    return checked(pleach_iter_next(&one->item, one->items));
}

static outcome open_side(side *out, const object_change *change, side_id id)
{
    pleach *snapshot = snapshot_with_object(change, id);
    if (!snapshot) return DONE;
    outcome result = range_open(&out->items, snapshot, change->path, change->type.type, NULL);
    return result == DONE ? advance(out) : result;
}

static int compare_data(const pleach_value *a, const pleach_value *b)
{
    size_t shared = a->size < b->size ? a->size : b->size;
    int order = shared > 0 ? memcmp(a->data, b->data, shared) : 0;
    return order ? order : (a->size > b->size) - (a->size < b->size);
}

static bool same_key(const pleach_value *a, const pleach_value *b)
{
    if (a->kind != b->kind) return false;
    if (a->kind == PLEACH_REAL) return a->real == b->real;
    return a->kind < PLEACH_REAL ? a->integer == b->integer : compare_data(a, b) == 0;
}

/* Which side's item is the next in order. A set's order is the library's own, but both sides
 * follow it: if the old element is still there, the new one lies before it. */
static outcome find_next(side_id *out, const side sides[2], const object_change *change)
{
    const pleach_item *old = sides[OLD].item, *new = sides[NEW].item;
    bool remains = false;
    if (!old || !new) {
        *out = old ? OLD : NEW;
    } else if (same_key(&old->key, &new->key)) {
        *out = BOTH;
    } else if (change->type.type != PLEACH_SET) {
        *out = compare_data(&old->key, &new->key) < 0 ? OLD : NEW;
    } else {
        if (checked(pleach_set_contains(&remains, change->after, change->path, old->key)) != DONE)
            return FAILED;
        *out = remains ? NEW : OLD;
    }
    return DONE;
}

/* The entries that only `wanted` has, with commas between them; for BOTH, a line for each entry
 * that either side lacks. */
static outcome print_entries(const object_change *change, side_id wanted)
{
    side sides[2] = {{0}};
    const char *comma = "";
    outcome result = open_side(&sides[OLD], change, OLD);
    if (result == DONE) result = open_side(&sides[NEW], change, NEW);
    while (result == DONE && (sides[OLD].item || sides[NEW].item) && !ferror(stdout)) {
        side_id next = BOTH;
        result = find_next(&next, sides, change);
        if (result == DONE && next != BOTH && (wanted == BOTH || wanted == next)) {
            const pleach_item *item = sides[next].item;
            const char *sign = next == OLD ? "\n  - " : "\n  + ";
            fputs(wanted == BOTH ? sign : comma, stdout);
            comma = ",";
            result =
                print_value(stdout, change->type.type == PLEACH_SET ? &item->key : &item->value);
        }
        if (result == DONE && next != NEW) result = advance(&sides[OLD]);
        if (result == DONE && next != OLD) result = advance(&sides[NEW]);
    }
    pleach_iter_free(sides[OLD].items);
    pleach_iter_free(sides[NEW].items);
    return result;
}

static outcome print_entries_json(const object_change *change)
{
    fputs(",\"removed\":[", stdout);
    if (print_entries(change, OLD) != DONE) return FAILED;
    fputs("],\"added\":[", stdout);
    if (print_entries(change, NEW) != DONE) return FAILED;
    fputc(']', stdout);
    return DONE;
}

static outcome print_whole_value(const object_change *change, side_id id, const char *label)
{
    const renderer shown = {.snapshot = snapshot_with_object(change, id)};
    if (!shown.snapshot) return DONE;
    fputs(label, stdout);
    return change->type.name ? render_custom(&shown, change->path, change->type.name)
                             : render_object(&shown, change->path, change->type.type);
}

static outcome print_contents(const object_change *change, bool as_json)
{
    switch (change->type.type) {
    case PLEACH_MAP: /* Its children are changes of their own. */
        return DONE;
    case PLEACH_SET:
    case PLEACH_LOG:
    case PLEACH_QUEUE:
        return as_json ? print_entries_json(change) : print_entries(change, BOTH);
    default:
        if (print_whole_value(change, OLD, as_json ? ",\"old\":" : "\n  - ") != DONE) return FAILED;
        return print_whole_value(change, NEW, as_json ? ",\"new\":" : "\n  + ");
    }
}

static outcome print_change(const object_change *change, void *context)
{
    const differ *self = context;
    outcome result = print_change_heading(change, self->as_json);
    if (result == DONE) result = print_contents(change, self->as_json);
    fputs(self->as_json && result == DONE ? "}\n" : "\n", stdout);
    return result;
}

static bool on_change(const pleach_change *change, void *context)
{
    differ *self = context;
    self->result = object_changes_each(change, print_change, self);
    return self->result == DONE && !ferror(stdout);
}

outcome run_diff(const arguments *args)
{
    differ self = {.as_json = args->options[OPTION_JSON]};
    pleach *store = NULL;
    char *path = NULL;
    outcome result = path_from_argument(&path, args->options[OPTION_PATH]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE)
        result =
            checked(pleach_diff(store, args->words[0], args->words[1], path, on_change, &self));
    pleach_close(store);
    free(path);
    return result == DONE ? self.result : result;
}
