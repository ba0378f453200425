/* Lists, for the other files of this layer. */
#ifndef PL_SEQUENCE_LIST_H
#define PL_SEQUENCE_LIST_H

#include "engine/store/handle.h"

#define PL_LIST_ID_WIDTH 20

/* If the encoded path is that of a list's element, takes it out of the list. Its rows stay. */
pleach_status pl_list_unlink(pleach *txn, pl_bytes element);

#endif
