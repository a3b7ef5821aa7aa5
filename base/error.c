#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void append_cause(struct error *err, const char *cause)
{
    size_t used = strlen(err->message);
    strncat(err->message, ": ", sizeof err->message - used - 1);
    used = strlen(err->message);
    size_t size = strnlen(cause, sizeof err->message - used - 1);
    memcpy(err->message + used, cause, size);
    err->message[used + size] = '\0';
}

void error_format(struct error *err, enum err_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(err->message, sizeof err->message, format, arguments);
    va_end(arguments);
    err->code = code;
}

enum err_code error_from_errno(struct error *err, const char *format, ...)
{
    int number = errno;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(err->message, sizeof err->message, format, arguments);
    va_end(arguments);

    char scratch[128];
    append_cause(err, strerror_r(number, scratch, sizeof scratch));
    err->code = number == ENOSPC || number == EDQUOT || number == EFBIG ? ERR_FULL : ERR_IO;
    return err->code;
}

enum err_code error_prefix(struct error *err, const char *format, ...)
{
    struct error cause = *err;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(err->message, sizeof err->message, format, arguments);
    va_end(arguments);
    append_cause(err, cause.message);
    return err->code;
}
