/** Checking a user-defined type. <pleach.h> states the conventions.
 *
 *  A merge that is right for two branches off one ancestor is often wrong once peers pull at
 *  different times. The checker takes three replicas through every history of operations and pulls
 *  up to some length, and then through long random ones, and looks at each result. It uses the
 *  engine's own merging, in memory. docs/checker.md has an example. */
#ifndef PLEACH_CHECKER_H
#define PLEACH_CHECKER_H

#include <pleach/custom.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PLEACH_MAX_EVENTS 64 /**< Operations in one history. */

/** An operation, as one replica made it. It comes in arrays, so it never grows. */
typedef struct pleach_event {
    unsigned operation; /**< An index into the checker's `operations`. */
    unsigned replica;   /**< From 0. */
    uint64_t time;      /**< From 1: unique, and above that of every event that it saw. */
    uint64_t saw;       /**< Bit `i` is set if the replica had `events[i]` at that moment. */
} pleach_event;

/** One question from the checker. All of it is borrowed for the call. */
typedef struct pleach_trial pleach_trial;
struct pleach_trial {
    const pleach_event *events; /**< All that the replica has, in timestamp order. */
    size_t event_count;
    const pleach_event *event; /**< For `apply` and `model`: the one among them to carry out. */
    const pleach_value *value; /**< The value before that, or the one to read. NULL for none yet. */
    void *context;
    /** Call this with the answer, which is copied. */
    void (*yield)(pleach_trial *trial, pleach_value answer);
};

/** Returns NULL, or what is wrong, in a string that outlives the call. */
typedef const char *(*pleach_trial_fn)(pleach_trial *trial);

typedef enum pleach_order {
    PLEACH_COMMUTE = 0, /**< Either order gives the same. */
    PLEACH_BEFORE = 1,  /**< Where they are concurrent, the first takes effect first. */
    PLEACH_AFTER = 2,
    PLEACH_BY_TIME = 3
} pleach_order;

typedef struct pleach_checker {
    size_t size;
    const pleach_custom_type *type;
    const char *const *operations; /**< Their names, ending with NULL. */
    /** Yields the value after `event`. Without a yield, the operation is not possible there. */
    pleach_trial_fn apply;
    /** Yields what users see of `value`. NULL if that is the value itself. */
    pleach_trial_fn read;

    /** Either a specification, which yields what must be read after `events`, */
    pleach_trial_fn specification;
    /** or a sequential model: from what was read before `event`, it yields what is read after. What
     *  a replica reads must be what the model gives for its events in some order. There, of two
     *  that do not commute, one that the other saw is first. `order` ranks concurrent ones, except
     *  that an event which a conflicting one has seen no longer claims to be last. */
    pleach_trial_fn model;
    /** NULL if all commute. */
    pleach_order (*order)(unsigned first, unsigned second, void *context);

    void *context;
    /** Every history up to this length. One more costs about 3 times the number of operations. */
    unsigned steps;
    /** These have up to 5 replicas, 150 steps, and clocks that differ. */
    unsigned random_histories;
    uint64_t seed;
} pleach_checker;

#define PLEACH_CHECKER_INIT                                                                        \
    {                                                                                              \
        sizeof(pleach_checker), NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 6, 200, 1          \
    }

/** The caller provides this one, so it never grows. */
typedef struct pleach_verdict {
    uint64_t histories; /**< How many were tried. */
    /** NULL if all were right. Otherwise a history that fails, a line for each step, and then what
     *  is wrong. It is a shortest one if it has no more than `steps`. */
    char *failure;
} pleach_verdict;

/** A faulty type is a verdict, not an error. Answers are equal if their kinds and contents are.
 *  Ownership: release `out->failure` with pleach_free().
 *  Errors:    PLEACH_EINVAL if a part of `checker` is missing, `order` contradicts itself, or an
 *             operation was never possible; PLEACH_ELIMIT beyond 16 steps. */
PLEACH_API pleach_status pleach_checker_run(pleach_verdict *out, const pleach_checker *checker);

#ifdef __cplusplus
}
#endif

#endif
