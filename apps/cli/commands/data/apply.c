#include "cli/commands/data/apply.h"

#include "cli/commands/data/operation.h"
#include "cli/support/clock.h"
#include "cli/support/input.h"
#include "cli/support/store.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* From the start of one flush to that of the next: inside the 100 ms that is promised. */
    FLUSH_PERIOD_MS = 75,
    /* Where flushes take longer than that, lines still get to share one. */
    MIN_BATCH_MS = 20,
    /* A line this long takes a while, so the ones before it do not wait for it. */
    LONG_LINE_SIZE = 256 * 1024
};

typedef struct applier {
    pleach *store;
    FILE *results; /* In memory, until their commits are durable. */
    char *result_text;
    size_t result_size;
    size_t committed_size; /* How much of `result_text` belongs to lines that were committed. */
    int64_t flush_due_ms;
} applier;

static outcome acknowledge(applier *self)
{
    size_t size = self->committed_size;
    if (size == 0) return DONE;
    self->committed_size = 0;
    self->flush_due_ms = monotonic_ms() + FLUSH_PERIOD_MS;
    if (checked(pleach_flush(self->store)) != DONE) return FAILED;
    fflush(self->results); /* A bad line's output may have moved the text. */
    fwrite(self->result_text, 1, size, stdout);
    rewind(self->results);
    return flush_output();
}

static void start_batch(applier *self)
{
    int64_t earliest = monotonic_ms() + MIN_BATCH_MS;
    if (self->flush_due_ms < earliest) self->flush_due_ms = earliest;
}

static bool is_overdue(const applier *self)
{
    return monotonic_ms() >= self->flush_due_ms;
}

static outcome apply_operations(FILE *results, pleach *txn, json_t *request)
{
    if (!json_is_array(request)) return operation_apply(results, txn, request);
    fputc('[', results);
    for (size_t i = 0; i < json_array_size(request); i++) {
        if (i > 0) fputc(',', results);
        if (operation_apply(results, txn, json_array_get(request, i)) != DONE)
            return fail_at("operation %zu", i + 1);
    }
    fputc(']', results);
    return DONE;
}

/* Leaves `*txn` NULL if the key has run. */
static outcome apply_once(pleach **txn, applier *self, json_t *request)
{
    json_t *key = json_object_get(request, "once"), *operations = json_object_get(request, "ops");
    if (!json_is_string(key) || strlen(json_string_value(key)) != json_string_length(key))
        return fail("\"once\" must be a string, without NULs");
    if (!json_is_array(operations) || json_object_size(request) != 2)
        return fail("a line with \"once\" must have an array \"ops\", and nothing else");
    pleach_status status = pleach_begin_once(txn, self->store, json_string_value(key));
    if (status == PLEACH_EEXISTS) {
        fputs("null", self->results);
        return DONE;
    }
    return checked(status) == DONE ? apply_operations(self->results, *txn, operations) : FAILED;
}

static outcome apply_request(pleach **txn, applier *self, json_t *request)
{
    if (json_object_get(request, "once")) return apply_once(txn, self, request);
    if (checked(pleach_begin(txn, self->store)) != DONE) return FAILED;
    return apply_operations(self->results, *txn, request);
}

static outcome commit_request(applier *self, json_t *request)
{
    pleach *txn = NULL;
    outcome result = apply_request(&txn, self, request);
    fputc('\n', self->results);
    if (result == DONE && (fflush(self->results) != 0 || ferror(self->results)))
        result = fail_no_memory();
    if (result != DONE) {
        pleach_rollback(txn);
        return result;
    }
    if (txn && checked(pleach_commit(txn, NULL)) != DONE) return FAILED;
    if (self->committed_size == 0) start_batch(self);
    self->committed_size = self->result_size;
    return DONE;
}

static outcome apply_line(applier *self, span line, size_t number)
{
    json_error_t error;
    if (line.size >= LONG_LINE_SIZE && acknowledge(self) != DONE) return FAILED;
    json_t *request = parse_json(line.data, line.size, &error);
    if (!request) {
        if (!fail_to_parse(&error, line.data, line.size, number) ||
            json_error_code(&error) != json_error_premature_end_of_input)
            return FAILED;
        return fail_advising("each line must be complete; `jq -c .` puts indented JSON on one");
    }
    outcome result = commit_request(self, request);
    json_decref(request);
    if (result != DONE) return fail_at("line %zu", number);
    return is_overdue(self) ? acknowledge(self) : DONE;
}

static outcome apply_lines(applier *self, input *in)
{
    while (!input_has_ended(in)) {
        span line;
        if ((!input_is_ready(in) || is_overdue(self)) && acknowledge(self) != DONE) return FAILED;
        if (input_read(in) != DONE) return FAILED;
        while (input_take_line(&line, in))
            if (apply_line(self, line, input_line_number(in)) != DONE) return FAILED;
    }
    return DONE;
}

outcome run_apply(const arguments *args)
{
    applier self = {0};
    input *in = NULL;
    self.results = open_memstream(&self.result_text, &self.result_size);
    if (!self.results) return fail_no_memory();

    outcome result = input_open(&in, args->word_count > 0 ? args->words[0] : "-");
    if (result == DONE) result = store_open_buffered(&self.store, args);
    if (result == DONE) result = apply_lines(&self, in);
    /* Also after a bad line: those before it stand. */
    if (acknowledge(&self) != DONE) result = FAILED;

    pleach_close(self.store);
    input_close(in);
    fclose(self.results);
    free(self.result_text);
    return result;
}
