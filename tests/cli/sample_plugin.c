/* A plug-in with two types: a counter, and one whose merge always fails. */
#include <pleach.h>

static const char *merge_tally(pleach_merge_job *job)
{
    int64_t base = job->lca ? job->lca->integer : 0;
    int64_t total = job->ours->integer + job->theirs->integer - base;
    job->yield(job, (pleach_value){.kind = PLEACH_INT, .integer = total});
    return NULL;
}

static const char *refuse(pleach_merge_job *job)
{
    (void)job;
    return "not \x1b[2J today";
}

const pleach_custom_type *pleach_plugin_type(size_t index)
{
    static const pleach_custom_type types[] = {
        {sizeof types[0], "tally", merge_tally, NULL},
        {sizeof types[0], "stubborn", refuse, NULL},
    };
    return index < sizeof types / sizeof *types ? &types[index] : NULL;
}
