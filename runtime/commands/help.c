// --help and --version, from the tables of commands and options.
#include "runtime/base/text.h"
#include "runtime/commands/command.h"

#include <string.h>

enum { HELP_COLUMN = 26 };

static void write_option(Arena *arena, Output *output, const OptionInfo *option) {
    const char *form = string_format(
        arena, "%s--%s %s", option->letter ? string_format(arena, "-%c, ", option->letter) : "",
        option->name, option->value ? option->value : "");
    for (const char *line = option->help; *line; form = "") {
        const size_t length = strcspn(line, "\n");
        output_printf(output, "  %-*s%.*s\n", HELP_COLUMN - 2, form, (int)length, line);
        line += length + (line[length] != '\0');
    }
}

static void write_command(Arena *arena, Output *output, const char *program,
                          const Command *command) {
    const char *start =
        program ? string_format(arena, "%s%s%s", program, *program ? " " : "", command->name)
                : string_format(arena, "bioc %s model.bio", command->name);
    output_printf(output, "usage: %s%s%s [options]\n\nThis will %s.\n\noptions:\n", start,
                  command->operand ? " " : "", command->operand ? command->operand : "",
                  command->summary);
    for (OptionId id = 0; id < OPTION_COUNT; id++)
        if (command->options & OPTION_BIT(id))
            write_option(arena, output, &option_table[id]);
    output_printf(output, "\nexample:\n  %s %s\n", start, command->example);
}

static void write_overview(Output *output, const char *program) {
    if (program)
        output_printf(output, "usage: %s [COMMAND] [options]    the default command is run\n",
                      program);
    else
        output_text(
            output,
            "bioc compiles and solves models in mathematical biology.\n\n"
            "usage: bioc COMMAND model.bio [options]    compile in memory and do it\n"
            "       bioc model.bio -o model             build a native executable\n"
            "       bioc --jit model.bio [options]      open a prompt that takes the commands\n");
    output_text(output, "\ncommands:\n");
    for (CommandId id = 0; id < COMMAND_COUNT; id++)
        if (!program || commands[id].perform)
            output_printf(output, "  %-12s%s\n", commands[id].name, commands[id].summary);
    output_printf(output,
                  "\n'%s COMMAND --help' shows a command's options. See also bioc(1) and bio(5).\n",
                  program ? program : "bioc");
}

bool show_help(Arena *arena, const char *program, CommandId id, Error *error) {
    Output *output = output_open(arena, (Destination){0}, error);
    if (id == COMMAND_COUNT)
        write_overview(output, program);
    if (id == COMMAND_COUNT && program)
        output_text(output, "\n");
    if (id != COMMAND_COUNT || program)
        write_command(arena, output, program, &commands[id == COMMAND_COUNT ? COMMAND_RUN : id]);
    return output_finish(output, error);
}

bool show_version(Arena *arena, Error *error) {
    Output *output = output_open(arena, (Destination){0}, error);
    output_text(output, "bioc " BIOC_VERSION "\n");
    return output_finish(output, error);
}
