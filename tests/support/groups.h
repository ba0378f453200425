/* Members with roles, and the ways to carry commits between them. */
#ifndef TEST_GROUPS_H
#define TEST_GROUPS_H

#include "tests/support/support.h"

pleach *found_at_protocol_1(const char *name);
pleach *clone_as(pleach *source, const char *name, pleach_role role);

/* One exchange on a new link. */
pleach_status exchange(pleach *a, pleach *b);

/* Writes a bundle, which must succeed, and reads it. */
pleach_status carry_bundle(pleach *into, pleach *from, bool full);

/* As "ana:admin ben:reader". */
void expect_members(pleach *store, const char *members);

#endif
