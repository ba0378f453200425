/* pleach backup, bundle write and bundle read: data in files, to keep or to carry. */
#ifndef CLI_GROUP_BACKUP_BUNDLE_H
#define CLI_GROUP_BACKUP_BUNDLE_H

#include "cli/support/arguments.h"

outcome run_backup(const arguments *args);
outcome run_bundle_write(const arguments *args);
outcome run_bundle_read(const arguments *args);

#endif
