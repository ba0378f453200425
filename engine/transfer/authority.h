/* What a state transfer is believed in. Its data is its sender's word, so that must be a writer, or
 * bring a writer's signature. The members are nobody's word: each change of them must be signed,
 * and none may go missing. */
#ifndef PL_TRANSFER_AUTHORITY_H
#define PL_TRANSFER_AUTHORITY_H

#include "engine/group/admission.h"
#include "engine/merge/protocol.h"
#include "engine/reconcile/manifest.h"

/* The group as the store knew it before. Starts as {0}, and the caller sets the first three. */
typedef struct pl_authority {
    pl_kv_txn *tx;
    const pl_source *source;
    const pl_manifest *manifest;
    pl_roster roster;
    pl_protocol_origin origin;
    pleach_role role; /* The sender's. */
    bool is_trusted;  /* By the user, or for want of any other knowledge. */
} pl_authority;

/* The two halves frame the installation. They fail with PLEACH_EREFUSED or PLEACH_EPROTOCOL. */
pleach_status pl_authority_check_sender(pl_authority *authority);
pleach_status pl_authority_check_result(const pl_authority *authority);
void pl_authority_dispose(pl_authority *authority);

#endif
