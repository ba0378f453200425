/* The ways in which people come to have two of one store. The original must be idle. */
#ifndef TEST_COPIES_H
#define TEST_COPIES_H

#include "tests/support/support.h"

/* Overwrites the contents of `to`, or makes it. */
void copy_file(const char *from, const char *to);

/* As `cp -r`, which the store can tell from its files. Also puts a backup back, if `to` exists. */
void copy_store(const char *from, const char *to);

/* As a disk image, which it cannot tell: both carry on with the same writer. */
void image_store(const char *from, const char *to);

/* Puts a backup back as rolling back a disk would, so that the store cannot tell. */
void roll_back_store(const char *from, const char *to);

/* How many rows the merge history keeps under this mark, for merging with a copy by state. */
uint64_t merge_history_rows_marked(pleach *store, char mark);

#endif
