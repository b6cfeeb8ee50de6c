/* The passes over the living that every year makes. Python owns and sizes all the arrays. */
#ifndef CK_LIVING_H
#define CK_LIVING_H

#include <stdint.h>

#include "draws.h"

/* cffi begin */

/* A cell is (age * n_stocks + stock) * 2 + sex, so a rate is one look-up. */
typedef struct {
    /* The indiv table's columns, with room for row_capacity. Unused rows hold 0. */
    int32_t *father, *mother, *birth_year, *death_year;
    int16_t *stock, *birth_stock, *age;
    int8_t *sex;
    int64_t row_capacity;
    /* The n living, in row order, with room for capacity. */
    int32_t *row, *cell;
    int64_t n, capacity;
    /* How many are alive in each cell. */
    int64_t *count;
    int64_t n_cells, n_stocks;
} ck_living;

/* The animals at these places in the index die. A place may repeat. */
int64_t ck_living_remove(ck_living *living, const int32_t *place, int64_t n, int32_t year);

/* Add n young as rows n_rows onward, each in its mother's stock and male with probability
 * male[stock]. A father may be -1. Changes nothing if a parent is not an earlier row. */
int64_t ck_living_add(ck_living *living, int64_t n_rows, const int32_t *mother,
                      const int32_t *father, int64_t n, const double *male, int32_t year,
                      uint64_t seed);

/* Everybody gets a year older. The last age in `count` must be empty. */
int64_t ck_living_age(ck_living *living);

/* Sum a value for each cell over the living, by stock and sex. */
void ck_living_totals(const ck_living *living, const double *by_cell, double *total);

/* Reorder places so that females come first, and write the rows in the same order.
 * Returns the number of females. */
int64_t ck_living_split_sexes(const ck_living *living, const int32_t *place, int64_t n,
                              int32_t *sorted_place, int32_t *sorted_row);

/* cffi end */

#endif
