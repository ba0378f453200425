#include "cli/commands/data/edit_commands.h"

#include "cli/commands/data/edits.h"
#include "cli/format/object_type.h"
#include "cli/format/path.h"
#include "cli/format/unit.h"
#include "cli/format/value.h"
#include "cli/support/input.h"
#include "cli/support/store.h"

#include <stdlib.h>
#include <string.h>

/* Adds the arguments that the words after PATH stand for. */
typedef outcome (*request_fn)(json_t *request, const arguments *args);

static outcome run_edit(const arguments *args, request_fn fill, outcome (*perform)(edit *self))
{
    edit self = {.name = args->command, .request = json_object()};
    char *path = NULL;
    outcome result = self.request ? fill(self.request, args) : fail_no_memory();
    if (result == DONE) result = path_from_argument(&path, args->words[0]);
    if (result == DONE) result = store_open(&self.db, args);
    self.path = path;
    if (result == DONE) result = perform(&self);
    if (result == DONE && self.made) {
        result = print_path(stdout, self.made);
        fputc('\n', stdout);
    }
    pleach_free(self.made);
    pleach_close(self.db);
    json_decref(self.request);
    free(path);
    return result;
}

/* Takes over `value`, which is NULL if there was no memory for it. */
static outcome add(json_t *request, const char *name, json_t *value)
{
    return json_object_set_new(request, name, value) == 0 ? DONE : fail_no_memory();
}

static outcome add_count(json_t *request, const char *name, const char *word, const char *what)
{
    int64_t count;
    outcome result = parse_integer(&count, word, what, 0, INT64_MAX);
    return result == DONE ? add(request, name, json_integer(count)) : result;
}

static outcome add_splice_range(json_t *request, const arguments *args)
{
    outcome result = add_count(request, "at", args->words[1], "AT");
    return result == DONE ? add_count(request, "delete", args->words[2], "DELETE") : result;
}

static outcome fill_text_splice(json_t *request, const arguments *args)
{
    const char *unit_name = args->options[OPTION_UNIT];
    json_t *insert = NULL;
    pleach_unit unit;
    outcome result = add_splice_range(request, args);
    if (result == DONE) result = option_unit(&unit, args);
    if (result == DONE && unit_name) result = add(request, "unit", json_string(unit_name));
    if (result != DONE || !args->words[3]) return result;
    result = json_from_argument(&insert, args->words[3], true);
    return result == DONE ? add(request, "insert", insert) : result;
}

outcome run_text_splice(const arguments *args)
{
    return run_edit(args, fill_text_splice, edit_text_splice);
}

static outcome fill_list_splice(json_t *request, const arguments *args)
{
    outcome result = add_splice_range(request, args);
    if (result == DONE) result = add(request, "insert", json_array());
    for (size_t i = 3; i < args->word_count && result == DONE; i++) {
        json_t *value = NULL;
        result = json_from_argument(&value, args->words[i], args->options[OPTION_STRING]);
        if (result == DONE && json_array_append_new(json_object_get(request, "insert"), value) != 0)
            result = fail_no_memory();
    }
    return result;
}

outcome run_list_splice(const arguments *args)
{
    return run_edit(args, fill_list_splice, edit_list_splice);
}

static outcome fill_list_insert(json_t *request, const arguments *args)
{
    const char *type = args->words[2];
    if (type_named(type) == PLEACH_NONE)
        return misuse("TYPE must be " TYPE_NAMES ", not '%s'", type);
    outcome result = add_count(request, "at", args->words[1], "AT");
    return result == DONE ? add(request, "type", json_string(type)) : result;
}

outcome run_list_insert(const arguments *args)
{
    return run_edit(args, fill_list_insert, edit_list_insert);
}

static outcome fill_list_move(json_t *request, const arguments *args)
{
    outcome result = add_count(request, "from", args->words[1], "FROM");
    return result == DONE ? add_count(request, "to", args->words[2], "TO") : result;
}

outcome run_list_move(const arguments *args)
{
    return run_edit(args, fill_list_move, edit_list_move);
}

outcome run_text_set(const arguments *args)
{
    pleach *store = NULL;
    char *path = NULL;
    input *in = NULL;
    span text = {0};
    outcome result = path_from_argument(&path, args->words[0]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE) result = input_open(&in, args->words[1]);
    if (result == DONE) result = input_take_text(&text, in);
    if (result == DONE) result = checked(pleach_text_set(store, path, text.data, text.size));
    input_close(in);
    pleach_close(store);
    free(path);
    return result;
}
