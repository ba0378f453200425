/* Random histories that mix all of the public API, held against a ledger of the writes and a member
 * that keeps all history. Its parts are in tests/promises, and docs/testing.md describes it. */
#include "tests/promises/run.h"
#include "tests/support/support.h"

#include <glob.h>
#include <inttypes.h>
#include <stdlib.h>

static script steps;

static void print_failure(const outcome *failure)
{
    if (failure->step < steps.count)
        (void)printf("%s (step %zu)\n", failure->message, failure->step + 1);
    else
        (void)printf("%s (final sync)\n", failure->message);
}

static bool replay(const char *path, bool verbose)
{
    if (!script_load(&steps, path)) return false;
    outcome result = script_run(&steps, verbose);
    if (!result.has_failed) return true;
    (void)printf("%s: ", path);
    print_failure(&result);
    return false;
}

static bool replay_kept_scripts(void)
{
    glob_t found;
    bool have_passed = glob(PROMISES_SCRIPTS "/*.txt", 0, NULL, &found) == 0;
    if (!have_passed) (void)puts("There are no scripts in " PROMISES_SCRIPTS);
    for (size_t i = 0; i < found.gl_pathc; i++)
        have_passed &= replay(found.gl_pathv[i], false);
    globfree(&found);
    return have_passed;
}

static bool run_seeds(bool is_survey)
{
    uint64_t first = test_seed(), rounds = test_setting("PLEACH_ROUNDS", 500), failures = 0;
    for (uint64_t seed = first; seed < first + rounds; seed++) {
        script_generate(&steps, seed);
        outcome result = script_run(&steps, false);
        if (!result.has_failed) continue;
        failures++;
        if (!is_survey) script_shrink(&steps, &result);
        (void)printf("# PLEACH_SEED=%" PRIu64 " ", seed);
        print_failure(&result);
        if (is_survey) continue;
        script_print(stdout, &steps);
        return false;
    }
    (void)printf("%" PRIu64 " of %" PRIu64 " histories failed\n", failures, rounds);
    return failures == 0;
}

int main(void)
{
    const char *path = getenv("PLEACH_SCRIPT");
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    if (path) return !replay(path, true);
    bool have_scripts_passed = getenv("PLEACH_SEED") || replay_kept_scripts();
    return !(run_seeds(test_setting("PLEACH_SURVEY", 0)) && have_scripts_passed);
}
