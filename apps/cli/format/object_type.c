#include "cli/format/object_type.h"

#include "cli/support/text.h"

#include <string.h>

static const char custom_prefix[] = "custom:";

pleach_type type_named(const char *name)
{
    for (pleach_type type = PLEACH_MAP; pleach_type_name(type); type++)
        if (strcmp(pleach_type_name(type), name) == 0) return type;
    return PLEACH_NONE;
}

outcome object_types_each(pleach *snapshot, const char *path, pleach_type type,
                          object_type_fn visit, void *context)
{
    if (type != PLEACH_CUSTOM) return visit(&(object_type){type, NULL}, context);
    pleach_iter *names = NULL;
    const pleach_item *name = NULL;
    outcome result = checked(pleach_custom_types(&names, snapshot, path));
    while (result == DONE && (result = checked(pleach_iter_next(&name, names))) == DONE && name)
        result = visit(&(object_type){type, name->key.data}, context);
    pleach_iter_free(names);
    return result;
}

typedef struct name_search {
    const char *name;
    bool found;
} name_search;

static outcome compare_name(const object_type *type, void *context)
{
    name_search *search = context;
    search->found = search->found || strcmp(type->name, search->name) == 0;
    return DONE;
}

outcome holds_custom_type(bool *out, pleach *snapshot, const char *path, const char *name)
{
    name_search search = {name, false};
    outcome result = checked(pleach_exists(out, snapshot, path, PLEACH_CUSTOM));
    if (result == DONE && *out)
        result = object_types_each(snapshot, path, PLEACH_CUSTOM, compare_name, &search);
    *out = search.found;
    return result;
}

outcome object_type_find(object_type *out, pleach *snapshot, const char *path, const char *text)
{
    bool exists = false;
    *out = (object_type){PLEACH_NONE, NULL};
    pleach_type type = type_named(text);
    if (type != PLEACH_NONE) {
        outcome result = checked(pleach_exists(&exists, snapshot, path, type));
        if (exists) out->type = type;
        return result;
    }
    bool prefixed = strncmp(text, custom_prefix, strlen(custom_prefix)) == 0;
    const char *name = prefixed ? text + strlen(custom_prefix) : text;
    if (holds_custom_type(&exists, snapshot, path, name) != DONE) return FAILED;
    if (exists) *out = (object_type){PLEACH_CUSTOM, name};
    if (exists || prefixed) return DONE;
    return misuse("'%s' is not a type; `pleach ls` shows the type of each key", text);
}

bool type_is_one_value(pleach_type type)
{
    return type == PLEACH_COUNTER || type == PLEACH_FLAG || type == PLEACH_REGISTER ||
           type == PLEACH_CUSTOM;
}

int print_type(FILE *out, const object_type *type)
{
    if (!type->name) return fprintf(out, "%s", pleach_type_name(type->type));
    fputs(custom_prefix, out);
    text_print(out, type->name);
    return text_width(custom_prefix) + text_width(type->name);
}

void print_type_fields(const object_type *type)
{
    printf("\"type\":\"%s\"", pleach_type_name(type->type));
    if (!type->name) return;
    fputs(",\"type_name\":", stdout);
    text_print_json(stdout, type->name);
}
