#include "engine/commit/stamp.h"

int pl_stamp_compare(pl_stamp a, pl_stamp b)
{
    if (a.time != b.time) return a.time < b.time ? -1 : 1;
    if (a.writer != b.writer) return a.writer < b.writer ? -1 : 1;
    return (a.salt > b.salt) - (a.salt < b.salt);
}
