/* Storing records that have come, in bounded writes that each leave the store sound. */
#ifndef PL_RECORDS_IMPORT_H
#define PL_RECORDS_IMPORT_H

#include "engine/records/record.h"
#include "engine/transfer/fetch.h"

typedef struct pl_importer {
    pl_store *store;
    pl_source *source; /* For runs. */
    pl_fetch *fetch;   /* For the parts of a state transfer. */

    /* Told of each acknowledgement that is news. May be NULL. */
    pleach_status (*on_ack)(pl_bytes record, void *context);
    void *context;

    uint64_t *commits; /* Counts those that main gains. */
    bool has_refused;  /* A commit of this source. */
} pl_importer;

/* Stores the first record, which is whole, and as many of its kind after it as one write should
 * take. On success `stream` moves past them. Runs fail as in pl_admit_run(). */
pleach_status pl_import(const pl_importer *importer, pl_bytes *stream);

#endif
