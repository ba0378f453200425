/* Between JSON and the values that registers, sets, logs and queues hold. */
#ifndef CLI_FORMAT_VALUE_H
#define CLI_FORMAT_VALUE_H

#include "cli/format/json.h"

/* A value, and the text that it borrows if it is an array or an object. */
typedef struct owned_value {
    pleach_value value;
    char *text;
} owned_value;

/* `out` may also borrow from `json`. Release it with value_dispose(), also after a failure. */
outcome value_from_json(owned_value *out, json_t *json, json_style style);
void value_dispose(owned_value *owned);

/* Whether it is an integer, or a real that stands for one. */
bool integer_from_json(int64_t *out, const json_t *json);

/* A VALUE on the command line: JSON if it parses as that, and otherwise a string. */
outcome json_from_argument(json_t **out, const char *argument, bool force_string);

/* As valid JSON, whatever the value holds. */
outcome print_value(FILE *out, const pleach_value *value);

#endif
