/* The records of the meta table, by the first byte of their key. docs/format.md describes them. */
#ifndef PL_DAG_META_H
#define PL_DAG_META_H

#include "storage/lmdb/kv.h"
#include "storage/lmdb/kv_txn.h"

typedef enum pl_meta_kind {
    PL_META_ACK = 'a',     /* + device */
    PL_META_TRUSTED = 'b', /* + device */
    PL_META_HEARD = 'c',   /* + a change of members */
    PL_META_CLOCK = 'f',
    PL_META_GROUP = 'g',
    PL_META_HEAD = 'h',
    PL_META_INVITATION = 'i', /* + hash of the secret */
    PL_META_KEEPS_HISTORY = 'k',
    PL_META_DAG_TABLE = 'l',
    PL_META_GARBAGE = 'm',
    PL_META_NAME = 'n',
    PL_META_ADDRESS = 'p',        /* + CURVE key */
    PL_META_WAITING_PART = 'q',   /* + id */
    PL_META_CHAIN = 's',          /* + writer, fork */
    PL_META_OPENINGS = 't',       /* + writer, fork, and for a full record its first sequence */
    PL_META_WHOLE_OPENINGS = 'u', /* + an own writer that the first release did not start */
    PL_META_REF = 'v',            /* + kind, name */
    PL_META_WRITER = 'w',         /* + branch */
    PL_META_SPARE_WRITER = 'x',   /* + writer */
    PL_META_STAGING = 'y',
    PL_META_TRANSFER_PIN = 'z' /* + id */
} pl_meta_kind;

#define PL_MAX_META_KEY 256
#define PL_NO_KEY ((pl_bytes){NULL, 0})

pleach_status pl_meta_get(pl_bytes *out, pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key);
pleach_status pl_meta_put(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key, pl_bytes value);
pleach_status pl_meta_delete(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key);

pleach_status pl_meta_delete_all(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes prefix);

/* Stores what was written to `value`, unless that failed, and disposes of it. */
pleach_status pl_meta_put_buf(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes key, pl_buf *value);

/* The first such record. Its key is without the kind; NULL `value.data` if there is none. */
pleach_status pl_meta_first(pl_record *out, pl_kv_txn *tx, pl_meta_kind kind, pl_bytes prefix);

/* The keys that `visit` gets are without their kind. */
pleach_status pl_meta_each(pl_kv_txn *tx, pl_meta_kind kind, pl_bytes prefix, pl_record_fn visit,
                           void *context);

/* PLEACH_ECORRUPT unless `reader` has read exactly one record. */
pleach_status pl_meta_parsed(const pl_reader *reader, const char *what);

#endif
