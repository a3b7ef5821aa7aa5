#include "store/index/directory.h"

#define HEADER_SIZE 8
#define ROW_SIZE UINT64_C(8)

static uint64_t bucket_count(const struct directory *directory)
{
    return directory->count / 4 + 1;
}

static uint64_t bucket_of(const struct directory *directory, uint32_t key)
{
    return key * bucket_count(directory) / ((uint64_t)directory->largest_key + 1);
}

static uint64_t row_offset(const struct directory *directory, uint32_t index)
{
    return directory->root + HEADER_SIZE + 4 * (bucket_count(directory) + 1) + ROW_SIZE * index;
}

uint64_t directory_write(const struct directory_row *rows, size_t count, struct buffer *file)
{
    struct directory directory = {file->size, (uint32_t)count, count ? rows[count - 1].key : 0};
    buffer_put_u32(file, directory.count);
    buffer_put_u32(file, directory.largest_key);
    uint32_t row = 0;
    for (uint64_t bucket = 0; bucket <= bucket_count(&directory); bucket++) {
        while (row < count && bucket_of(&directory, rows[row].key) < bucket)
            row++;
        buffer_put_u32(file, row);
    }
    for (size_t i = 0; i < count; i++) {
        buffer_put_u32(file, rows[i].key);
        buffer_put_u32(file, rows[i].value);
    }
    return directory.root;
}

bool directory_open(struct block_reader *reader, uint64_t root, struct directory *directory)
{
    const char *header = blocks_read(reader, root, HEADER_SIZE);
    if (header)
        *directory = (struct directory){root, load_u32(header), load_u32(header + 4)};
    return header;
}

bool directory_find(struct block_reader *reader, const struct directory *directory, uint32_t key,
                    uint32_t *index, uint32_t *value)
{
    if (key > directory->largest_key)
        return false;
    uint64_t offset = directory->root + HEADER_SIZE + 4 * bucket_of(directory, key);
    const char *bucket = blocks_read(reader, offset, 8);
    if (!bucket)
        return false;
    uint32_t first = load_u32(bucket), end = load_u32(bucket + 4);
    if (first > end || end > directory->count)
        return blocks_fail(reader, offset, "a directory bucket lies outside its rows");
    const char *rows =
        first < end ? blocks_read(reader, row_offset(directory, first), ROW_SIZE * (end - first))
                    : NULL;
    if (!rows)
        return false;

    uint32_t low = 0;
    for (uint32_t high = end - first - 1; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (load_u32(rows + ROW_SIZE * middle) < key)
            low = middle + 1;
        else
            high = middle;
    }
    *index = first + low;
    *value = load_u32(rows + ROW_SIZE * low + 4);
    return load_u32(rows + ROW_SIZE * low) == key;
}

bool directory_read(struct block_reader *reader, const struct directory *directory, uint32_t index,
                    struct directory_row *row)
{
    const char *bytes = index < directory->count
                            ? blocks_read(reader, row_offset(directory, index), ROW_SIZE)
                            : NULL;
    if (bytes)
        *row = (struct directory_row){load_u32(bytes), load_u32(bytes + 4)};
    return bytes;
}
