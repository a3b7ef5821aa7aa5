#include "cli/help.h"

#include <ctype.h>
#include <stdio.h>

#include "base/buffer.h"
#include "base/version.h"

#define PAGE_WIDTH 80
#define HELP_COLUMN 28

static const char tagline[] = "where vehicles on a road network were, are and will be";

static const char about_sources[] =
    "An option comes from the command line, else from the environment (--stale-after is "
    "MILEPOST_STALE_AFTER), else from the file named by --config (stale-after = 10m).";

static const char about_status[] = "Exit status: 0 done, 1 failed, 2 wrong call.";

static void put_usage(struct buffer *out, const struct command *command)
{
    buffer_printf(out, "milepost %s", command->name);
    for (size_t i = 0; i < COMMAND_MAX_PARTS && command->required[i]; i++)
        buffer_printf(out, " --%s %s", command->required[i],
                      command_option(command, command->required[i])->value);
    buffer_printf(out, " [OPTION]...");
    if (command->operand)
        buffer_printf(out, " %s%s", command->operand, command->many_operands ? "..." : "");
}

static void put_option_form(struct buffer *out, const struct option_spec *spec)
{
    if (spec->letter)
        buffer_printf(out, "-%c, ", spec->letter);
    buffer_printf(out, "--%s", spec->name);
    if (spec->kind != OPTION_FLAG)
        buffer_printf(out, " %s", spec->value);
}

static void put_option_help(struct buffer *out, const struct option_spec *spec)
{
    /* Some help is a bare phrase, because the HTTP API shows it too. */
    buffer_printf(out, "%c%s%s", toupper((unsigned char)spec->help[0]), spec->help + 1,
                  spec->help[strlen(spec->help) - 1] == '.' ? "" : ".");
    if (spec->kind == OPTION_LIST)
        buffer_printf(out, " May be repeated.");
    if (spec->fallback)
        buffer_printf(out, " Default: %s.", spec->fallback);
}

/* Goes on from `column`, and starts further lines there too. */
static void print_wrapped(struct text text, int column)
{
    for (int at = column; text.data;) {
        struct text word = text_split(&text, ' ');
        if (at > column && at + 1 + (int)word.size > PAGE_WIDTH)
            at = printf("\n%*s", column, "") - 1;
        at += printf("%s%.*s", at > column ? " " : "", TEXT_ARGS(word));
    }
    putchar('\n');
}

static void print_option(const struct option_spec *spec)
{
    struct buffer form = {0}, help = {0};
    put_option_form(&form, spec);
    put_option_help(&help, spec);
    int column = printf("  %.*s", TEXT_ARGS(buffer_text(&form)));
    if (column + 2 > HELP_COLUMN)
        column = printf("\n") - 1;
    printf("%*s", HELP_COLUMN - column, "");
    print_wrapped(buffer_text(&help), HELP_COLUMN);
    buffer_free(&form);
    buffer_free(&help);
}

void help_print_overview(void)
{
    printf("milepost: %s\n\nUsage: milepost COMMAND [OPTION]...\n\nCommands:\n", tagline);
    for (const struct command *const *command = commands; *command; command++)
        printf("  %-10s%s\n", (*command)->name, (*command)->summary);
    printf("\nExamples:\n"
           "  milepost demo              watch a simulated fleet\n"
           "  milepost serve --help      a command's options and examples\n"
           "  milepost --version\n\n");
    print_wrapped(text_of(about_sources), 0);
    printf("\n%s\n", about_status);
}

void help_print_command(const struct command *command)
{
    struct buffer usage = {0};
    put_usage(&usage, command);
    printf("Usage: %.*s\n\n", TEXT_ARGS(buffer_text(&usage)));
    buffer_free(&usage);
    print_wrapped(text_of(command->description), 0);

    const struct option_group *group;
    for (size_t i = 0; (group = command_group(command, i)); i++) {
        printf("\n%s:\n", group->title);
        for (const struct option_spec *spec = group->specs; spec->name; spec++)
            print_option(spec);
    }
    printf("\nExamples:\n");
    for (size_t i = 0; i < COMMAND_MAX_PARTS && command->examples[i].line; i++)
        printf("  # %s\n  %s\n\n", command->examples[i].purpose, command->examples[i].line);
    print_wrapped(text_of(about_sources), 0);
}

/* Prints a request, then text that roff will not take for markup. */
static void print_roff(const char *request, struct text text)
{
    printf("%s\n\\&", request);
    for (size_t i = 0; i < text.size; i++) {
        char letter = text.data[i];
        if (letter == '\\')
            fputs("\\e", stdout);
        else if (letter == '\'')
            fputs("\\(aq", stdout);
        else if (letter == '-')
            fputs("\\-", stdout);
        else
            putchar(letter);
    }
    putchar('\n');
}

static void print_roff_group(const struct option_group *group)
{
    for (const struct option_spec *spec = group->specs; spec->name; spec++) {
        struct buffer form = {0}, help = {0};
        put_option_form(&form, spec);
        put_option_help(&help, spec);
        print_roff(".TP\n.B", buffer_text(&form));
        print_roff(".br", buffer_text(&help));
        buffer_free(&form);
        buffer_free(&help);
    }
}

static void print_roff_command(const struct command *command)
{
    printf(".SS %s\n", command->name);
    print_roff(".PP", text_of(command->description));
    for (size_t i = 0; i < COMMAND_MAX_PARTS && command->groups[i]; i++)
        print_roff_group(command->groups[i]);
    for (size_t i = 0; i < COMMAND_MAX_PARTS && command->examples[i].line; i++) {
        print_roff(".PP", text_of(command->examples[i].purpose));
        print_roff(".RS\n.EX", text_of(command->examples[i].line));
        puts(".EE\n.RE");
    }
}

void help_print_man_page(void)
{
    printf(".TH MILEPOST 1 \"\" \"milepost " MILEPOST_VERSION "\"\n.nh\n.ad l\n"
           ".SH NAME\nmilepost \\- %s\n.SH SYNOPSIS\n",
           tagline);
    for (const struct command *const *command = commands; *command; command++) {
        struct buffer usage = {0};
        put_usage(&usage, *command);
        print_roff(".br", buffer_text(&usage));
        buffer_free(&usage);
    }
    puts(".SH COMMANDS");
    for (const struct command *const *command = commands; *command; command++)
        print_roff_command(*command);
    print_roff(".SH OPTIONS OF EVERY COMMAND", text_of(about_sources));
    print_roff_group(&common_group);
    print_roff(".SH DIAGNOSTICS", text_of(about_status));
    print_roff(".SH SEE ALSO", TEXT("The manual, in share/doc/milepost under the install prefix."));
}
