/* A role on the command line. */
#ifndef CLI_SUPPORT_ROLE_H
#define CLI_SUPPORT_ROLE_H

#include "cli/support/report.h"

/* NULL is the default, an admin. */
outcome parse_role(pleach_role *out, const char *text);

#endif
