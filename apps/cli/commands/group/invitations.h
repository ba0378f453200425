/* Making, listing and revoking invitations. */
#ifndef CLI_GROUP_INVITATIONS_H
#define CLI_GROUP_INVITATIONS_H

#include "cli/support/arguments.h"

outcome run_invite(const arguments *args);
outcome run_invite_list(const arguments *args);
outcome run_invite_revoke(const arguments *args);

#endif
