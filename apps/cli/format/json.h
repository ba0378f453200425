/* Reading JSON with jansson, and printing it. jansson's own printer is not used because it lets
 * DEL and the C1 controls through, and prints 0.1 as 0.10000000000000001. */
#ifndef CLI_FORMAT_JSON_H
#define CLI_FORMAT_JSON_H

#include "cli/support/report.h"

#include <jansson.h>
#include <stdio.h>

/* Any JSON value, or NULL. `error` may be NULL. */
json_t *parse_json(const char *text, size_t size, json_error_t *error);

/* Fails with the cause of a parse_json() that began on line `first_line`. False if that is a stray
 * control character, which advice on the text's layout would not help with. */
bool fail_to_parse(const json_error_t *error, const char *text, size_t size, size_t first_line);

typedef enum json_style {
    AS_WRITTEN,
    CANONICAL /* Sorted keys, and whole reals as integers: equal values give equal text. */
} json_style;

/* On one line, without spaces. */
outcome print_json(FILE *out, json_t *json, json_style style);

/* The fewest digits that read back as the same real. */
void print_real(FILE *out, double real);

#endif
