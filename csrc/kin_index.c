/* The index of samples by ancestor. Its cost follows the samples, whatever the pedigree's size. */
#include "kin_index.h"

#include <stdlib.h>

#define DIGIT_BITS 11
#define DIGIT_VALUES (1u << DIGIT_BITS)

void *(*kin_calloc)(size_t count, size_t size) = calloc;

typedef struct {
    uint32_t ancestor, place;
} entry;

/* List the known ancestors, numbered from the lowest so that the sort has few digits to do. */
static size_t list_entries(const int32_t *ancestry, size_t size, int shift, entry *entries,
                           uint32_t *span)
{
    const size_t slot_mask = ((size_t)1 << shift) - 1;
    uint32_t lowest = UINT32_MAX, highest = 0;
    size_t count = 0;
    for (size_t place = 0; place < size; place++) {
        if (ancestry[place] < 0 || !(place & slot_mask))
            continue;
        const uint32_t ancestor = (uint32_t)ancestry[place];
        lowest = ancestor < lowest ? ancestor : lowest;
        highest = ancestor > highest ? ancestor : highest;
        entries[count++] = (entry){ancestor, (uint32_t)place};
    }
    for (size_t k = 0; k < count; k++)
        entries[k].ancestor -= lowest;
    *span = count ? highest - lowest : 0;
    return count;
}

/* One pass of a radix sort. It is stable, so the places of an ancestor stay in rising order. */
static void sort_by_digit(const entry *from, entry *to, size_t count, int low_bit)
{
    uint32_t next[DIGIT_VALUES] = {0};
    for (size_t k = 0; k < count; k++)
        next[(from[k].ancestor >> low_bit) % DIGIT_VALUES]++;
    for (uint32_t digit = 0, total = 0; digit < DIGIT_VALUES; digit++) {
        const uint32_t size = next[digit];
        next[digit] = total;
        total += size;
    }
    for (size_t k = 0; k < count; k++)
        to[next[(from[k].ancestor >> low_bit) % DIGIT_VALUES]++] = from[k];
}

static void link_families(kin_index *index, const entry *sorted, size_t count)
{
    size_t used = 1; /* places[0] is the empty list */
    for (size_t first = 0, size; first < count; first += size) {
        const entry *family = sorted + first;
        for (size = 1; first + size < count && family[size].ancestor == family->ancestor;)
            size++;
        if (size == 1)
            continue;
        /* The first place comes later than none, so leaving it out makes room for the 0. */
        uint32_t later = 0;
        int64_t members = 1;
        for (size_t k = size - 1; k > 0; k--) {
            index->places[used + k - 1] = family[k].place;
            if (family[k].place >> index->shift != family[k - 1].place >> index->shift) {
                later = (uint32_t)(used + k - 1);
                members++;
            }
            index->later[family[k - 1].place] = later;
        }
        used += size;
        if (members > index->largest_family)
            index->largest_family = members;
    }
}

int kin_index_new(const int32_t *ancestry, int64_t count, int generations, kin_index **result)
{
    if (!result)
        return KIN_BAD_ARGUMENT;
    *result = NULL;
    if (!kin_valid_shape(count, generations) || (count > 0 && !ancestry))
        return KIN_BAD_ARGUMENT;
    const int shift = generations + 1;
    if (count > INT32_MAX >> shift)
        return KIN_TOO_LARGE;
    const size_t size = (size_t)count << shift;

    int status = KIN_NO_MEMORY;
    kin_index *index = kin_calloc(1, sizeof *index);
    entry *entries = kin_calloc(size + 1, sizeof *entries);
    entry *spare = kin_calloc(size + 1, sizeof *spare);
    if (!index || !entries || !spare)
        goto out;
    *index = (kin_index){.ancestry = ancestry, .count = count, .shift = shift};

    uint32_t span;
    const size_t known = list_entries(ancestry, size, shift, entries, &span);
    for (int low_bit = 0; low_bit < 32 && span >> low_bit; low_bit += DIGIT_BITS) {
        entry *sorted = spare;
        sort_by_digit(entries, sorted, known, low_bit);
        spare = entries;
        entries = sorted;
    }
    free(spare);
    spare = NULL;

    index->places = kin_calloc(known + 1, sizeof *index->places);
    index->later = kin_calloc(size + 1, sizeof *index->later);
    if (!index->places || !index->later)
        goto out;
    link_families(index, entries, known);
    *result = index;
    index = NULL;
    status = 0;
out:
    free(entries);
    free(spare);
    kin_index_free(index);
    return status;
}

void kin_index_free(kin_index *index)
{
    if (!index)
        return;
    free(index->places);
    free(index->later);
    free(index);
}

int64_t kin_largest_family(const kin_index *index)
{
    return index ? index->largest_family : KIN_BAD_ARGUMENT;
}
