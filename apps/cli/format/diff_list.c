#include "cli/format/diff_list.h"

#include "cli/format/path.h"
#include "cli/format/range.h"
#include "cli/format/render.h"
#include "cli/support/text.h"

#include <stdlib.h>

typedef enum fate {
    REMOVED,
    ADDED,
    MOVED,
    STAYED
} fate;

static const char *const fate_names[] = {"removed", "added", "moved"};

/* An element of the old list. */
typedef struct survivor {
    fate fate;
    size_t previous; /* The old index before it in its longest run that kept its order. */
} survivor;

typedef struct comparison {
    const object_change *change;
    bool as_json;
    json_t *shown;
    json_t *old_indexes; /* By id. */
    survivor *old;
    /* For each length, the lowest old index that ends a run of elements which kept their order. */
    size_t *run_ends, longest_run;
    fate printing;
    size_t printed;
} comparison;

typedef outcome (*element_fn)(comparison *self, const pleach_item *element);

static outcome each_element(comparison *self, bool of_old, element_fn visit)
{
    const object_change *change = self->change;
    pleach_iter *elements = NULL;
    const pleach_item *element = NULL;
    if (change->kind == (of_old ? PLEACH_CREATED : PLEACH_REMOVED)) return DONE;
    outcome result = range_open(&elements, of_old ? change->before : change->after, change->path,
                                PLEACH_LIST, NULL);
    while (result == DONE && !ferror(stdout) &&
           (result = checked(pleach_iter_next(&element, elements))) == DONE && element)
        result = visit(self, element);
    pleach_iter_free(elements);
    return result;
}

static outcome note_old_index(comparison *self, const pleach_item *element)
{
    int failed = json_object_set_new(self->old_indexes, path_last_key(element->path),
                                     json_integer(element->key.integer));
    return failed ? fail_no_memory() : DONE;
}

static bool find_old_index(size_t *out, const comparison *self, const pleach_item *element)
{
    const json_t *index = json_object_get(self->old_indexes, path_last_key(element->path));
    *out = (size_t)json_integer_value(index);
    return index;
}

static outcome extend_runs(comparison *self, const pleach_item *element)
{
    size_t index, low = 0, high = self->longest_run;
    if (!find_old_index(&index, self, element)) return DONE;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (self->run_ends[middle] < index)
            low = middle + 1;
        else
            high = middle;
    }
    self->old[index] = (survivor){MOVED, low > 0 ? self->run_ends[low - 1] : 0};
    self->run_ends[low] = index;
    if (low == self->longest_run) self->longest_run++;
    return DONE;
}

/* Records the cause of a failure. */
static bool make_room(comparison *self)
{
    const object_change *change = self->change;
    uint64_t count = 0;
    if (change->kind != PLEACH_CREATED &&
        checked(pleach_list_length(&count, change->before, change->path)) != DONE)
        return false;
    self->old_indexes = json_object();
    self->old = calloc(count + 1, sizeof *self->old);
    self->run_ends = calloc(count + 1, sizeof *self->run_ends);
    if (self->old_indexes && self->old && self->run_ends) return true;
    fail_no_memory();
    return false;
}

/* The longest run that kept its order has stayed, so that as few elements as possible moved. */
static outcome find_fates(comparison *self)
{
    if (each_element(self, true, note_old_index) != DONE) return FAILED;
    if (each_element(self, false, extend_runs) != DONE) return FAILED;
    size_t index = self->run_ends[self->longest_run > 0 ? self->longest_run - 1 : 0];
    for (size_t i = 0; i < self->longest_run; i++, index = self->old[index].previous)
        self->old[index].fate = STAYED;
    return DONE;
}

static void print_decoration(const comparison *self, const pleach_item *element, size_t old_index)
{
    size_t index = (size_t)element->key.integer;
    if (self->as_json) {
        fputs(self->printed > 0 ? ",{" : "{", stdout);
        if (self->printing == MOVED) printf("\"from\":%zu,", old_index);
        printf("\"index\":%zu,\"id\":", index);
        text_print_json(stdout, path_last_key(element->path));
        fputs(",\"value\":", stdout);
    } else if (self->printing == MOVED) {
        printf("\n  ~ %zu to %zu: ", old_index, index);
    } else {
        printf("\n  %c %zu: ", self->printing == REMOVED ? '-' : '+', index);
    }
}

static outcome print_if_wanted(comparison *self, const pleach_item *element)
{
    size_t old_index;
    fate found = find_old_index(&old_index, self, element) ? self->old[old_index].fate : ADDED;
    if (found != self->printing) return DONE;
    if (found != MOVED && json_object_set_new(self->shown, element->path, json_true()) != 0)
        return fail_no_memory();
    print_decoration(self, element, old_index);
    self->printed++;
    pleach *snapshot = found == REMOVED ? self->change->before : self->change->after;
    outcome result = render_element(&(renderer){.snapshot = snapshot}, element);
    if (self->as_json && result == DONE) fputc('}', stdout);
    return result;
}

outcome print_elements_changed(const object_change *change, bool as_json, json_t *shown)
{
    comparison self = {.change = change, .as_json = as_json, .shown = shown};
    outcome result = make_room(&self) ? find_fates(&self) : FAILED;
    for (fate each = REMOVED; each < STAYED && result == DONE; each++) {
        self.printing = each;
        self.printed = 0;
        if (as_json) printf(",\"%s\":[", fate_names[each]);
        result = each_element(&self, each == REMOVED, print_if_wanted);
        if (as_json && result == DONE) fputc(']', stdout);
    }
    json_decref(self.old_indexes);
    free(self.old);
    free(self.run_ends);
    return result;
}
