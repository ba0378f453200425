#include "cli/help.h"

#include "cli/dispatch.h"

#include <stdio.h>
#include <string.h>

enum {
    SUMMARY_COLUMN = 32,
    LINE_WIDTH = 88
};

static const char introduction[] =
    "Pleach keeps data on each of your devices, lets each write while offline, and merges\n"
    "when they meet.\n"
    "\n"
    "usage: pleach [-C STORE] [-b BRANCH] [--plugin FILE]... COMMAND\n"
    "\n"
    "The store is a directory: -C, else $PLEACH_DIR, else ./.pleach. A PATH is keys with /\n"
    "between them, or a JSON array of keys. `pleach --version` shows the version.\n"
    "-b (--branch), else $PLEACH_BRANCH, reads and writes a branch instead of main.\n"
    "--plugin and $PLEACH_PLUGINS, with : between files, load user-defined types.\n";

static int print_form(FILE *out, const char *prefix, const command *shown)
{
    return fprintf(out, "%s%s%s%s", prefix, shown->name, shown->words[0] ? " " : "", shown->words);
}

static void print_at_summary_column(int column, const char *text)
{
    printf("%*s%s\n", column < SUMMARY_COLUMN ? SUMMARY_COLUMN - column : 1, "", text);
}

static void format_option(char *text, size_t size, unsigned id)
{
    const option_spec *spec = &option_specs[id];
    snprintf(text, size, "--%s%s%s", spec->name, spec->argument ? " " : "",
             spec->argument ? spec->argument : "");
}

static void print_usage(FILE *out, const command *shown)
{
    int column = print_form(out, "usage: pleach ", shown);
    for (unsigned id = 0; id < OPTION_COUNT; id++) {
        char option[64];
        if (!(shown->options & TAKES(id))) continue;
        format_option(option, sizeof option, id);
        if (column + (int)strlen(option) + 3 > LINE_WIDTH) column = fprintf(out, "\n%13s", "") - 1;
        column += fprintf(out, " [%s]", option);
    }
    fputc('\n', out);
}

static void print_overview(void)
{
    fputs(introduction, stdout);
    for (const command *each = commands; each->name; each++) {
        if (each->heading) printf("\n%s\n", each->heading);
        print_at_summary_column(print_form(stdout, "  ", each), each->summary);
        printf("%*s$ %s\n", SUMMARY_COLUMN + 2, "", each->example);
    }
}

static void print_command_help(const command *shown)
{
    print_usage(stdout, shown);
    printf("\n%s.\n", shown->summary);
    if (shown->details) printf("%s\n", shown->details);
    if (shown->options) fputs("\nOptions\n", stdout);
    for (unsigned id = 0; id < OPTION_COUNT; id++) {
        char option[64];
        if (!(shown->options & TAKES(id))) continue;
        format_option(option, sizeof option, id);
        print_at_summary_column(printf("  %s", option), option_specs[id].help);
    }
    printf("\nExample\n  %s\n", shown->example);
}

outcome run_help(const arguments *args)
{
    if (args->word_count == 0) {
        print_overview();
        return DONE;
    }
    const command *found = command_find(args);
    size_t shown = 0;
    for (const command *each = commands; each->name; each++) {
        if (each != found && (args->word_count > 1 || !command_is_under(each, args->words[0])))
            continue;
        if (shown++ > 0) fputc('\n', stdout);
        print_command_help(each);
    }
    return shown > 0 ? DONE : misuse_of_command(args);
}

outcome misuse_of_command(const arguments *args)
{
    if (args->word_count == 0) return misuse("no command given");
    const char *first = args->words[0], *second = args->words[1];
    for (const command *each = commands; each->name; each++) {
        if (!command_is_under(each, first)) continue;
        return second ? misuse("unknown command '%s %s'", first, second)
                      : misuse("'%s' needs a second word", first);
    }
    return misuse("unknown command '%s'", first);
}

/* Whether one wrong, missing, extra or swapped letter at most sets the two apart. */
static bool is_one_typo_apart(const char *typed, const char *meant)
{
    while (*typed && *typed == *meant) {
        typed++;
        meant++;
    }
    if (!*typed || !*meant) return strlen(typed) + strlen(meant) <= 1;
    if (typed[0] == meant[1] && typed[1] == meant[0] && strcmp(typed + 2, meant + 2) == 0)
        return true;
    return strcmp(typed + 1, meant + 1) == 0 || strcmp(typed + 1, meant) == 0 ||
           strcmp(typed, meant + 1) == 0;
}

static bool may_be_meant(const command *candidate, const char *typed)
{
    char first[32];
    size_t size = strcspn(candidate->name, " ");
    snprintf(first, sizeof first, "%.*s", (int)size, candidate->name);
    if (is_one_typo_apart(typed, first)) return true;
    /* "add" and "counter.add" both suggest "counter add". */
    return candidate->name[size] && (strcmp(typed, candidate->name + size + 1) == 0 ||
                                     is_one_typo_apart(typed, candidate->name));
}

void print_usage_hint(const command *found, const arguments *args)
{
    if (found && found->run != run_help) {
        print_usage(stderr, found);
        fprintf(stderr, "example: %s\n", found->example);
        return;
    }
    size_t suggested = 0;
    for (const command *each = commands; each->name && args->word_count > 0; each++) {
        if (!may_be_meant(each, args->words[0])) continue;
        print_form(stderr, suggested++ > 0 ? "     pleach " : "try: pleach ", each);
        fputc('\n', stderr);
    }
    fputs("`pleach --help` lists the commands.\n", stderr);
}
