#include "cli/commands/data/operation.h"

#include "cli/commands/data/edits.h"
#include "cli/format/path.h"
#include "cli/format/value.h"
#include "cli/support/store.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_ARGUMENTS = 4
};

/* Exactly one of the functions is set. Unless it is `editing`, its signature says what the last
 * argument must be. */
typedef struct operation {
    const char *name;
    const char *arguments[MAX_ARGUMENTS]; /* Besides "op" and "path". */
    size_t optional;                      /* How many of the last ones may be left out. */
    outcome (*editing)(edit *self);
    pleach_status (*plain)(pleach *db, const char *path);
    pleach_status (*with_integer)(pleach *db, const char *path, int64_t integer);
    pleach_status (*with_count)(pleach *db, const char *path, uint64_t count);
    pleach_status (*with_value)(pleach *db, const char *path, pleach_value value);
    pleach_status (*with_typed_value)(pleach *db, const char *path, const char *type,
                                      pleach_value value);
    pleach_status (*taking)(pleach_value *out, pleach *db, const char *path);
    json_style style;
} operation;

static const operation operations[] = {
    {"counter.add", {"n"}, .with_integer = pleach_counter_add},
    {"counter.mul", {"n"}, .with_integer = pleach_counter_mul},
    {"flag.enable", .plain = pleach_flag_enable},
    {"flag.disable", .plain = pleach_flag_disable},
    {"register.set", {"value"}, .with_value = pleach_register_set},
    {"set.add", {"value"}, .with_value = pleach_set_add, .style = CANONICAL},
    {"set.remove", {"value"}, .with_value = pleach_set_remove, .style = CANONICAL},
    {"log.append", {"value"}, .with_value = pleach_log_append},
    {"log.trim", {"keep"}, .with_count = pleach_log_trim},
    {"queue.push", {"value"}, .with_value = pleach_queue_push},
    {"queue.pop", .taking = pleach_queue_pop},
    {"custom.set", {"type", "value"}, .with_typed_value = pleach_custom_set},
    {"text.splice", {"at", "delete", "insert", "unit"}, .optional = 3, .editing = edit_text_splice},
    {"text.set", {"value"}, .editing = edit_text_set},
    {"list.splice", {"at", "delete", "insert"}, .optional = 2, .editing = edit_list_splice},
    {"list.insert", {"at", "type"}, .editing = edit_list_insert},
    {"list.move", {"from", "to"}, .editing = edit_list_move},
    {"remove", .plain = pleach_remove},
};

static const operation *find_operation(const char *name, size_t size)
{
    for (size_t i = 0; i < sizeof operations / sizeof *operations; i++)
        if (strlen(operations[i].name) == size && memcmp(operations[i].name, name, size) == 0)
            return &operations[i];
    return NULL;
}

static bool takes_value(const operation *op)
{
    return op->with_value || op->with_typed_value;
}

static size_t argument_count(const operation *op)
{
    size_t count = 0;
    while (count < MAX_ARGUMENTS && op->arguments[count])
        count++;
    return count;
}

static outcome integer_argument(int64_t *out, const operation *op, const json_t *argument)
{
    if (!integer_from_json(out, argument))
        return fail("\"%s\" of %s must be an integer", op->arguments[0], op->name);
    if (op->with_count && *out < 0)
        return fail("\"%s\" of %s must not be negative", op->arguments[0], op->name);
    return DONE;
}

/* `taken` stays null unless the operation has a result. */
static outcome perform(pleach_value *taken, const operation *op, pleach *db, const char *path,
                       const char *type, json_t *argument)
{
    if (op->plain) return checked(op->plain(db, path));
    if (op->taking) {
        pleach_status status = op->taking(taken, db, path);
        return status == PLEACH_ENOTFOUND ? DONE : checked(status);
    }
    if (takes_value(op)) {
        owned_value owned;
        outcome result = value_from_json(&owned, argument, op->style);
        if (result == DONE)
            result = checked(op->with_value ? op->with_value(db, path, owned.value)
                                            : op->with_typed_value(db, path, type, owned.value));
        value_dispose(&owned);
        return result;
    }
    int64_t integer = 0;
    if (integer_argument(&integer, op, argument) != DONE) return FAILED;
    return checked(op->with_integer ? op->with_integer(db, path, integer)
                                    : op->with_count(db, path, (uint64_t)integer));
}

static bool takes_argument(const operation *op, const char *name)
{
    for (size_t i = 0; i < argument_count(op); i++)
        if (strcmp(name, op->arguments[i]) == 0) return true;
    return strcmp(name, "op") == 0 || strcmp(name, "path") == 0;
}

static outcome refuse_argument(const operation *op, const char *name)
{
    char others[128] = "";
    size_t count = argument_count(op);
    for (size_t i = 0; i < count; i++) {
        size_t used = strlen(others);
        snprintf(others + used, sizeof others - used, "%s \"%s\"", i + 1 < count ? "," : " and",
                 op->arguments[i]);
    }
    return fail("%s takes %s\"path\"%s, not \"%s\"", op->name, count ? "" : "only ", others, name);
}

static outcome check_argument_names(const operation *op, json_t *request)
{
    for (void *at = json_object_iter(request); at; at = json_object_iter_next(request, at))
        if (!takes_argument(op, json_object_iter_key(at)))
            return refuse_argument(op, json_object_iter_key(at));
    if (!json_object_get(request, "path")) return fail("%s needs \"path\"", op->name);
    for (size_t i = 0; i + op->optional < argument_count(op); i++)
        if (!json_object_get(request, op->arguments[i]))
            return fail("%s needs \"%s\"", op->name, op->arguments[i]);
    return DONE;
}

static outcome type_argument(const char **out, const operation *op, const json_t *request)
{
    const json_t *type = json_object_get(request, "type");
    *out = json_string_value(type);
    if (!op->with_typed_value || (*out && strlen(*out) == json_string_length(type))) return DONE;
    return fail("%s needs \"type\", the name of a user-defined type", op->name);
}

static outcome apply_edit(FILE *out, const operation *op, pleach *db, const char *path,
                          json_t *request)
{
    edit self = {op->name, db, path, request, NULL};
    outcome result = op->editing(&self);
    if (result == DONE && self.made)
        result = print_path_keys(out, self.made);
    else if (result == DONE)
        fputs("null", out);
    pleach_free(self.made);
    return result;
}

static outcome apply_call(FILE *out, const operation *op, pleach *db, const char *path,
                          json_t *request)
{
    const char *type = NULL;
    pleach_value taken = pleach_null();
    size_t count = argument_count(op);
    json_t *argument = count > 0 ? json_object_get(request, op->arguments[count - 1]) : NULL;
    outcome result = type_argument(&type, op, request);
    if (result == DONE) result = perform(&taken, op, db, path, type, argument);
    if (result == DONE) result = print_value(out, &taken);
    pleach_value_dispose(&taken);
    return result;
}

outcome operation_apply(FILE *out, pleach *db, json_t *request)
{
    const json_t *name = json_object_get(request, "op");
    if (!json_is_string(name))
        return fail("an operation must be an object whose \"op\" is a string");
    const operation *op = find_operation(json_string_value(name), json_string_length(name));
    if (!op)
        return fail("unknown op \"%s\"; `pleach help apply` lists them", json_string_value(name));

    char *path = NULL;
    outcome result = check_argument_names(op, request);
    if (result == DONE) result = path_from_json(&path, json_object_get(request, "path"));
    if (result == DONE)
        result = (op->editing ? apply_edit : apply_call)(out, op, db, path, request);
    free(path);
    return result;
}

static outcome argument_from_words(json_t **out, const operation *op, const arguments *args)
{
    if (takes_value(op))
        return json_from_argument(out, args->words[args->word_count - 1],
                                  args->options[OPTION_STRING]);
    if (!op->arguments[0]) return DONE;
    int64_t integer;
    outcome result = op->with_count
                         ? parse_integer(&integer, args->words[1], "KEEP", 0, INT64_MAX)
                         : parse_integer(&integer, args->words[1], "N", INT64_MIN, INT64_MAX);
    if (result != DONE) return result;
    *out = json_integer(integer);
    return *out ? DONE : fail_no_memory();
}

/* The command "counter add" is the operation "counter.add". */
static const operation *operation_of_command(const char *command_name)
{
    char name[32];
    snprintf(name, sizeof name, "%s", command_name);
    char *space = strchr(name, ' ');
    if (space) *space = '.';
    return find_operation(name, strlen(name));
}

outcome run_operation(const arguments *args)
{
    const operation *op = operation_of_command(args->command);
    pleach *store = NULL;
    char *path = NULL;
    json_t *argument = NULL;
    pleach_value taken = pleach_null();

    outcome result = argument_from_words(&argument, op, args);
    if (result == DONE) result = path_from_argument(&path, args->words[0]);
    if (result == DONE) result = store_open(&store, args);
    if (result == DONE) result = perform(&taken, op, store, path, args->words[1], argument);
    if (result == DONE && op->taking) {
        result = print_value(stdout, &taken);
        fputc('\n', stdout);
    }
    pleach_value_dispose(&taken);
    pleach_close(store);
    json_decref(argument);
    free(path);
    return result;
}
