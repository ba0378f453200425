/* Opening stores that exist. Release what these return with pleach_close(). */
#ifndef CLI_STORE_H
#define CLI_STORE_H

#include "arguments.h"

outcome store_open(pleach **out, const arguments *args);
outcome store_open_buffered(pleach **out, const arguments *args);

/* Another store, that clone or pull reads from. */
outcome store_open_source(pleach **out, const char *directory);

#endif
