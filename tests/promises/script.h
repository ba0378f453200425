/* A history as a list of printable steps. docs/testing.md describes the language. */
#ifndef PROMISES_SCRIPT_H
#define PROMISES_SCRIPT_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define MOST_STEPS 400
#define MOST_ARGUMENTS 4

#define DEVICES 4
#define COPIES 3 /* Stores of one device that run side by side. */
#define STORES (DEVICES * COPIES)
#define SLOTS 3 /* For each device's saved copies, and for bundles. */

/* A version is main, a branch, a tag, or from FIRST_COMMIT on a commit, counted from the latest. */
enum {
    MAIN,
    FIRST_BRANCH,
    FIRST_TAG = FIRST_BRANCH + 2,
    FIRST_COMMIT = FIRST_TAG + 2,
    REFS = FIRST_COMMIT
};

/* A line is what takes writes: store * LINES + MAIN or a branch. */
#define LINES FIRST_TAG
#define SAME_COMMIT (STORES * LINES) /* As an edit's line: it joins the edit before it. */

/* Whom a bundle is for, if not for one device. */
enum {
    FOR_ANY = DEVICES,
    FOR_FULL
};

/* An object is depth * KINDS + kind. The map at one depth holds the objects of the next. */
typedef enum object_kind {
    REGISTER,
    SET,
    LOG,
    QUEUE,
    TEXT,
    LIST,
    FLAG,
    COUNTER,
    TALLY,
    CARDS,
    MAP,
    KINDS
} object_kind;

#define DEPTHS 3
#define OBJECTS (DEPTHS * KINDS)

typedef enum verb {
    PUT,
    PUT_LINE,
    CUT,
    MOVE,
    EMPTY,
    CREATE,
    REMOVE,
    LAST_EDIT = REMOVE,
    ONCE,
    REVERT,
    UNDO,
    OPENINGS,
    PULL,
    SYNC,
    CLONE,
    BUNDLE,
    READ,
    EXPEL,
    ROLE,
    PROTOCOL,
    GC,
    KEEP,
    REF,
    UNREF,
    MERGE,
    LOOK,
    BACKUP,
    IMAGE,
    RESTORE,
    ROLLBACK,
    REOPEN,
    COMPACT,
    CHECK,
    CLOCK,
    WAIT,
    SEED,
    VERBS
} verb;

typedef struct step {
    verb verb;
    int args[MOST_ARGUMENTS];
} step;

typedef struct script {
    size_t count;
    step steps[MOST_STEPS];
} script;

/* A letter for each argument: store, line, device, target, object, version, ref or number. */
const char *verb_signature(verb which);

const char *store_name(int store);
const char *ref_name(int ref);
const char *object_path(int object);

void step_print(FILE *out, const step *one);
void script_print(FILE *out, const script *steps);

/* Says what is wrong on stderr. */
bool script_load(script *out, const char *path);

void script_generate(script *out, uint64_t seed);

#endif
