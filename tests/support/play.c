#include "tests/support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

size_t tally_merges;

static const char *merge_tally(pleach_merge_job *job)
{
    tally_merges++;
    job->yield(job, pleach_int(job->ours->integer + job->theirs->integer -
                               (job->lca ? job->lca->integer : 0)));
    return NULL;
}

pleach *with_tally(pleach *store)
{
    pleach_custom_type type = PLEACH_CUSTOM_TYPE_INIT;
    type.name = "tally";
    type.merge = merge_tally;
    OK(pleach_custom_register(store, &type));
    return store;
}

static void tally(pleach *db, const char *path, int64_t amount)
{
    pleach_value value;
    pleach_status rc = pleach_custom_get(&value, db, path, "tally");
    if (rc != PLEACH_ENOTFOUND) OK(rc);
    OK(pleach_custom_set(db, path, "tally", pleach_int(value.integer + amount)));
}

/* The word is AT,REMOVE,TEXT, where each letter is an element of a list; for a move, FROM,TO. */
static void edit_sequence(pleach *db, const char *verb, const char *path, const char *word)
{
    char *rest;
    pleach_value elements[32];
    uint64_t at = strtoull(word, &rest, 10), count = strtoull(rest + 1, &rest, 10);
    const char *text = rest + (*rest == ',');
    for (size_t i = 0; text[i]; i++)
        elements[i] = pleach_string_n(text + i, 1);
    if (!strcmp(verb, "type"))
        OK(pleach_text_splice(db, path, PLEACH_CODE_POINTS, at, count, text, strlen(text)));
    else if (!strcmp(verb, "splice"))
        OK(pleach_list_splice(db, path, at, count, elements, strlen(text)));
    else
        OK(pleach_list_move(db, path, at, count));
}

void play(pleach *db, const char *script)
{
    char verb[16], path[32], word[32];
    for (const char *step = script; *step; step += strspn(step, "; ")) {
        word[0] = '\0';
        assert_true(sscanf(step, "%15s %31[^; ] %31[^; ]", verb, path, word) >= 2);
        pleach_value value = pleach_string(word);
        int64_t number = strtoll(word, NULL, 10);
        if (!strcmp(verb, "add"))
            OK(pleach_counter_add(db, path, number));
        else if (!strcmp(verb, "mul"))
            OK(pleach_counter_mul(db, path, number));
        else if (!strcmp(verb, "enable"))
            OK(pleach_flag_enable(db, path));
        else if (!strcmp(verb, "disable"))
            OK(pleach_flag_disable(db, path));
        else if (!strcmp(verb, "set"))
            OK(pleach_register_set(db, path, value));
        else if (!strcmp(verb, "include"))
            OK(pleach_set_add(db, path, value));
        else if (!strcmp(verb, "exclude"))
            OK(pleach_set_remove(db, path, value));
        else if (!strcmp(verb, "append"))
            OK(pleach_log_append(db, path, value));
        else if (!strcmp(verb, "trim"))
            OK(pleach_log_trim(db, path, (uint64_t)number));
        else if (!strcmp(verb, "push"))
            OK(pleach_queue_push(db, path, value));
        else if (!strcmp(verb, "pop"))
            OK(pleach_queue_pop(NULL, db, path));
        else if (!strcmp(verb, "type") || !strcmp(verb, "splice") || !strcmp(verb, "move"))
            edit_sequence(db, verb, path, word);
        else if (!strcmp(verb, "tally"))
            tally(db, path, number);
        else if (!strcmp(verb, "remove"))
            OK(pleach_remove(db, path));
        else
            fail_msg("unknown verb %s", verb);
        step += strcspn(step, ";");
    }
}
