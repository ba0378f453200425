#include "cli/format/value.h"

#include "cli/support/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static outcome value_from_container(owned_value *out, json_t *json, json_style style)
{
    size_t size = 0;
    FILE *text = open_memstream(&out->text, &size);
    if (!text) return fail_no_memory();
    outcome result = print_json(text, json, style);
    bool incomplete = ferror(text);
    if (fclose(text) != 0 || incomplete) return fail_no_memory();
    out->value = pleach_json(out->text, size);
    return result;
}

outcome value_from_json(owned_value *out, json_t *json, json_style style)
{
    *out = (owned_value){pleach_null(), NULL};
    if (json_is_object(json) || json_is_array(json)) return value_from_container(out, json, style);
    if (json_is_string(json))
        out->value = pleach_string_n(json_string_value(json), json_string_length(json));
    else if (json_is_integer(json))
        out->value = pleach_int(json_integer_value(json));
    else if (json_is_real(json))
        out->value = pleach_real(json_real_value(json));
    else if (json_is_boolean(json))
        out->value = pleach_bool(json_is_true(json));
    return DONE;
}

void value_dispose(owned_value *owned)
{
    free(owned->text);
    owned->text = NULL;
}

/* Some programs write every number as a real. Up to 2^53, a whole one is exact. */
bool integer_from_json(int64_t *out, const json_t *json)
{
    double real = json_real_value(json);
    bool whole = json_is_real(json) && fabs(real) < 0x1p53 && real == trunc(real);
    *out = whole ? (int64_t)real : json_integer_value(json);
    return whole || json_is_integer(json);
}

/* Whether the text was well-formed as far as it was read, but beyond what can be stored. */
static bool is_beyond_limits(const json_error_t *error)
{
    enum json_error_code code = json_error_code(error);
    return code == json_error_numeric_overflow || code == json_error_stack_overflow ||
           code == json_error_duplicate_key || code == json_error_null_byte_in_key;
}

outcome json_from_argument(json_t **out, const char *argument, bool force_string)
{
    if (!force_string) {
        json_error_t error;
        if ((*out = parse_json(argument, strlen(argument), &error))) return DONE;
        if ((argument[0] == '[' || argument[0] == '{') && is_beyond_limits(&error))
            return misuse("cannot store this JSON: %s; --string stores it as text", error.text);
    }
    *out = json_string(argument);
    return *out ? DONE : misuse("the value is not UTF-8: %s", argument);
}

/* Any member can store any text as PLEACH_JSON, so it is parsed before it is passed on. */
static outcome print_stored_json(FILE *out, const pleach_value *value)
{
    json_error_t error;
    json_t *json = parse_json(value->data, value->size, &error);
    if (!json) {
        note("pleach: warning: showing a stored JSON value as a string: %s", error.text);
        text_print_quoted(out, value->data, value->size);
        return DONE;
    }
    outcome result = print_json(out, json, AS_WRITTEN);
    json_decref(json);
    return result;
}

outcome print_value(FILE *out, const pleach_value *value)
{
    switch (value->kind) {
    case PLEACH_NULL:
        fputs("null", out);
        return DONE;
    case PLEACH_BOOL:
        fputs(value->integer ? "true" : "false", out);
        return DONE;
    case PLEACH_INT:
        fprintf(out, "%" PRId64, value->integer);
        return DONE;
    case PLEACH_REAL:
        print_real(out, value->real);
        return DONE;
    case PLEACH_STRING:
        text_print_quoted(out, value->data, value->size);
        return DONE;
    case PLEACH_BYTES:
        fputc('"', out);
        text_print_base64(out, value->data, value->size);
        fputc('"', out);
        return DONE;
    case PLEACH_JSON:
        return print_stored_json(out, value);
    }
    return fail("cannot show a value of kind %d", (int)value->kind);
}
