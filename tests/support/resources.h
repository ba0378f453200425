/* What this process holds, and lowering its limits, which is best done in a child. */
#ifndef TEST_RESOURCES_H
#define TEST_RESOURCES_H

#include "tests/support/support.h"

#include <sys/resource.h>

#define MIB ((size_t)1 << 20)

/* A sanitizer takes most of the address space, and fails rather than have an allocation fail. */
void skip_under_sanitizer(void);

void set_limit(int resource, rlim_t value);
void limit_address_space(size_t bytes);
void set_stack_size(size_t stack_size); /* For each new thread. */

size_t count_descriptors(const char *words); /* Those whose link in /proc has `words` in it. */
size_t address_space_in_use(void);

#endif
