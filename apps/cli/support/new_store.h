/* Making a store. Release `*out` with pleach_close(). */
#ifndef CLI_SUPPORT_NEW_STORE_H
#define CLI_SUPPORT_NEW_STORE_H

#include "cli/support/arguments.h"

/* Whether it is absent or empty. */
bool directory_is_vacant(const char *directory);

outcome store_open_new(pleach **out, const arguments *args, pleach_open_mode mode);

/* What `pleach clone` and `pleach join` do, without their output. The first word is the source, or
 * the ticket. A failure leaves the directory as it was, unless the join can be resumed. */
outcome store_clone(pleach **out, const arguments *args);
outcome store_found(pleach **out, const arguments *args);
outcome store_join(pleach **out, const arguments *args);

#endif
