#include "cli/format/diff_text.h"

#include "cli/format/text_stream.h"

#include <inttypes.h>

enum {
    /* Code points on each side of a splice, so that a text without line ends is not shown whole. */
    MAX_CONTEXT = 60
};

/* Splices that share a line. All positions are in code points. */
typedef struct hunk {
    text_stream old, new;
} hunk;

typedef struct hunk_printer {
    const object_change *change;
    hunk pending;
    bool has_pending;
    uint64_t old_end, new_end; /* Where the latest splice ended. */
    outcome result;
} hunk_printer;

static bool starts_character(char byte)
{
    return (byte & 0xc0) != 0x80;
}

static uint64_t count_characters(const char *text, size_t size)
{
    uint64_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += starts_character(text[i]);
    return count;
}

static outcome read_old(pleach_value *out, const object_change *change, uint64_t at, uint64_t count)
{
    *out = pleach_null();
    if (change->kind == PLEACH_CREATED) return DONE;
    return checked(
        pleach_text_read(out, change->before, change->path, PLEACH_CODE_POINTS, at, count));
}

/* How much of its line lies before `at` in the old text. */
static outcome context_before(uint64_t *out, const object_change *change, uint64_t at)
{
    pleach_value text;
    uint64_t count = at < MAX_CONTEXT ? at : MAX_CONTEXT;
    if (read_old(&text, change, at - count, count) != DONE) return FAILED;
    *out = 0;
    for (size_t i = text.size; i > 0 && text.data[i - 1] != '\n'; i--)
        *out += starts_character(text.data[i - 1]);
    pleach_value_dispose(&text);
    return DONE;
}

/* How much of its line lies from `at` on, with the line's end. */
static outcome context_after(uint64_t *out, const object_change *change, uint64_t at)
{
    pleach_value text;
    if (read_old(&text, change, at, MAX_CONTEXT) != DONE) return FAILED;
    *out = 0;
    for (size_t i = 0; i < text.size && (i == 0 || text.data[i - 1] != '\n'); i++)
        *out += starts_character(text.data[i]);
    pleach_value_dispose(&text);
    return DONE;
}

static outcome print_side(const text_stream *side, const char *margin)
{
    if (side->from == side->to) return DONE;
    fputc('\n', stdout);
    return text_stream_print_lines(side, margin);
}

static outcome print_pending(const hunk_printer *self)
{
    if (!self->has_pending) return DONE;
    if (self->change->kind == PLEACH_UPDATED) printf("\n  @%" PRIu64, self->pending.new.from);
    outcome result = print_side(&self->pending.old, "  - ");
    return result == DONE ? print_side(&self->pending.new, "  + ") : result;
}

static outcome add_splice(hunk_printer *self, const pleach_splice *splice)
{
    const object_change *change = self->change;
    uint64_t old_at = self->old_end + (splice->at - self->new_end);
    uint64_t before = 0, before_end = 0, after = 0;
    self->old_end = old_at + splice->remove;
    self->new_end = splice->at + count_characters(splice->text, splice->size);
    if (context_before(&before, change, old_at) != DONE ||
        context_before(&before_end, change, self->old_end) != DONE)
        return FAILED;

    bool shares_line = self->has_pending && old_at - before < self->pending.old.to;
    bool ends_line = splice->size > 0 ? splice->text[splice->size - 1] == '\n' : before == 0;
    bool leaves_next_line = ends_line && before_end == 0;
    if (!leaves_next_line && context_after(&after, change, self->old_end) != DONE) return FAILED;
    if (!shares_line) {
        if (print_pending(self) != DONE) return FAILED;
        self->pending = (hunk){{change->before, change->path, old_at - before, 0},
                               {change->after, change->path, splice->at - before, 0}};
        self->has_pending = true;
    }
    self->pending.old.to = self->old_end + after;
    self->pending.new.to = self->new_end + after;
    return DONE;
}

static bool on_splice(const pleach_splice *splice, void *context)
{
    hunk_printer *self = context;
    self->result = add_splice(self, splice);
    return self->result == DONE;
}

outcome print_text_lines_changed(const object_change *change)
{
    hunk_printer self = {.change = change};
    outcome result = checked(pleach_text_changes(change->before, change->after, change->path,
                                                 PLEACH_CODE_POINTS, on_splice, &self));
    if (result == DONE) result = self.result;
    return result == DONE ? print_pending(&self) : result;
}
