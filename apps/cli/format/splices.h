/* A text's change as splices, each counting in the text as those before it have left it. */
#ifndef CLI_FORMAT_SPLICES_H
#define CLI_FORMAT_SPLICES_H

#include "cli/format/change.h"

/* As the field "splices" of an open JSON object, or in the form @AT -DELETE +"INSERT". */
outcome print_splices(const object_change *change, pleach_unit unit, bool as_json);

#endif
