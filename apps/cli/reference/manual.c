#include "cli/reference/manual.h"

#include <string.h>

/* Unescaped, roff makes typographic dashes and quotes of these, which cannot be pasted. */
static const char *escape_of(char character)
{
    switch (character) {
    case '\\':
        return "\\e";
    case '-':
        return "\\-";
    case '\'':
        return "\\(aq";
    case '"':
        return "\\(dq";
    case '`':
        return "\\(ga";
    case '~':
        return "\\(ti";
    case '^':
        return "\\(ha";
    default:
        return NULL;
    }
}

static void print_escaped(FILE *out, const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        const char *escape = escape_of(text[i]);
        if (text[i] == '.' && (i == 0 || text[i - 1] == '\n')) fputs("\\&", out);
        if (escape)
            fputs(escape, out);
        else
            fputc(text[i], out);
    }
}

static void print_text(FILE *out, const char *text)
{
    print_escaped(out, text, strlen(text));
}

/* What the help puts in backquotes is bold. */
static void print_prose(FILE *out, const char *text, size_t size)
{
    bool bold = false;
    for (const char *quote; (quote = memchr(text, '`', size)); text = quote + 1) {
        print_escaped(out, text, (size_t)(quote - text));
        size -= (size_t)(quote - text) + 1;
        bold = !bold;
        fputs(bold ? "\\fB" : "\\fR", out);
    }
    print_escaped(out, text, size);
}

/* Lines are filled, except for the indented ones, which are tables. */
static void print_details(FILE *out, const char *text)
{
    bool in_table = false;
    while (*text) {
        size_t size = strcspn(text, "\n");
        if ((text[0] == ' ') != in_table) {
            in_table = !in_table;
            fputs(in_table ? ".EX\n" : ".EE\n", out);
        }
        if (size == 0) fputs(".sp", out);
        print_prose(out, text, size);
        fputc('\n', out);
        text += size + (text[size] == '\n');
    }
    if (in_table) fputs(".EE\n", out);
}

static void print_option(FILE *out, const option_spec *option)
{
    fputs(".TP\n\\fB\\-\\-", out);
    print_text(out, option->name);
    if (option->argument) {
        fputs(" \\fI", out);
        print_text(out, option->argument);
    }
    fputs("\\fR\n", out);
    print_prose(out, option->help, strlen(option->help));
    fputc('\n', out);
}

static void print_options(FILE *out, uint64_t options)
{
    for (unsigned id = 0; id < OPTION_COUNT; id++)
        if (options & TAKES(id)) print_option(out, &option_specs[id]);
}

static void print_command(FILE *out, const command *shown)
{
    fputs(".PP\n\\fBpleach ", out);
    print_text(out, shown->name);
    if (shown->words[0]) {
        fputs(" \\fI", out);
        print_text(out, shown->words);
    }
    fputs("\\fR\n.RS 4\n", out);
    print_prose(out, shown->summary, strlen(shown->summary));
    fputs(".\n", out);
    if (shown->details) print_details(out, shown->details);
    print_options(out, shown->options);
    fputs(".PP\n.EX\n$ ", out);
    print_text(out, shown->example);
    fputs("\n.EE\n.RE\n", out);
}

void print_manual_title(FILE *out)
{
    fputs(".TH PLEACH 1 \"\" \"Pleach " PLEACH_VERSION "\" \"User Commands\"\n", out);
}

void print_manual_global_options(FILE *out)
{
    print_options(out, GLOBAL_OPTIONS | TAKES(OPTION_HELP) | TAKES(OPTION_VERSION));
}

void print_manual_commands(FILE *out)
{
    for (const command *each = commands; each->name; each++) {
        if (each->heading) fprintf(out, ".SS %s\n", each->heading);
        print_command(out, each);
    }
}
