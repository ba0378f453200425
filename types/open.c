#include "engine/admin/open.h"
#include "engine/store/store.h"
#include "types/custom/custom.h"
#include "types/object/builtin.h"

#include <pleach/open.h>
#include <pleach/types.h>

#define DEFAULT_FLUSH_MS 100

static const pl_type *const by_number[] = {
    [PLEACH_MAP] = &pl_map_type,     [PLEACH_COUNTER] = &pl_counter_type,
    [PLEACH_FLAG] = &pl_flag_type,   [PLEACH_REGISTER] = &pl_register_type,
    [PLEACH_SET] = &pl_set_type,     [PLEACH_LOG] = &pl_log_type,
    [PLEACH_QUEUE] = &pl_queue_type, [PLEACH_CUSTOM] = &pl_custom_type,
    [PLEACH_TEXT] = &pl_text_type,   [PLEACH_LIST] = &pl_list_type,
};

const pl_types pl_builtin_types = {by_number, PL_COUNT(by_number), pl_registry_new,
                                   pl_registry_free};

pleach_status pleach_open(pleach **out, const char *directory, const pleach_open_options *options)
{
    pleach_open_options chosen = PLEACH_OPEN_OPTIONS_INIT;
    *out = NULL;
    PL_TRY(pl_options_read(&chosen, sizeof chosen, options));
    if (chosen.mode > PLEACH_OPEN_TO_JOIN) return PL_FAIL(PLEACH_EINVAL, "the mode is unknown");
    if (!chosen.flush_ms) chosen.flush_ms = DEFAULT_FLUSH_MS;
    return pl_store_open(out, directory,
                         &(pl_store_options){
                             .types = &pl_builtin_types,
                             .may_create = chosen.mode != PLEACH_OPEN_EXISTING && !chosen.branch,
                             .must_create = chosen.mode == PLEACH_OPEN_NEW,
                             .may_lack_group = chosen.mode == PLEACH_OPEN_TO_JOIN,
                             .name = chosen.name,
                             .branch = chosen.branch,
                             .protocol = chosen.protocol,
                             .flush_ms = chosen.buffered ? chosen.flush_ms : 0,
                         });
}
