#include "base/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>

#include "base/buffer.h"
#include "base/clock.h"

static _Atomic enum log_level threshold = LOG_LEVEL_INFO;

void log_set_level(enum log_level level)
{
    threshold = level;
}

static void put_escaped(struct buffer *line, struct text message)
{
    while (message.size) {
        unsigned char first = (unsigned char)message.data[0];
        size_t size = first < ' ' || first == 0x7f ? 0 : text_character_size(message);
        if (size)
            buffer_put(line, message.data, size);
        else
            buffer_printf(line, "\\x%02x", first);
        size += !size;
        message = (struct text){message.data + size, message.size - size};
    }
}

void log_write(enum log_level level, const char *format, ...)
{
    if (level < threshold)
        return;
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    static const char *const names[] = {"debug", "info", "warning", "error"};
    struct buffer line = {0};
    buffer_printf(&line, "%s %s: ", time_format(clock_wall_ms()).string, names[level]);
    put_escaped(&line, text_of(message));
    buffer_put_u8(&line, '\n');
    fwrite(line.data, 1, line.size, stderr);
    buffer_free(&line);
}
