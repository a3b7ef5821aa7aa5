#include "cli/options.h"

#include <assert.h>
#include <ctype.h>
#include <stdio.h>

#include "base/arena.h"
#include "base/array.h"
#include "cli/config.h"
#include "cli/suggest.h"
#include "cli/value.h"

/* Weakest first. */
enum source {
    FROM_DEFAULT,
    FROM_FILE,
    FROM_ENVIRONMENT,
    FROM_COMMAND_LINE,
    SOURCE_COUNT,
};

struct setting {
    const struct option_spec *spec;
    enum source source;
    const char *text;
    int64_t number;
    ARRAY(const char *) list;
    size_t list_counts[SOURCE_COUNT];
};

struct options {
    const struct command *command;
    ARRAY(struct setting) settings;
    ARRAY(const char *) operands;
    struct arena texts;
};

static struct setting *find(const struct options *options, const char *name)
{
    for (size_t i = 0; i < options->settings.count; i++)
        if (strcmp(options->settings.items[i].spec->name, name) == 0)
            return &options->settings.items[i];
    return NULL;
}

static struct setting *find_by_letter(const struct options *options, char letter)
{
    for (size_t i = 0; i < options->settings.count; i++)
        if (options->settings.items[i].spec->letter == letter)
            return &options->settings.items[i];
    return NULL;
}

static const char *keep_joined(struct options *options, struct text start, const char *rest)
{
    size_t size = start.size + strlen(rest) + 1;
    char *joined = arena_new(&options->texts, size);
    snprintf(joined, size, "%.*s%s", TEXT_ARGS(start), rest);
    return joined;
}

static void add_to_list(struct setting *setting, enum source source, const char *text)
{
    size_t place = 0;
    for (enum source weaker = FROM_DEFAULT; weaker <= source; weaker++)
        place += setting->list_counts[weaker];
    ARRAY_PUSH(&setting->list, text);
    const char **items = setting->list.items;
    memmove(items + place + 1, items + place, (setting->list.count - 1 - place) * sizeof *items);
    items[place] = text;
    setting->list_counts[source]++;
}

/* Sources may come in any order. Within one, the last value stands. Borrows text. */
static enum err_code set(struct setting *setting, enum source source, const char *text,
                         struct error *err)
{
    int64_t number;
    if (value_parse(setting->spec, text, &number, err))
        return err->code;
    if (setting->spec->kind == OPTION_LIST)
        add_to_list(setting, source, text);
    if (source >= setting->source) {
        setting->source = source;
        setting->text = text;
        setting->number = number;
    }
    return ERR_OK;
}

static enum err_code read_defaults(struct options *options, struct error *err)
{
    const struct option_group *group;
    for (size_t i = 0; (group = command_group(options->command, i)); i++) {
        for (const struct option_spec *spec = group->specs; spec->name; spec++) {
            ARRAY_PUSH(&options->settings, (struct setting){.spec = spec});
            if (spec->fallback &&
                set(&ARRAY_LAST(&options->settings), FROM_DEFAULT, spec->fallback, err))
                return error_prefix(err, "the default of --%s", spec->name);
        }
    }
    return ERR_OK;
}

static const struct command *command_with_option(const char *name)
{
    for (const struct command *const *command = commands; *command; command++)
        if (command_option(*command, name))
            return *command;
    return NULL;
}

static enum err_code refuse_name(const struct options *options, const char *typed,
                                 struct error *err)
{
    struct suggestion near = {.typed = typed + strspn(typed, "-")};
    for (size_t i = 0; i < options->settings.count; i++)
        suggestion_offer(&near, options->settings.items[i].spec->name);
    const struct command *other = command_with_option(near.typed);
    if (other && !find(options, near.typed))
        return error_set(err, ERR_INVALID, "%s is an option of %s, not of %s", typed, other->name,
                         options->command->name);
    if (near.best)
        return error_set(err, ERR_INVALID, "unknown option %.60s; did you mean %s%s?", typed,
                         typed[0] == '-' ? "--" : "", near.best);
    return error_set(err, ERR_INVALID, "unknown option %.60s", typed);
}

static const char *take(struct strings *arguments)
{
    arguments->count--;
    return *arguments->items++;
}

/* Reads --name=value, --name value, --flag, -Xvalue or -X value. */
static enum err_code read_option(struct options *options, struct strings *arguments,
                                 struct error *err)
{
    const char *argument = take(arguments);
    size_t name_size = strcspn(argument, "=");
    const char *typed = keep_joined(options, (struct text){argument, name_size}, "");
    const char *value = argument[name_size] ? argument + name_size + 1 : NULL;

    struct setting *setting = NULL;
    if (argument[1] == '-') {
        setting = find(options, typed + 2);
    } else if (!find(options, typed + 1)) { /* -clock is a slip, not -c lock */
        setting = find_by_letter(options, argument[1]);
        value = argument[2] ? argument + 2 : NULL;
    }
    if (!setting)
        return refuse_name(options, typed, err);

    const struct option_spec *spec = setting->spec;
    if (!value && spec->kind == OPTION_FLAG)
        value = "true";
    if (!value && arguments->count && strncmp(arguments->items[0], "--", 2) != 0)
        value = take(arguments);
    if (!value)
        return error_set(err, ERR_INVALID, "%s needs a value: %s", typed, spec->value);
    if (set(setting, FROM_COMMAND_LINE, value, err))
        return error_prefix(err, "--%s", spec->name);
    return ERR_OK;
}

static enum err_code read_command_line(struct options *options, struct strings arguments,
                                       struct error *err)
{
    for (bool only_operands = false; arguments.count;) {
        const char *next = arguments.items[0];
        if (only_operands || next[0] != '-' || next[1] == '\0')
            ARRAY_PUSH(&options->operands, take(&arguments));
        else if (strcmp(next, "--") == 0)
            only_operands = take(&arguments);
        else if (read_option(options, &arguments, err))
            return err->code;
    }
    return ERR_OK;
}

/* A list also takes NAME_1, NAME_2 and so on. An empty variable counts as not set. */
static enum err_code read_variables(struct setting *setting, struct error *err)
{
    char variable[96];
    int size = snprintf(variable, sizeof variable, "MILEPOST_%.64s", setting->spec->name);
    for (int i = 0; i < size; i++)
        variable[i] = (char)(variable[i] == '-' ? '_' : toupper(variable[i]));

    for (unsigned number = 1; number <= (setting->spec->kind == OPTION_LIST ? 1000 : 1); number++) {
        const char *value = getenv(variable);
        if (value && *value && set(setting, FROM_ENVIRONMENT, value, err))
            return error_prefix(err, "%s", variable);
        snprintf(variable + size, sizeof variable - (size_t)size, "_%u", number);
    }
    return ERR_OK;
}

static enum err_code read_environment(struct options *options, struct error *err)
{
    for (size_t i = 0; i < options->settings.count; i++)
        if (read_variables(&options->settings.items[i], err))
            return err->code;
    return ERR_OK;
}

static enum err_code read_file_entry(const char *name, const char *value, void *ctx,
                                     struct error *err)
{
    struct options *options = ctx;
    struct setting *setting = find(options, name);
    /* One file serves all commands, so another command's option is no mistake. */
    if (!setting)
        return command_with_option(name) ? ERR_OK : refuse_name(options, name, err);

    const struct option_spec *spec = setting->spec;
    if (setting == find(options, "config"))
        return error_set(err, ERR_INVALID, "a config file cannot name another");
    if (!value && spec->kind != OPTION_FLAG)
        return error_set(err, ERR_INVALID, "%s needs a value: %s = %s", name, name, spec->value);
    if (!value)
        value = "true";

    const char *path = options_text(options, "config"), *slash = strrchr(path, '/');
    bool relative = spec->kind == OPTION_PATH && slash && value[0] && value[0] != '/';
    struct text folder = {path, relative ? (size_t)(slash + 1 - path) : 0};
    if (set(setting, FROM_FILE, keep_joined(options, folder, value), err))
        return error_prefix(err, "%s", name);
    return ERR_OK;
}

static enum err_code read_file(struct options *options, struct error *err)
{
    const char *path = options_text(options, "config");
    return path ? config_read(path, read_file_entry, options, err) : ERR_OK;
}

static enum err_code check_complete(const struct options *options, struct error *err)
{
    const struct command *command = options->command;
    size_t needed = command->operand ? 1 : 0;
    if (options->operands.count > needed && !command->many_operands)
        return error_set(err, ERR_INVALID, "unexpected argument \"%.60s\"",
                         options->operands.items[needed]);
    if (options->operands.count < needed)
        return error_set(err, ERR_INVALID, "%s is missing", command->operand);
    for (size_t i = 0; i < COMMAND_MAX_PARTS && command->required[i]; i++) {
        const char *name = command->required[i];
        if (!options_given(options, name))
            return error_set(err, ERR_INVALID, "--%s %s is missing", name,
                             command_option(command, name)->value);
    }
    return ERR_OK;
}

enum err_code options_read(const struct command *command, struct strings arguments,
                           struct options **out, struct error *err)
{
    struct options *options = memory_zeroed(1, sizeof *options);
    options->command = command;
    if (read_defaults(options, err) || read_command_line(options, arguments, err) ||
        read_environment(options, err) || read_file(options, err) || check_complete(options, err)) {
        options_free(options);
        *out = NULL;
        return err->code;
    }
    *out = options;
    return ERR_OK;
}

void options_free(struct options *options)
{
    if (!options)
        return;
    for (size_t i = 0; i < options->settings.count; i++)
        ARRAY_FREE(&options->settings.items[i].list);
    ARRAY_FREE(&options->settings);
    ARRAY_FREE(&options->operands);
    arena_free(&options->texts);
    free(options);
}

static const struct setting *get(const struct options *options, const char *name)
{
    const struct setting *setting = find(options, name);
    assert(setting);
    return setting;
}

bool options_given(const struct options *options, const char *name)
{
    return get(options, name)->source != FROM_DEFAULT;
}

const char *options_text(const struct options *options, const char *name)
{
    return get(options, name)->text;
}

bool options_flag(const struct options *options, const char *name)
{
    return get(options, name)->number;
}

int64_t options_number(const struct options *options, const char *name)
{
    return get(options, name)->number;
}

struct strings options_list(const struct options *options, const char *name)
{
    const struct setting *setting = get(options, name);
    return (struct strings){setting->list.items, setting->list.count};
}

struct strings options_operands(const struct options *options)
{
    return (struct strings){options->operands.items, options->operands.count};
}
