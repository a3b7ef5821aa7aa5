#include "base/decimal.h"

/* Far beyond any number that scales, and far from overflowing. */
#define LARGEST_EXPONENT 100000000

const uint64_t decimal_powers[20] = {1U,
                                     10U,
                                     100U,
                                     1000U,
                                     10000U,
                                     100000U,
                                     1000000U,
                                     10000000U,
                                     100000000U,
                                     1000000000U,
                                     10000000000U,
                                     100000000000U,
                                     1000000000000U,
                                     10000000000000U,
                                     100000000000000U,
                                     1000000000000000U,
                                     10000000000000000U,
                                     100000000000000000U,
                                     1000000000000000000U,
                                     10000000000000000000U};

const char *decimal_scan_exponent(const char *next, const char *end, struct decimal *number)
{
    const char *digit = next + 1;
    bool negative = digit < end && *digit == '-';
    if (negative || (digit < end && *digit == '+'))
        digit++;
    if (digit == end || !is_digit(*digit))
        return next;
    int32_t exponent = 0;
    for (; digit < end && is_digit(*digit); digit++)
        if (exponent < LARGEST_EXPONENT)
            exponent = exponent * 10 + (*digit - '0');
    number->exponent += negative ? -exponent : exponent;
    return digit;
}

bool decimal_parse(struct text text, struct decimal *number)
{
    if (!text.size)
        return false;
    const char *end = text.data + text.size;
    bool plus = text.size > 1 && text.data[0] == '+' && text.data[1] != '-';
    return decimal_scan(text.data + plus, end, number) == end;
}
