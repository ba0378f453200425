#include "cli/commands/data/edits.h"

#include "cli/format/object_type.h"
#include "cli/format/unit.h"
#include "cli/format/value.h"

#include <stdlib.h>
#include <string.h>

/* 0 if the request leaves it out. */
static outcome count_argument(uint64_t *out, const edit *self, const char *name)
{
    const json_t *argument = json_object_get(self->request, name);
    int64_t count = 0;
    *out = 0;
    if (argument && (!integer_from_json(&count, argument) || count < 0))
        return fail("\"%s\" of %s must be an integer that is not negative", name, self->name);
    *out = (uint64_t)count;
    return DONE;
}

/* "" unless it is a string without NULs. */
static const char *word_of(const json_t *argument)
{
    const char *word = json_string_value(argument);
    return word && strlen(word) == json_string_length(argument) ? word : "";
}

static outcome splice_range(uint64_t *at, uint64_t *remove, const edit *self)
{
    if (!json_object_get(self->request, "delete") && !json_object_get(self->request, "insert"))
        return fail("%s needs \"delete\" or \"insert\"", self->name);
    if (count_argument(at, self, "at") != DONE) return FAILED;
    return count_argument(remove, self, "delete");
}

outcome edit_text_splice(edit *self)
{
    const json_t *insert = json_object_get(self->request, "insert");
    const json_t *unit_name = json_object_get(self->request, "unit");
    pleach_unit unit = PLEACH_CODE_POINTS;
    uint64_t at = 0, remove = 0;
    if (splice_range(&at, &remove, self) != DONE) return FAILED;
    if (insert && !json_is_string(insert))
        return fail("\"insert\" of %s must be a string", self->name);
    if (unit_name && !unit_find(&unit, word_of(unit_name)))
        return fail("\"unit\" of %s must be " UNIT_NAMES, self->name);
    return checked(pleach_text_splice(self->db, self->path, unit, at, remove,
                                      insert ? json_string_value(insert) : "",
                                      json_string_length(insert)));
}

outcome edit_text_set(edit *self)
{
    const json_t *text = json_object_get(self->request, "value");
    if (!json_is_string(text)) return fail("\"value\" of %s must be a string", self->name);
    return checked(
        pleach_text_set(self->db, self->path, json_string_value(text), json_string_length(text)));
}

outcome edit_list_splice(edit *self)
{
    const json_t *insert = json_object_get(self->request, "insert");
    uint64_t at = 0, remove = 0;
    if (splice_range(&at, &remove, self) != DONE) return FAILED;
    if (insert && !json_is_array(insert))
        return fail("\"insert\" of %s must be an array", self->name);

    size_t count = json_array_size(insert), converted = 0;
    owned_value *owned = calloc(count + 1, sizeof *owned);
    pleach_value *values = calloc(count + 1, sizeof *values);
    outcome result = DONE;
    for (; owned && values && converted < count && result == DONE; converted++) {
        result = value_from_json(&owned[converted], json_array_get(insert, converted), AS_WRITTEN);
        values[converted] = owned[converted].value;
    }
    if (!owned || !values) result = fail_no_memory();
    if (result == DONE)
        result = checked(pleach_list_splice(self->db, self->path, at, remove, values, count));
    while (converted > 0)
        value_dispose(&owned[--converted]);
    free(values);
    free(owned);
    return result;
}

outcome edit_list_insert(edit *self)
{
    pleach_type type = type_named(word_of(json_object_get(self->request, "type")));
    uint64_t at = 0;
    if (count_argument(&at, self, "at") != DONE) return FAILED;
    if (type == PLEACH_NONE) return fail("\"type\" of %s must be " TYPE_NAMES, self->name);
    return checked(pleach_list_insert(&self->made, self->db, self->path, at, type));
}

outcome edit_list_move(edit *self)
{
    uint64_t from = 0, to = 0;
    if (count_argument(&from, self, "from") != DONE || count_argument(&to, self, "to") != DONE)
        return FAILED;
    return checked(pleach_list_move(self->db, self->path, from, to));
}
