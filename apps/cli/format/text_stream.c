#include "cli/format/text_stream.h"

#include "cli/format/range.h"
#include "cli/format/unit.h"
#include "cli/support/text.h"

#include <string.h>

enum {
    PIECE_LENGTH = 64 * 1024
};

outcome text_stream_between(text_stream *out, pleach *snapshot, const char *path, pleach_unit unit,
                            uint64_t from, uint64_t to)
{
    *out = (text_stream){snapshot, path, 0, 0};
    pleach_status status =
        pleach_text_convert(&out->from, snapshot, path, unit, from, PLEACH_CODE_POINTS);
    if (status == PLEACH_OK)
        status = pleach_text_convert(&out->to, snapshot, path, unit, to, PLEACH_CODE_POINTS);
    return checked(status);
}

/* Leaves `*offset` as it is unless the option is given. */
static outcome option_offset(uint64_t *offset, const char *given, const char *what)
{
    int64_t parsed;
    if (!given) return DONE;
    outcome result = parse_integer(&parsed, given, what, 0, INT64_MAX);
    *offset = (uint64_t)parsed;
    return result;
}

outcome text_stream_choose(text_stream *out, pleach *snapshot, const char *path,
                           const arguments *args)
{
    static const arguments none;
    pleach_unit unit;
    int64_t limit = 0;
    uint64_t from = 0, to = UINT64_MAX, length = 0;
    if (!args) args = &none;
    if (args->options[OPTION_REVERSE]) return misuse("a text cannot be read in reverse");
    outcome result = option_unit(&unit, args);
    if (result == DONE) result = range_limit(&limit, args);
    if (result == DONE) result = option_offset(&from, args->options[OPTION_FROM], "--from");
    if (result == DONE) result = option_offset(&to, args->options[OPTION_TO], "--to");
    if (result == DONE) result = checked(pleach_text_length(&length, snapshot, path, unit));
    if (result != DONE) return result;

    if (to > length) to = length;
    if (to < from) to = from;
    if (limit > 0 && (uint64_t)limit < to - from) {
        if (args->options[OPTION_LAST])
            from = to - (uint64_t)limit;
        else
            to = from + (uint64_t)limit;
    }
    return text_stream_between(out, snapshot, path, unit, from, to);
}

typedef void (*piece_fn)(const char *text, size_t size, void *context);

static outcome each_piece(const text_stream *part, piece_fn print, void *context)
{
    for (uint64_t at = part->from; at < part->to; at += PIECE_LENGTH) {
        pleach_value piece;
        uint64_t count = part->to - at < PIECE_LENGTH ? part->to - at : PIECE_LENGTH;
        if (ferror(stdout)) return flush_output();
        if (checked(pleach_text_read(&piece, part->snapshot, part->path, PLEACH_CODE_POINTS, at,
                                     count)) != DONE)
            return FAILED;
        print(piece.data, piece.size, context);
        pleach_value_dispose(&piece);
    }
    return DONE;
}

static void print_json_piece(const char *text, size_t size, void *context)
{
    (void)context;
    text_print_in_quotes(stdout, text, size);
}

outcome text_stream_print_json(const text_stream *part)
{
    fputc('"', stdout);
    outcome result = each_piece(part, print_json_piece, NULL);
    if (result == DONE) fputc('"', stdout);
    return result;
}

static void print_raw_piece(const char *text, size_t size, void *context)
{
    (void)context;
    fwrite(text, 1, size, stdout);
}

outcome text_stream_print_raw(const text_stream *part)
{
    return each_piece(part, print_raw_piece, NULL);
}

typedef struct line_printer {
    const char *margin;
    bool line_ended;
} line_printer;

static void print_lines_piece(const char *text, size_t size, void *context)
{
    line_printer *self = context;
    for (const char *end = text + size; text < end;) {
        if (self->line_ended) printf("\n%s", self->margin);
        /* The piece ends in a NUL, and one inside it only makes the run shorter. */
        size_t run = strcspn(text, "\t\n");
        self->line_ended = run == 0 && *text == '\n';
        if (run == 0) run = 1;
        if (*text == '\t')
            fputc('\t', stdout);
        else if (!self->line_ended)
            text_print_n(stdout, text, run);
        text += run;
    }
}

outcome text_stream_print_lines(const text_stream *part, const char *margin)
{
    fputs(margin, stdout);
    return each_piece(part, print_lines_piece, &(line_printer){margin, false});
}
