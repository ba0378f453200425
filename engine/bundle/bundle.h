/* The inside of a bundle: records, each preceded by its kind and its size. The kinds come in this
 * order. docs/format.md describes them. */
#ifndef PL_BUNDLE_H
#define PL_BUNDLE_H

#include "engine/bundle/encrypted_file.h"

#define PL_BUNDLE_LENGTH_SIZE 4

typedef enum pl_bundle_kind {
    PL_BUNDLE_SUMMARY =
        1, /* The group, the count of commits, main's target, a proof, and the basis. */
    PL_BUNDLE_MANIFEST,
    PL_BUNDLE_OBJECT, /* Its id and its body, after all that it refers to. */
    PL_BUNDLE_RUN,    /* Parents first. With a state transfer, they are its history. */
    PL_BUNDLE_ACK,
    PL_BUNDLE_END, /* Empty, or the time and the offset of the writer's ordering clock. */

    /* These two may come before the objects: the state alone, for a reader that has no room for the
     * rest. The objects of the rows are then not repeated. */
    PL_BUNDLE_MANIFEST_ALONE = 10,
    PL_BUNDLE_OBJECT_ALONE
} pl_bundle_kind;

/* Takes the caller's options, and tells it of progress. */
typedef struct pl_bundle_meter {
    pleach_bundle_options options;
    pleach_progress progress;
} pl_bundle_meter;

static inline pleach_status pl_bundle_meter_start(pl_bundle_meter *meter,
                                                  const pleach_bundle_options *options)
{
    *meter = (pl_bundle_meter){PLEACH_BUNDLE_OPTIONS_INIT, {.peer = ""}};
    return pl_options_read(&meter->options, sizeof meter->options, options);
}

static inline pleach_status pl_bundle_meter_tell(const pl_bundle_meter *meter)
{
    const pleach_bundle_options *options = &meter->options;
    if (!options->on_progress || options->on_progress(&meter->progress, options->context))
        return PLEACH_OK;
    return PL_FAIL(PLEACH_ECANCELLED, "the bundle was cancelled");
}

#endif
