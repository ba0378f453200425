/* Delta debugging: drops ever shorter stretches of steps, then simplifies the arguments. */
#include "tests/promises/run.h"

#include <string.h>

static bool adopt_if_alike(script *steps, outcome *failure, const script *candidate)
{
    outcome tried = script_run(candidate, false);
    size_t kind_size = strcspn(failure->message, ":") + 1;
    if (!tried.has_failed || strncmp(tried.message, failure->message, kind_size) != 0) return false;
    *steps = *candidate;
    *failure = tried;
    return true;
}

static bool drop_stretches(script *steps, outcome *failure, size_t length)
{
    bool has_shrunk = false;
    for (size_t end = steps->count; end >= length;) {
        script candidate = *steps;
        memmove(candidate.steps + end - length, candidate.steps + end,
                (candidate.count - end) * sizeof(step));
        candidate.count -= length;
        bool is_adopted = adopt_if_alike(steps, failure, &candidate);
        has_shrunk |= is_adopted;
        end -= is_adopted || length > 3 ? length : 1;
    }
    return has_shrunk;
}

static bool lower_numbers(script *steps, outcome *failure, size_t index)
{
    bool has_shrunk = false;
    const char *signature = verb_signature(steps->steps[index].verb);
    for (size_t i = 0; signature[i]; i++) {
        for (int value = 0; signature[i] == 'n' && value < 2; value++) {
            script candidate = *steps;
            if (value >= steps->steps[index].args[i]) break;
            candidate.steps[index].args[i] = value;
            has_shrunk |= adopt_if_alike(steps, failure, &candidate);
        }
    }
    return has_shrunk;
}

/* A store that only passes commits on can go once another takes its place in every step. */
static bool replace_store(script *steps, outcome *failure, int old, int kept)
{
    script candidate = *steps;
    bool has_old = false, has_kept = kept == 0;
    for (step *one = candidate.steps; one < candidate.steps + candidate.count; one++) {
        const char *signature = verb_signature(one->verb);
        for (size_t i = 0; signature[i]; i++) {
            int scale = signature[i] == 'l' ? LINES : 1;
            if (signature[i] != 's' && signature[i] != 'l') continue;
            has_kept |= one->args[i] / scale == kept;
            if (one->args[i] / scale != old) continue;
            has_old = true;
            one->args[i] += (kept - old) * scale;
        }
    }
    return has_old && has_kept && adopt_if_alike(steps, failure, &candidate);
}

void script_shrink(script *steps, outcome *failure)
{
    for (bool has_shrunk = true; has_shrunk;) {
        has_shrunk = false;
        for (size_t length = steps->count / 2 + 1; length;
             length = length > 4 ? length / 2 : length - 1)
            has_shrunk |= drop_stretches(steps, failure, length);
        for (int old = 1; old < STORES; old++)
            for (int kept = 0; kept < old; kept++)
                has_shrunk |= replace_store(steps, failure, old, kept);
        for (size_t i = 0; i < steps->count; i++)
            has_shrunk |= lower_numbers(steps, failure, i);
    }
}
