/* Decimal numbers as they were written, so that scaling them to stored units is exact. Nineteen
 * significant digits are kept. Inline, because every update holds several. */
#ifndef BASE_DECIMAL_H
#define BASE_DECIMAL_H

#include "base/text.h"

/* digits x 10^exponent. */
struct decimal {
    uint64_t digits;
    int32_t exponent;
    bool negative;
};

extern const uint64_t decimal_powers[20];

static inline bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* The rare part of decimal_scan, from an e or E on. */
const char *decimal_scan_exponent(const char *next, const char *end, struct decimal *number);

/* Reads -?[0-9]*(\.[0-9]+)?([eE][+-]?[0-9]+)? and returns where it ends, or NULL if there is no
 * digit before the exponent. */
static inline const char *decimal_scan(const char *next, const char *end, struct decimal *number)
{
    const uint64_t full = UINT64_C(1000000000000000000);
    bool negative = next < end && *next == '-';
    const char *first = next += negative;
    uint64_t digits = 0;
    int32_t exponent = 0;
    for (; next < end && is_digit(*next); next++) {
        if (digits < full)
            digits = digits * 10 + (uint64_t)(*next - '0');
        else
            exponent++;
    }
    if (end - next > 1 && *next == '.' && is_digit(next[1])) {
        for (next++; next < end && is_digit(*next); next++) {
            if (digits < full) {
                digits = digits * 10 + (uint64_t)(*next - '0');
                exponent--;
            }
        }
    }
    *number = (struct decimal){digits, exponent, negative && digits};
    if (next == first)
        return NULL;
    return next < end && (*next | 0x20) == 'e' ? decimal_scan_exponent(next, end, number) : next;
}

/* Reads a whole text, which may also start with a plus. */
bool decimal_parse(struct text text, struct decimal *number);

/* The number times 10^places, rounded half away from zero. Returns false beyond +-INT64_MAX. */
static inline bool decimal_scale(struct decimal number, int places, int64_t *scaled)
{
    int shift = number.digits ? number.exponent + places : 0;
    uint64_t size = 0;
    if (shift >= 0) {
        if (shift > 19 || __builtin_mul_overflow(number.digits, decimal_powers[shift], &size))
            return false;
    } else if (shift >= -19) {
        size = (number.digits + decimal_powers[-shift] / 2) / decimal_powers[-shift];
    }
    if (size > INT64_MAX)
        return false;
    *scaled = number.negative ? -(int64_t)size : (int64_t)size;
    return true;
}

#endif
