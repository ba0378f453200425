#include "tests/promises/script.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define WORD_SIZE 32
#define SPACES " \t\r\n"

static const struct {
    const char *name, *signature;
} verbs[VERBS] = {
    [PUT] = {"put", "lonn"},         [PUT_LINE] = {"line", "lon"},
    [CUT] = {"cut", "lonn"},         [MOVE] = {"move", "lonn"},
    [EMPTY] = {"empty", "lo"},       [CREATE] = {"create", "lo"},
    [REMOVE] = {"remove", "lo"},     [REVERT] = {"revert", "ln"},
    [ONCE] = {"once", "lon"},        [UNDO] = {"undo", "ldv"},
    [OPENINGS] = {"openings", "sn"}, [PULL] = {"pull", "ss"},
    [SYNC] = {"sync", "ss"},         [CLONE] = {"clone", "ss"},
    [BUNDLE] = {"bundle", "snt"},    [READ] = {"read", "sn"},
    [EXPEL] = {"expel", "sd"},       [ROLE] = {"role", "sdn"},
    [PROTOCOL] = {"protocol", "sn"}, [GC] = {"gc", "sn"},
    [KEEP] = {"keep", "sn"},         [REF] = {"ref", "srv"},
    [UNREF] = {"unref", "sr"},       [MERGE] = {"merge", "lv"},
    [LOOK] = {"look", "svv"},        [BACKUP] = {"backup", "sn"},
    [IMAGE] = {"image", "sn"},       [RESTORE] = {"restore", "sn"},
    [ROLLBACK] = {"rollback", "sn"}, [REOPEN] = {"reopen", "s"},
    [COMPACT] = {"compact", "s"},    [CHECK] = {"check", "s"},
    [CLOCK] = {"clock", "si"},       [WAIT] = {"wait", "n"},
    [SEED] = {"seed", "n"},
};

const char *verb_signature(verb which)
{
    return verbs[which].signature;
}

const char *store_name(int store)
{
    static const char *const names[STORES] = {"a", "a2", "a3", "b", "b2", "b3",
                                              "c", "c2", "c3", "d", "d2", "d3"};
    return names[store];
}

const char *ref_name(int ref)
{
    static const char *const names[REFS] = {"main", "branch1", "branch2", "tag1", "tag2"};
    return names[ref];
}

const char *object_path(int object)
{
    static const char *const names[KINDS] = {"register", "set",   "log",  "queue",
                                             "text",     "list",  "flag", "counter",
                                             "tally",    "cards", "m"};
    static char paths[OBJECTS][WORD_SIZE];
    if (!paths[object][0])
        (void)snprintf(paths[object], WORD_SIZE, "%.*s%s", 2 * (object / KINDS), "m/m/",
                       names[object % KINDS]);
    return paths[object];
}

/* False if no argument of that type has this value. */
static bool spell(char out[WORD_SIZE], char type, int value)
{
    const char *word = NULL;
    if (type == 's' && value < STORES) word = store_name(value);
    if ((type == 'd' || type == 't') && value < DEVICES) word = store_name(value * COPIES);
    if (type == 't' && value == FOR_ANY) word = "any";
    if (type == 't' && value == FOR_FULL) word = "full";
    if (type == 'o' && value < OBJECTS) word = object_path(value);
    if ((type == 'v' || (type == 'r' && value != MAIN)) && value < REFS) word = ref_name(value);
    if (type == 'l' && value == SAME_COMMIT) word = "+";
    if (word) return snprintf(out, WORD_SIZE, "%s", word) > 0;
    if (type == 'l' && value < SAME_COMMIT)
        return snprintf(out, WORD_SIZE, "%s%s%s", store_name(value / LINES),
                        value % LINES ? ":" : "", value % LINES ? ref_name(value % LINES) : "") > 0;
    if (type == 'v') return snprintf(out, WORD_SIZE, "@%d", value - FIRST_COMMIT) > 0;
    return (type == 'n' || type == 'i') && snprintf(out, WORD_SIZE, "%d", value) > 0;
}

void step_print(FILE *out, const step *one)
{
    char word[WORD_SIZE];
    const char *signature = verb_signature(one->verb);
    (void)fputs(verbs[one->verb].name, out);
    for (size_t i = 0; signature[i] && spell(word, signature[i], one->args[i]); i++)
        (void)fprintf(out, " %s", word);
    (void)fputc('\n', out);
}

void script_print(FILE *out, const script *steps)
{
    for (size_t i = 0; i < steps->count; i++)
        step_print(out, &steps->steps[i]);
}

static bool parse_argument(int *out, char type, const char *word)
{
    char spelled[WORD_SIZE], *end;
    if (type == 'n' || type == 'i') {
        long number = strtol(word, &end, 10);
        *out = (int)number;
        return !*end && number <= INT_MAX && number >= (type == 'i' ? -INT_MAX : 0);
    }
    for (*out = 0; *out < MOST_STEPS; ++*out)
        if (spell(spelled, type, *out) && strcmp(spelled, word) == 0) return true;
    return false;
}

static bool parse_step(step *out, const char *name, char **rest)
{
    *out = (step){0};
    while (out->verb < VERBS && strcmp(verbs[out->verb].name, name) != 0)
        out->verb++;
    if (out->verb == VERBS) return false;
    const char *signature = verb_signature(out->verb);
    for (size_t i = 0; signature[i]; i++) {
        const char *word = strtok_r(NULL, SPACES, rest);
        if (!word || !parse_argument(&out->args[i], signature[i], word)) return false;
    }
    return !strtok_r(NULL, SPACES, rest);
}

bool script_load(script *out, const char *path)
{
    char *text = NULL, *rest;
    size_t room = 0;
    bool is_valid = true;
    FILE *file = fopen(path, "r");
    if (!file) {
        perror(path);
        return false;
    }
    out->count = 0;
    for (size_t number = 1; is_valid && getline(&text, &room, file) >= 0; number++) {
        text[strcspn(text, "#")] = '\0';
        const char *name = strtok_r(text, SPACES, &rest);
        if (!name) continue;
        is_valid = out->count < MOST_STEPS && parse_step(&out->steps[out->count++], name, &rest);
        if (!is_valid) (void)fprintf(stderr, "%s:%zu: a bad step, or too many\n", path, number);
    }
    free(text);
    (void)fclose(file);
    return is_valid;
}
