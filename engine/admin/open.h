/* Opening a store, for the layer that knows the types. */
#ifndef PL_ADMIN_OPEN_H
#define PL_ADMIN_OPEN_H

#include "engine/store/store.h"

pleach_status pl_store_open(pleach **out, const char *directory, const pl_store_options *options);

#endif
