#include "cli/reference/completion.h"

static void print_option_names(FILE *out, uint64_t options)
{
    fputs("'--help", out);
    for (unsigned id = 0; id < OPTION_COUNT; id++)
        if (options & TAKES(id)) fprintf(out, " --%s", option_specs[id].name);
    fputs("'\n", out);
}

static void print_command(FILE *out, const command *shown)
{
    uint64_t refused = shown->whole_store ? TAKES(OPTION_BRANCH) : 0;
    fprintf(out, "    command_words['%s']='%s'\n", shown->name, shown->words);
    fprintf(out, "    command_options['%s']=", shown->name);
    print_option_names(out, (shown->options | GLOBAL_OPTIONS) & ~refused);
}

void print_completion_tables(FILE *out)
{
    for (const command *each = commands; each->name; each++)
        print_command(out, each);
    fputs("    global_options=", out);
    print_option_names(out, GLOBAL_OPTIONS | TAKES(OPTION_VERSION));
    for (const option_spec *option = option_specs; option < option_specs + OPTION_COUNT; option++)
        if (option->argument)
            fprintf(out, "    option_argument['--%s']='%s'\n", option->name, option->argument);
    for (pleach_type type = PLEACH_MAP; pleach_type_name(type); type++)
        fprintf(out, "    type_names+=('%s')\n", pleach_type_name(type));
}
