#include "store/index/column.h"

#include "base/memory.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

static void put_bits(struct buffer *out, const int64_t *values, size_t count, int64_t least,
                     unsigned width)
{
    size_t size = (count * width + 7) / 8;
    char *next = buffer_reserve(out, size + sizeof(uint64_t));
    uint64_t pending = 0;
    unsigned pending_bits = 0;
    for (size_t i = 0; i < count; i++) {
        pending |= (uint64_t)(values[i] - least) << pending_bits;
        pending_bits += width;
        uint64_t word = htole64(pending);
        memcpy(next, &word, sizeof word);
        next += pending_bits / 8;
        pending >>= pending_bits & ~7U;
        pending_bits %= 8;
    }
    out->size += size;
}

void column_write(struct buffer *out, const int64_t *values, size_t count)
{
    int64_t least = INT64_MAX, most = INT64_MIN;
    for (size_t i = 0; i < count; i++) {
        least = MIN(least, values[i]);
        most = MAX(most, values[i]);
    }
    buffer_put_signed(out, least);
    if (count < 2)
        return;
    unsigned width = most == least ? 0 : 64 - (unsigned)__builtin_clzll((uint64_t)(most - least));
    buffer_put_u8(out, (uint8_t)width);
    put_bits(out, values, count, least, width);
}

void sparse_column_write(struct buffer *out, const int64_t *values, size_t count)
{
    int64_t kept[COLUMN_LIMIT];
    size_t kept_count = 0;
    uint64_t present = 0;
    for (size_t i = 0; i < count; i++) {
        present |= (uint64_t)(values[i] != 0) << i;
        kept[kept_count] = values[i];
        kept_count += values[i] != 0;
    }
    buffer_put_varint(out, present);
    if (kept_count)
        column_write(out, kept, kept_count);
}

uint64_t ranges_meeting_portable(const struct ranges *ranges, int64_t low, int64_t high)
{
    uint64_t rows = 0;
    for (size_t row = 0; row < ranges->count; row++) {
        int64_t start = column_at(&ranges->starts, row);
        int64_t end = start + column_at(&ranges->lengths, row);
        rows |= (uint64_t)((start <= high) & (end >= low)) << row;
    }
    return rows;
}

#ifdef __x86_64__

#define AVX2 __attribute__((target("avx2")))
#define LANES 8
#define LANE_WIDTH_LIMIT 25 /* a value may begin at bit 7 of its 32-bit lane */

/* Eight values take exactly `width` bytes, so one byte shuffle and one shift suit every eight. Each
 * half of a register is loaded by itself, since the shuffle does not reach across. */
struct unpacker {
    __m256i bytes, shifts, mask;
    const char *next;
    unsigned width;
};

AVX2 static inline struct unpacker unpacker_for(const struct column *column)
{
    int width = (int)column->width, half = width % 2 * 4;
    __m256i bits = _mm256_add_epi32(
        _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 0, 1, 2, 3), _mm256_set1_epi32(width)),
        _mm256_setr_epi32(0, 0, 0, 0, half, half, half, half));
    __m256i firsts = _mm256_mullo_epi32(_mm256_srli_epi32(bits, 3), _mm256_set1_epi32(0x01010101));
    return (struct unpacker){
        .bytes = _mm256_add_epi32(firsts, _mm256_set1_epi32(0x03020100)),
        .shifts = _mm256_and_si256(bits, _mm256_set1_epi32(7)),
        .mask = _mm256_set1_epi32((1 << width) - 1),
        .next = column->bits,
        .width = column->width,
    };
}

AVX2 static inline __m256i unpack_next(struct unpacker *unpacker)
{
    __m256i packed = _mm256_loadu2_m128i((const void *)(unpacker->next + unpacker->width / 2),
                                         (const void *)unpacker->next);
    unpacker->next += unpacker->width;
    __m256i lanes = _mm256_shuffle_epi8(packed, unpacker->bytes);
    return _mm256_and_si256(_mm256_srlv_epi32(lanes, unpacker->shifts), unpacker->mask);
}

AVX2 static inline __m256i in_every_lane(int64_t bound)
{
    return _mm256_set1_epi32((int)MAX(-1, MIN(bound, INT32_MAX)));
}

AVX2 static uint64_t ranges_meeting_avx2(const struct ranges *ranges, int64_t low, int64_t high)
{
    __m256i last_start = in_every_lane(high - ranges->starts.least);
    __m256i first_end = in_every_lane(low - ranges->starts.least - ranges->lengths.least);
    struct unpacker starts = unpacker_for(&ranges->starts);
    struct unpacker lengths = unpacker_for(&ranges->lengths);
    uint64_t missed = 0;
    for (size_t row = 0; row < ranges->count; row += LANES) {
        __m256i start = unpack_next(&starts);
        __m256i end = _mm256_add_epi32(start, unpack_next(&lengths));
        __m256i misses = _mm256_or_si256(_mm256_cmpgt_epi32(start, last_start),
                                         _mm256_cmpgt_epi32(first_end, end));
        missed |= (uint64_t)_mm256_movemask_ps(_mm256_castsi256_ps(misses)) << row;
    }
    return ~missed & rows_all(ranges->count);
}

#endif

uint64_t ranges_meeting(const struct ranges *ranges, int64_t low, int64_t high)
{
#ifdef __x86_64__
    if (MAX(ranges->starts.width, ranges->lengths.width) <= LANE_WIDTH_LIMIT &&
        __builtin_cpu_supports("avx2"))
        return ranges_meeting_avx2(ranges, low, high);
#endif
    return ranges_meeting_portable(ranges, low, high);
}
