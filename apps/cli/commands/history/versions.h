/* pleach tag, branch, merge, merge-base and revert: naming versions, and combining them. */
#ifndef CLI_HISTORY_VERSIONS_H
#define CLI_HISTORY_VERSIONS_H

#include "cli/support/arguments.h"

outcome run_merge_base(const arguments *args);
outcome run_revert(const arguments *args);
outcome run_tag_list(const arguments *args);
outcome run_tag_create(const arguments *args);
outcome run_tag_delete(const arguments *args);
outcome run_branch_list(const arguments *args);
outcome run_branch_create(const arguments *args);
outcome run_branch_delete(const arguments *args);
outcome run_merge(const arguments *args);

#endif
