/* Moving a group to the newest protocol. */
#ifndef PL_GROUP_UPGRADE_H
#define PL_GROUP_UPGRADE_H

#include "engine/store/handle.h"

/* Adds the edit that does so, whatever the members speak. */
pleach_status pl_upgrade_write(pleach *txn);

#endif
