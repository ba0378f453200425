#include "cli/format/json.h"

#include "cli/support/text.h"

#include <fenv.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

json_t *parse_json(const char *text, size_t size, json_error_t *error)
{
    return json_loadb(text, size, JSON_DECODE_ANY | JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, error);
}

/* The parser stops at or just after the character, and takes a NUL for the end of the text. */
static const char *find_control(const json_error_t *error, const char *text, size_t size)
{
    size_t stop = (size_t)error->position;
    for (size_t at = stop ? stop - 1 : 0; at <= stop && at < size; at++)
        if ((unsigned char)text[at] < ' ' && text[at] != '\t' && text[at] != '\n' &&
            text[at] != '\r')
            return text + at;
    return NULL;
}

bool fail_to_parse(const json_error_t *error, const char *text, size_t size, size_t first_line)
{
    const char *control = NULL;
    switch (json_error_code(error)) {
    case json_error_stack_overflow:
        fail("nested deeper than the limit of %d levels", JSON_PARSER_MAX_DEPTH);
        break;
    case json_error_numeric_overflow:
        fail("%s; numbers are signed and have 64 bits, so this one can only be stored as a string",
             error->text);
        break;
    case json_error_duplicate_key:
    case json_error_null_byte_in_key:
        fail("%s", error->text);
        break;
    default:
        if ((control = find_control(error, text, size)))
            fail("not valid JSON: it has a raw %s (byte 0x%02x)",
                 *control ? "control character" : "NUL", *control);
        else
            fail("not valid JSON at column %d: %s", error->column, error->text);
    }
    fail_at("line %zu", first_line + (error->line > 1 ? (size_t)error->line - 1 : 0));
    return !control;
}

enum {
    REAL_TEXT_SIZE = 32
};

static bool reads_back(char *text, double real, int digits, int rounding)
{
    fesetround(rounding);
    snprintf(text, REAL_TEXT_SIZE, "%.*g", digits, real);
    fesetround(FE_TONEAREST);
    return strtod(text, NULL) == real;
}

void print_real(FILE *out, double real)
{
    char text[REAL_TEXT_SIZE];
    /* %g drops trailing zeros, so only subnormals can gain from fewer than DBL_DIG digits. */
    int digits = fabs(real) < DBL_MIN ? 1 : DBL_DIG;
    /* At a power of two, the decimal further from zero may read back when the nearest does not. */
    while (!reads_back(text, real, digits, FE_TONEAREST) &&
           !reads_back(text, real, digits, real < 0 ? FE_DOWNWARD : FE_UPWARD) &&
           digits < DBL_DECIMAL_DIG)
        digits++;
    fputs(text, out);
    if (!strpbrk(text, ".e")) fputs(".0", out);
}

static int compare_keys(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static outcome print_object(FILE *out, json_t *object, json_style style)
{
    outcome result = DONE;
    size_t count = 0;
    const char **keys = calloc(json_object_size(object) + 1, sizeof *keys);
    if (!keys) return fail_no_memory();
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at))
        keys[count++] = json_object_iter_key(at);
    if (style == CANONICAL) qsort(keys, count, sizeof *keys, compare_keys);

    fputc('{', out);
    for (size_t i = 0; i < count && result == DONE; i++) {
        if (i > 0) fputc(',', out);
        text_print_quoted(out, keys[i], strlen(keys[i]));
        fputc(':', out);
        result = print_json(out, json_object_get(object, keys[i]), style);
    }
    fputc('}', out);
    free(keys);
    return result;
}

static outcome print_array(FILE *out, json_t *array, json_style style)
{
    outcome result = DONE;
    fputc('[', out);
    for (size_t i = 0; i < json_array_size(array) && result == DONE; i++) {
        if (i > 0) fputc(',', out);
        result = print_json(out, json_array_get(array, i), style);
    }
    fputc(']', out);
    return result;
}

static bool is_whole(double real)
{
    return real >= -0x1p63 && real < 0x1p63 && real == trunc(real);
}

outcome print_json(FILE *out, json_t *json, json_style style)
{
    switch (json_typeof(json)) {
    case JSON_OBJECT:
        return print_object(out, json, style);
    case JSON_ARRAY:
        return print_array(out, json, style);
    case JSON_STRING:
        text_print_quoted(out, json_string_value(json), json_string_length(json));
        break;
    case JSON_INTEGER:
        fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(json));
        break;
    case JSON_REAL:
        if (style == CANONICAL && is_whole(json_real_value(json)))
            fprintf(out, "%" JSON_INTEGER_FORMAT, (json_int_t)json_real_value(json));
        else
            print_real(out, json_real_value(json));
        break;
    case JSON_TRUE:
        fputs("true", out);
        break;
    case JSON_FALSE:
        fputs("false", out);
        break;
    case JSON_NULL:
        fputs("null", out);
        break;
    }
    return DONE;
}
