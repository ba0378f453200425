/* Writing a change of members as this device: by which right, and after which others. */
#ifndef PL_GROUP_AUTHORSHIP_H
#define PL_GROUP_AUTHORSHIP_H

#include "engine/members/change.h"

/* `subject` is as the change leaves it. PLEACH_EREFUSED unless this device is an admin, or the
 * change is its appeal against the subject. A founder's own admission needs no right. */
pleach_status pl_change_write(pleach *txn, pl_member_event event, const pl_member *subject);

#endif
