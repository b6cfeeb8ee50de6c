#include "living.h"

#include <string.h>

#include "random.h"

#define NO_YEAR INT32_MIN

int64_t ck_living_remove(ck_living *living, const int32_t *place, int64_t n, int32_t year)
{
    int32_t *row = living->row, *cell = living->cell;
    int64_t n_before = living->n, n_left = 0;
    if (!ck_all_within(place, n, 0, n_before))
        return CK_STEP_BAD_INDEX;
    for (int64_t i = 0; i < n; i++) {
        int32_t at = place[i];
        if (cell[at] < 0)
            continue;
        living->death_year[row[at]] = year;
        living->count[cell[at]]--;
        cell[at] = -1;
    }
#pragma GCC unroll 4
    for (int64_t i = 0; i < n_before; i++) {
        int32_t own_cell = cell[i];
        row[n_left] = row[i];
        cell[n_left] = own_cell;
        n_left += (uint32_t)own_cell <= INT32_MAX;
    }
    living->n = n_left;
    return n_before - n_left;
}

/* Draws the sexes, and fills `cell`. With one stock its columns stay 0 and take no memory. */
static CK_VECTORISED int64_t place_young(ck_living *living, int64_t n_rows, const int32_t *mother,
                                         int64_t n, const double *male, uint64_t seed)
{
    int32_t *cell = living->cell + living->n;
    ck_random random;
    ck_random_start(&random, seed);
    if (living->n_stocks == 1) {
        uint64_t threshold = ck_threshold(male[0]);
        uint32_t highest_male = (uint32_t)(threshold - 1), any = threshold > 0, n_males = 0;
        for (int64_t first = 0, size; first < n; first += size) {
            size = ck_random_halves(&random, n - first);
            for (int64_t j = 0; j < size; j++)
                n_males += cell[first + j] = (random.bits.half[j] <= highest_male) & any;
        }
        living->count[0] += n - n_males;
        living->count[1] += n_males;
        return 0;
    }
    int16_t *stock = living->stock + n_rows;
    for (int64_t i = 0; i < n; i++)
        cell[i] = living->stock[mother[i]];
    if (!ck_all_within(cell, n, 0, living->n_stocks))
        return CK_STEP_BAD_INDEX;
    for (int64_t first = 0, size; first < n; first += size) {
        size = ck_random_halves(&random, n - first);
        for (int64_t j = 0, i = first; j < size; j++, i++) {
            stock[i] = (int16_t)cell[i];
            cell[i] = 2 * cell[i] + (random.bits.half[j] < ck_threshold(male[cell[i]]));
            living->count[cell[i]]++;
        }
    }
    memcpy(living->birth_stock + n_rows, stock, (size_t)n * sizeof *stock);
    return 0;
}

CK_VECTORISED int64_t ck_living_add(ck_living *living, int64_t n_rows, const int32_t *mother,
                                    const int32_t *father, int64_t n, const double *male,
                                    int32_t year, uint64_t seed)
{
    if (n_rows < 0 || n > living->row_capacity - n_rows || n > living->capacity - living->n ||
        n > INT32_MAX - n_rows || !ck_all_within(mother, n, 0, n_rows) ||
        !ck_all_within(father, n, -1, n_rows))
        return CK_STEP_BAD_INDEX;
    if (n == 0)
        return 0;
    if (place_young(living, n_rows, mother, n, male, seed) < 0)
        return CK_STEP_BAD_INDEX;
    int8_t *sex = living->sex + n_rows;
    int32_t *row = living->row + living->n, *cell = living->cell + living->n;
    int32_t *birth_year = living->birth_year + n_rows, *death_year = living->death_year + n_rows;
    /* One simple loop a column, which compilers turn into vector code. */
    for (int64_t i = 0; i < n; i++)
        sex[i] = (int8_t)(cell[i] & 1);
    for (int32_t i = 0; i < n; i++)
        row[i] = (int32_t)n_rows + i;
    for (int64_t i = 0; i < n; i++)
        birth_year[i] = year;
    for (int64_t i = 0; i < n; i++)
        death_year[i] = NO_YEAR;
    memcpy(living->mother + n_rows, mother, (size_t)n * sizeof *mother);
    memcpy(living->father + n_rows, father, (size_t)n * sizeof *father);
    living->n += n;
    return n;
}

CK_VECTORISED int64_t ck_living_age(ck_living *living)
{
    int64_t n = living->n, per_age = 2 * living->n_stocks, n_younger = living->n_cells - per_age;
    int32_t *cell = living->cell;
    const int32_t *row = living->row;
    int16_t *age = living->age;
    for (int64_t c = n_younger; c < living->n_cells; c++)
        if (living->count[c])
            return CK_STEP_BAD_INDEX;
    for (int64_t i = 0; i < n; i++)
        cell[i] += (int32_t)per_age;
#pragma GCC unroll 4
    for (int64_t i = 0; i < n; i++)
        age[row[i]]++;
    memmove(living->count + per_age, living->count, (size_t)n_younger * sizeof *living->count);
    memset(living->count, 0, (size_t)per_age * sizeof *living->count);
    return n;
}

int64_t ck_living_split_sexes(const ck_living *living, const int32_t *place, int64_t n,
                              int32_t *sorted_place, int32_t *sorted_row)
{
    int64_t n_females = 0, first_male = n;
    if (!ck_all_within(place, n, 0, living->n))
        return CK_STEP_BAD_INDEX;
    for (int64_t i = 0; i < n; i++) {
        int32_t at = place[i], male = living->cell[at] & 1;
        /* Write to both free ends; only the right one advances. */
        sorted_place[n_females] = sorted_place[first_male - 1] = at;
        sorted_row[n_females] = sorted_row[first_male - 1] = living->row[at];
        n_females += !male;
        first_male -= male;
    }
    return n_females;
}

void ck_living_totals(const ck_living *living, const double *by_cell, double *total)
{
    int64_t per_age = 2 * living->n_stocks;
    for (int64_t i = 0; i < per_age; i++) {
        total[i] = 0;
        for (int64_t c = i; c < living->n_cells; c += per_age)
            total[i] += by_cell[c] * (double)living->count[c];
    }
}
