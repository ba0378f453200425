#include "cli/format/change.h"

#include "cli/format/path.h"

typedef struct splitter {
    const pleach_change *whole;
    object_change_fn visit;
    void *context;
} splitter;

static outcome pass_on(const splitter *self, const object_type *type, pleach_change_kind kind)
{
    const pleach_change *whole = self->whole;
    const object_change one = {whole->path, *type, kind, whole->before, whole->after};
    return self->visit(&one, self->context);
}

static outcome visit_if_gone(const object_type *type, void *context)
{
    const splitter *self = context;
    bool remains = false;
    outcome result = holds_custom_type(&remains, self->whole->after, self->whole->path, type->name);
    return result == DONE && !remains ? pass_on(self, type, PLEACH_REMOVED) : result;
}

static outcome visit_present(const object_type *type, void *context)
{
    const splitter *self = context;
    bool existed = false;
    outcome result =
        holds_custom_type(&existed, self->whole->before, self->whole->path, type->name);
    return result == DONE ? pass_on(self, type, existed ? PLEACH_UPDATED : PLEACH_CREATED) : result;
}

outcome object_changes_each(const pleach_change *change, object_change_fn visit, void *context)
{
    splitter self = {change, visit, context};
    pleach_type type = (pleach_type)change->type;
    if (type != PLEACH_CUSTOM) return pass_on(&self, &(object_type){type, NULL}, change->kind);
    outcome result = DONE;
    if (change->kind != PLEACH_CREATED)
        result = object_types_each(change->before, change->path, type, visit_if_gone, &self);
    if (result == DONE && change->kind != PLEACH_REMOVED)
        result = object_types_each(change->after, change->path, type, visit_present, &self);
    return result;
}

static const char *kind_name(pleach_change_kind kind)
{
    if (kind == PLEACH_CREATED) return "created";
    return kind == PLEACH_REMOVED ? "removed" : "updated";
}

outcome print_change_heading(const object_change *change, bool as_json)
{
    if (as_json) {
        printf("{\"change\":\"%s\",", kind_name(change->kind));
        print_type_fields(&change->type);
        fputs(",\"path\":", stdout);
        return print_path_keys(stdout, change->path);
    }
    printf("%s ", kind_name(change->kind));
    print_type(stdout, &change->type);
    fputc(' ', stdout);
    return print_path(stdout, change->path);
}
