/* The built-in types, as the engine is given them. */
#ifndef PL_OBJECT_BUILTIN_H
#define PL_OBJECT_BUILTIN_H

#include "engine/commit/type.h"

extern const pl_type pl_map_type, pl_counter_type, pl_flag_type, pl_register_type, pl_set_type,
    pl_log_type, pl_queue_type, pl_custom_type, pl_text_type, pl_list_type;

extern const pl_types pl_builtin_types;

#endif
