/* Opening stores that exist. Release what these return with pleach_close(), also after a failure.
 */
#ifndef CLI_SUPPORT_STORE_H
#define CLI_SUPPORT_STORE_H

#include "cli/support/arguments.h"

/* On the chosen branch, with the types of the plug-ins. */
outcome store_open(pleach **out, const arguments *args);
outcome store_open_buffered(pleach **out, const arguments *args);

/* As store_open(), and says on standard error if a join is unfinished. */
outcome store_open_to_read(pleach **out, const arguments *args);

/* Another store, that clone or pull reads from. */
outcome store_open_source(pleach **out, const char *directory);

#endif
