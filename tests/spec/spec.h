/* What each built-in type must read, as a function of the events that a replica has seen, and of
 * what each of those had seen. No merge appears here, and nothing is shared with the library's. */
#ifndef TEST_SPEC_H
#define TEST_SPEC_H

#include "types/checker/scenario.h"

#define SPEC_PATH_SIZE 96
#define NO_EVENT (-1)

typedef uint64_t event_set;

#define ONLY(event) ((event_set)1 << (event))
#define EACH(event, set)                                                                           \
    for (event_set rest_##event = (set), event;                                                    \
         rest_##event && ((event) = (event_set)__builtin_ctzll(rest_##event), true);               \
         rest_##event &= rest_##event - 1)

typedef enum verb {
    CREATE, /* A map. */
    REMOVE, /* Any path, a list's element too. */
    ADD,
    MUL,
    ENABLE,
    DISABLE,
    SET,
    INCLUDE,
    EXCLUDE,
    APPEND,
    TRIM,
    PUSH,
    POP,
    TALLY, /* A user-defined counter. */
    TYPE,
    ERASE,
    INSERT, /* An empty map, in a list. */
    MOVE
} verb;

/* An event, as the specifications see it. What it writes, if anything, is its own index. */
typedef struct deed {
    verb verb;
    pleach_type type;
    char path[SPEC_PATH_SIZE];
    int64_t number;  /* The amount that it adds, or the set's element. */
    event_set taken; /* The entries or characters that it takes out. */
    int popped;      /* What the library returned. */

    /* In a sequence, each insertion and each move makes a place. */
    int element;                       /* The insertion whose element shows there. */
    char element_path[SPEC_PATH_SIZE]; /* In a list. */
    int parent, right_origin;
    bool is_left_child;
} deed;

typedef struct history {
    const pl_events_so_far *past;
    deed deeds[PLEACH_MAX_EVENTS];
} history;

/* An object, as one replica should have it. */
typedef struct object {
    const history *all;
    const char *path;
    pleach_type type;
    event_set seen;
    event_set own;  /* The events on this object. */
    event_set live; /* Those of them that no removal of an enclosing path has seen. */
} object;

typedef struct event_list {
    size_t count;
    int items[PLEACH_MAX_EVENTS];
} event_list;

/* rows.c */

object object_at(const history *all, event_set seen, const char *path, pleach_type type);
bool path_covers(const char *outer, const char *inner);
event_set seen_by(const history *all, event_set observers);
event_set with_verb(const history *all, event_set among, verb wanted);
event_set removals_over(const history *all, event_set among, const char *path);
event_list by_time(const history *all, event_set events);

int64_t spec_sum(const history *all, event_set events);
bool spec_flag(const object *flag);
bool spec_set_has(const object *set, int64_t element);
event_set spec_entries(const object *log_or_queue);

/* The events that nothing has replaced, which for a register is also what it reads. */
event_set spec_standing(const object *target);

/* sequences.c */

/* The elements that show, in order. */
event_list spec_elements(const object *sequence);

/* Gives `made` its place in the tree, before the element that has index `at` in `sequence`. */
void spec_place(deed *made, const object *sequence, size_t at);

/* act.c and judge.c: the two halves of a subject, whose context is a `specified`. */

/* Operations are named "VERB PATH" or "VERB PATH NUMBER". In a sequence the number is 0, 1 or 2 for
 * its start, middle or end. In a path, `*` is the first element of a list. */
typedef struct specified {
    const char *const *operations;
    history all;
} specified;

pl_subject spec_subject(specified *context, const char *const *operations);
pleach_status spec_judge(pleach *snapshot, const pl_events_so_far *past, event_set seen,
                         void *context);

/* queue.c */

/* The axioms of the Peepul paper, on what the pops really returned. */
pleach_status spec_queue_axioms(const object *queue);

#endif
