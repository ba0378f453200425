/* pleach-reference TEMPLATE OUTPUT, which the build runs: copies the template, and replaces each
 * line that holds a marker by the part that it names. */
#include "cli/reference/completion.h"
#include "cli/reference/manual.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *marker;
    void (*print)(FILE *out);
} parts[] = {
    {"@MANUAL_TITLE@", print_manual_title},
    {"@MANUAL_GLOBAL_OPTIONS@", print_manual_global_options},
    {"@MANUAL_COMMANDS@", print_manual_commands},
    {"@COMPLETION_TABLES@", print_completion_tables},
};

static void expand_line(FILE *out, const char *line)
{
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        if (!strstr(line, parts[i].marker)) continue;
        parts[i].print(out);
        return;
    }
    fputs(line, out);
}

int main(int argc, char **argv)
{
    if (argc != 3) errx(MISUSED, "usage: pleach-reference TEMPLATE OUTPUT");
    FILE *template = fopen(argv[1], "r");
    if (!template) err(FAILED, "cannot read %s", argv[1]);
    FILE *out = fopen(argv[2], "w");
    if (!out) err(FAILED, "cannot write %s", argv[2]);

    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, template) >= 0)
        expand_line(out, line);
    free(line);

    if (ferror(template) || fclose(template) != 0) err(FAILED, "cannot read %s", argv[1]);
    if (ferror(out) || fclose(out) != 0) err(FAILED, "cannot write %s", argv[2]);
    return DONE;
}
