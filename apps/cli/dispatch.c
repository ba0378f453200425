#include "cli/dispatch.h"

#include "cli/commands.h"

#include <string.h>

bool command_is_under(const command *candidate, const char *word)
{
    size_t size = strlen(word);
    return strncmp(candidate->name, word, size) == 0 && candidate->name[size] == ' ';
}

static size_t words_in_name(const command *candidate)
{
    return strchr(candidate->name, ' ') ? 2 : 1;
}

const command *command_find(const arguments *args)
{
    const command *found = NULL;
    if (args->word_count == 0) return NULL;
    const char *first = args->words[0], *second = args->words[1];
    for (const command *each = commands; each->name; each++) {
        if (second && command_is_under(each, first) &&
            strcmp(each->name + strlen(first) + 1, second) == 0)
            return each;
        if (words_in_name(each) == 1 && strcmp(each->name, first) == 0) found = each;
    }
    return found;
}

static outcome check_words(const command *found, const arguments *args)
{
    size_t count = 0;
    for (const char *word = found->words; *word; count++) {
        size_t size = strcspn(word, " ");
        if (count >= args->word_count && word[0] != '[')
            return misuse("%s needs %.*s", found->name, (int)size, word);
        word += size + (word[size] == ' ');
    }
    if (args->word_count > count && !strstr(found->words, "..."))
        return misuse("%s does not expect '%s'", found->name, args->words[count]);
    return DONE;
}

outcome command_run(const command *found, arguments *args)
{
    args->command = found->name;
    arguments_drop_words(args, words_in_name(found));
    for (unsigned id = 0; id < OPTION_COUNT; id++)
        if (args->options[id] && !((found->options | GLOBAL_OPTIONS) & TAKES(id)))
            return misuse("%s does not take --%s", found->name, option_specs[id].name);
    if (found->whole_store && args->branch && args->options[OPTION_BRANCH])
        return misuse("%s is about the whole store, and does not take --branch", found->name);
    if (found->whole_store) args->branch = NULL;
    outcome result = check_words(found, args);
    return result == DONE ? found->run(args) : result;
}
