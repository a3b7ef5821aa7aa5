#include "motion/index/hough_y.h"

#include <math.h>

static double line_place(const struct hough_y *index, size_t observer)
{
    return index->length * (double)observer / (double)(index->line_count - 1);
}

static double passing_s(const struct hough_y *index, size_t observer, const struct line *line)
{
    return line->start_s + (line_place(index, observer) - line->place) / line->speed;
}

void hough_y_insert(struct hough_y *index, const struct line *line)
{
    index->slowest = index->fastest > 0 ? MIN(index->slowest, line->speed) : line->speed;
    index->fastest = MAX(index->fastest, line->speed);
    for (size_t i = 0; i < index->line_count; i++)
        sorted_insert(&index->passings[i], passing_s(index, i, line), line->id);
}

void hough_y_remove(struct hough_y *index, const struct line *line)
{
    for (size_t i = 0; i < index->line_count; i++)
        sorted_remove(&index->passings[i], passing_s(index, i, line), line->id);
}

/* The rectangle that stands in for a query. */
struct approximation {
    size_t observer;
    double from_s, to_s;
};

static struct approximation approximate(const struct hough_y *index, const struct line_query *query)
{
    double middle = (query->low + query->high) / 2 / index->length;
    size_t observer = (size_t)lrint(fmin(fmax(middle, 0), 1) * (double)(index->line_count - 1));
    double least = line_place(index, observer) - query->high;
    double most = line_place(index, observer) - query->low;
    return (struct approximation){
        observer, query->from_s + least / (least < 0 ? index->slowest : index->fastest),
        query->to_s + most / (most > 0 ? index->slowest : index->fastest)};
}

double hough_y_excess_s(const struct hough_y *index, const struct line_query *query)
{
    if (index->fastest == 0)
        return 0;
    struct approximation range = approximate(index, query);
    return (range.to_s - range.from_s) - (query->to_s - query->from_s);
}

void hough_y_search(const struct hough_y *index, const struct line_query *query, struct ids *found)
{
    if (index->fastest == 0)
        return;
    struct approximation range = approximate(index, query);
    sorted_search(&index->passings[range.observer], range.from_s, range.to_s, found);
}

void hough_y_finishers(const struct hough_y *index, double by_s, struct ids *found)
{
    sorted_search(&index->passings[index->line_count - 1], -INFINITY, by_s, found);
}

void hough_y_free(struct hough_y *index)
{
    for (size_t i = 0; i < index->line_count; i++)
        sorted_free(&index->passings[i]);
    index->slowest = index->fastest = 0;
}
