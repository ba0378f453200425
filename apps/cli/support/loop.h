/* The main loop of commands that run until SIGTERM or SIGINT. */
#ifndef CLI_SUPPORT_LOOP_H
#define CLI_SUPPORT_LOOP_H

#include "cli/support/report.h"

/* Call this before opening a store, so that the library's threads do not take the signals. */
void loop_hold_signals(void);

/* Call `work` whenever `fd` is readable, until it fails or a signal asks to stop. */
outcome loop_run(int fd, outcome (*work)(void *context), void *context);

#endif
