/* A failure is a code to branch on and a message for people. Callers add context on the way up:
 * "segment 42: block 7: bad checksum". */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

enum err_code {
    ERR_OK,
    ERR_INVALID,     /* the input is wrong */
    ERR_NOT_FOUND,   /* the thing asked for does not exist */
    ERR_TOO_LARGE,   /* the input is past a stated limit */
    ERR_IO,          /* the operating system refused */
    ERR_FULL,        /* no space left on the disk */
    ERR_CORRUPT,     /* stored bytes are damaged */
    ERR_TIMEOUT,     /* the deadline passed */
    ERR_UNAVAILABLE, /* not now: a lock is held, a broker or peer is down */
};

struct error {
    enum err_code code;
    char message[512];
};

#define PRINTF_LIKE(format_index)                                                                  \
    __attribute__((format(printf, (format_index), (format_index) + 1)))

/* Fills err and yields code, so that `return error_set(...)` is the whole failure path. A macro
 * lets the compiler and the analyzer see which code comes back. */
#define error_set(err, failure, ...)                                                               \
    (error_format((err), (failure), __VA_ARGS__), (enum err_code)(failure))
void error_format(struct error *err, enum err_code code, const char *format, ...) PRINTF_LIKE(3);

/* Appends errno's text. Returns ERR_FULL for a full disk or quota, else ERR_IO. */
enum err_code error_from_errno(struct error *err, const char *format, ...) PRINTF_LIKE(2);

/* Puts "context: " before the message. Returns err->code. */
enum err_code error_prefix(struct error *err, const char *format, ...) PRINTF_LIKE(2);

#endif
