/* Carrying out an operation through the public API, and noting it for the specifications. */
#include "tests/spec/spec.h"

#include <pleach.h>

#include <stdio.h>
#include <stdlib.h>

#define KEPT_BY_TRIM 1

static const struct {
    const char *name;
    pleach_type type;
} verbs[] = {
    [CREATE] = {"create", PLEACH_MAP},   [REMOVE] = {"remove", PLEACH_NONE},
    [ADD] = {"add", PLEACH_COUNTER},     [MUL] = {"mul", PLEACH_COUNTER},
    [ENABLE] = {"enable", PLEACH_FLAG},  [DISABLE] = {"disable", PLEACH_FLAG},
    [SET] = {"set", PLEACH_REGISTER},    [INCLUDE] = {"include", PLEACH_SET},
    [EXCLUDE] = {"exclude", PLEACH_SET}, [APPEND] = {"append", PLEACH_LOG},
    [TRIM] = {"trim", PLEACH_LOG},       [PUSH] = {"push", PLEACH_QUEUE},
    [POP] = {"pop", PLEACH_QUEUE},       [TALLY] = {"tally", PLEACH_CUSTOM},
    [TYPE] = {"type", PLEACH_TEXT},      [ERASE] = {"erase", PLEACH_TEXT},
    [INSERT] = {"insert", PLEACH_LIST},  [MOVE] = {"move", PLEACH_LIST},
};

static const char *merge_tally(pleach_merge_job *job)
{
    uint64_t base = job->lca ? (uint64_t)job->lca->integer : 0;
    job->yield(job, pleach_int((int64_t)((uint64_t)job->ours->integer +
                                         (uint64_t)job->theirs->integer - base)));
    return NULL;
}

static const pleach_custom_type tally = {sizeof tally, "tally", merge_tally, NULL};

static deed parse(const char *operation)
{
    deed made = {.popped = NO_EVENT};
    size_t verb_size = strcspn(operation, " ");
    const char *path = operation + verb_size + 1;
    size_t path_size = strcspn(path, " ");
    while (strncmp(verbs[made.verb].name, operation, verb_size) != 0)
        made.verb++;
    made.type = verbs[made.verb].type;
    memcpy(made.path, path, path_size);
    made.number = path[path_size] ? path[path_size + 1] - '0' : 0;
    return made;
}

/* False if the list is empty. */
static bool resolve_element(deed *made, const history *all, event_set seen)
{
    char *star = strchr(made->path, '*'), rest[SPEC_PATH_SIZE];
    if (!star) return true;
    (void)snprintf(rest, sizeof rest, "%s", star + 1);
    star[-1] = '\0';
    object list = object_at(all, seen, made->path, PLEACH_LIST);
    event_list elements = spec_elements(&list);
    if (!elements.count) return false;
    memcpy(stpcpy(made->path, all->deeds[elements.items[0]].element_path), rest, strlen(rest) + 1);
    return true;
}

static pleach_status add_to_tally(pleach *txn, const deed *made)
{
    pleach_value old;
    pleach_status rc = pleach_custom_get(&old, txn, made->path, tally.name);
    if (rc != PLEACH_ENOTFOUND) PL_TRY(rc);
    return pleach_custom_set(txn, made->path, tally.name,
                             pleach_int((int64_t)((uint64_t)old.integer + (uint64_t)made->number)));
}

static pleach_status take_entries(pleach *txn, deed *made, const object *before)
{
    event_list entries = by_time(before->all, spec_entries(before));
    size_t count = made->verb == POP              ? entries.count > 0
                   : entries.count > KEPT_BY_TRIM ? entries.count - KEPT_BY_TRIM
                                                  : 0;
    pleach_value front;
    for (size_t i = 0; i < count; i++)
        made->taken |= ONLY(entries.items[i]);
    if (made->verb == TRIM) return pleach_log_trim(txn, made->path, KEPT_BY_TRIM);
    pleach_status rc = pleach_queue_pop(&front, txn, made->path);
    if (rc != PLEACH_ENOTFOUND) PL_TRY(rc);
    if (rc == PLEACH_OK) made->popped = (int)front.integer;
    if (made->popped == (count ? entries.items[0] : NO_EVENT)) return PLEACH_OK;
    return PL_FAIL(PLEACH_EMERGE, "the pop did not return the oldest entry");
}

static pleach_status insert_element(pleach *txn, deed *made, size_t at)
{
    char *path;
    PL_TRY(pleach_list_insert(&path, txn, made->path, at, PLEACH_MAP));
    (void)snprintf(made->element_path, sizeof made->element_path, "%s", path);
    pleach_free(path);
    return PLEACH_OK;
}

/* An element at the start moves to the end, and any other to the start. */
static pleach_status edit_sequence(pleach *txn, deed *made, const object *before, int index)
{
    event_list elements = spec_elements(before);
    bool adds = made->verb == TYPE || made->verb == INSERT;
    if (!adds && elements.count < (made->verb == MOVE ? 2 : 1)) return PLEACH_ECANCELLED;
    size_t last = elements.count - !adds, at = (last * (size_t)made->number + 1) / 2;
    made->element = adds ? index : elements.items[at];
    if (made->verb == ERASE) {
        made->taken = ONLY(made->element);
        return pleach_text_splice(txn, made->path, PLEACH_CODE_POINTS, at, 1, NULL, 0);
    }
    spec_place(made, before, adds ? at : at ? 0 : elements.count);
    if (made->verb == MOVE) return pleach_list_move(txn, made->path, at, at ? 0 : last);
    if (made->verb == INSERT) return insert_element(txn, made, at);
    return pleach_text_splice(txn, made->path, PLEACH_CODE_POINTS, at, 0,
                              &(char){(char)('0' + index)}, 1);
}

static pleach_status carry_out(pleach *txn, deed *made, const object *before, int index)
{
    const char *path = made->path;
    switch (made->verb) {
    case CREATE:
        return pleach_create(txn, path, PLEACH_MAP);
    case REMOVE:
        return pleach_remove(txn, path);
    case ADD: /* No two sets of adds have one sum. */
        return pleach_counter_add(txn, path, made->number = (int64_t)ONLY(index));
    case MUL:
        made->number = (int64_t)((uint64_t)spec_sum(before->all, before->live) * 2);
        return pleach_counter_mul(txn, path, 3);
    case ENABLE:
    case DISABLE:
        return (made->verb == ENABLE ? pleach_flag_enable : pleach_flag_disable)(txn, path);
    case SET:
        return pleach_register_set(txn, path, pleach_int(index));
    case INCLUDE:
    case EXCLUDE:
        return (made->verb == INCLUDE ? pleach_set_add
                                      : pleach_set_remove)(txn, path, pleach_int(made->number));
    case APPEND:
    case PUSH:
        return (made->verb == PUSH ? pleach_queue_push : pleach_log_append)(txn, path,
                                                                            pleach_int(index));
    case TRIM:
    case POP:
        return take_entries(txn, made, before);
    case TALLY:
        made->number = (int64_t)ONLY(index);
        return add_to_tally(txn, made);
    default:
        return edit_sequence(txn, made, before, index);
    }
}

/* Whether something that is left could stand in the way, by being of another type. */
static bool may_clash(const history *all, event_set seen, const deed *made)
{
    EACH (e, seen) {
        const deed *other = &all->deeds[e];
        if (other->type != made->type &&
            (path_covers(other->path, made->path) || path_covers(made->path, other->path)) &&
            !(seen_by(all, removals_over(all, seen, other->path)) & ONLY(e)))
            return true;
    }
    return false;
}

static pleach_status act(pleach *txn, const pl_events_so_far *past, void *context)
{
    specified *subject = context;
    int index = (int)past->count - 1;
    const pleach_event *event = &past->events[index];
    deed *made = &subject->all.deeds[index];
    subject->all.past = past;
    *made = parse(subject->operations[event->operation]);
    if (!resolve_element(made, &subject->all, event->saw)) return PLEACH_ECANCELLED;
    object before = object_at(&subject->all, event->saw, made->path, made->type);
    pleach_status rc = carry_out(txn, made, &before, index);
    return rc == PLEACH_ETYPE && may_clash(&subject->all, event->saw, made) ? PLEACH_ECANCELLED
                                                                            : rc;
}

pl_subject spec_subject(specified *context, const char *const *operations)
{
    context->operations = operations;
    return (pl_subject){operations, &tally, act, spec_judge, context};
}
