/* A file that only chosen devices can read, signed by the one that wrote it: the outside of a
 * bundle. It is a libsodium secret stream, whose key is sealed to each reader. docs/format.md gives
 * the format. */
#ifndef PL_BUNDLE_ENCRYPTED_FILE_H
#define PL_BUNDLE_ENCRYPTED_FILE_H

#include "engine/merge/member_rows.h"

#define PL_BUNDLE_FORMAT 2 /* The newest. A bundle has that of its group's protocol. */

#endif
