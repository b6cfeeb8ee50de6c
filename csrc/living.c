#include "living.h"

#include <string.h>

#include "random.h"

#define NO_YEAR INT32_MIN

static int all_within(const int32_t *index, int64_t n, int64_t low, int64_t end)
{
    int outside = 0;
    if (end > INT32_MAX)
        return 0;
    for (int64_t i = 0; i < n; i++)
        outside |= (index[i] < (int32_t)low) | (index[i] >= (int32_t)end);
    return n >= 0 && !outside;
}

int64_t ck_living_remove(ck_living *living, const int32_t *place, int64_t n, int32_t year)
{
    int32_t *row = living->row, *cell = living->cell;
    int64_t n_before = living->n, n_left = 0;
    if (!all_within(place, n, 0, n_before))
        return CK_STEP_BAD_INDEX;
    for (int64_t i = 0; i < n; i++) {
        int32_t at = place[i];
        if (cell[at] < 0)
            continue;
        living->death_year[row[at]] = year;
        living->count[cell[at]]--;
        cell[at] = -1;
    }
    for (int64_t i = 0; i < n_before; i++) {
        int32_t own_cell = cell[i];
        row[n_left] = row[i];
        cell[n_left] = own_cell;
        n_left += own_cell >= 0;
    }
    living->n = n_left;
    return n_before - n_left;
}

int64_t ck_living_add(ck_living *living, int64_t n_rows, const int32_t *mother,
                      const int32_t *father, int64_t n, const double *male, int32_t year,
                      uint64_t seed)
{
    if (n_rows < 0 || n > living->row_capacity - n_rows || n > living->capacity - living->n ||
        n > INT32_MAX - n_rows || !all_within(mother, n, 0, n_rows) ||
        !all_within(father, n, -1, n_rows))
        return CK_STEP_BAD_INDEX;
    if (n == 0)
        return 0;
    int16_t *stock = living->stock + n_rows;
    int8_t *sex = living->sex + n_rows;
    int32_t *row = living->row + living->n, *cell = living->cell + living->n;
    int32_t *birth_year = living->birth_year + n_rows, *death_year = living->death_year + n_rows;
    const int16_t *any_stock = living->stock;
    int64_t n_stocks = living->n_stocks;

    for (int64_t i = 0; i < n; i++) {
        int16_t home = any_stock[mother[i]];
        if (home < 0 || home >= n_stocks)
            return CK_STEP_BAD_INDEX;
        cell[i] = 2 * home + (ck_random_unit(&seed) < male[home]);
    }
    for (int64_t i = 0; i < n; i++)
        living->count[cell[i]]++;
    /* One simple loop a column, which compilers turn into vector code. */
    for (int64_t i = 0; i < n; i++)
        stock[i] = (int16_t)(cell[i] >> 1);
    for (int64_t i = 0; i < n; i++)
        sex[i] = (int8_t)(cell[i] & 1);
    for (int64_t i = 0; i < n; i++)
        row[i] = (int32_t)(n_rows + i);
    for (int64_t i = 0; i < n; i++)
        birth_year[i] = year;
    for (int64_t i = 0; i < n; i++)
        death_year[i] = NO_YEAR;
    memcpy(living->mother + n_rows, mother, (size_t)n * sizeof *mother);
    memcpy(living->father + n_rows, father, (size_t)n * sizeof *father);
    memcpy(living->birth_stock + n_rows, stock, (size_t)n * sizeof *stock);
    memset(living->age + n_rows, 0, (size_t)n * sizeof *living->age);
    living->n += n;
    return n;
}

int64_t ck_living_age(ck_living *living)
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
    if (!all_within(place, n, 0, living->n))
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
