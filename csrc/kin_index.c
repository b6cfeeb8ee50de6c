/* The index of samples by ancestor. Its cost follows the samples, whatever the pedigree's size.
 *
 * Entries are dealt into bins by all but the low 16 bits of the ancestor's row. A bin then fits in
 * the processor's cache while it is sorted. Both steps are stable, so places stay in rising order.
 */
#if defined(__linux__)
#define _DEFAULT_SOURCE
#include <sys/mman.h>
#endif

#include <stdlib.h>

#include "kin_index.h"

#define BIN_BITS 16
#define PREFETCH_AHEAD 16

void *(*kin_calloc)(size_t count, size_t size) = calloc;

/* For arrays that are read at random: on large pages, far fewer reads wait for the page table. */
static void *calloc_on_large_pages(size_t count, size_t size)
{
    void *memory = kin_calloc(count, size);
#if defined(MADV_HUGEPAGE)
    const uintptr_t page = 1 << 21, first = ((uintptr_t)memory + page - 1) & ~(page - 1);
    const uintptr_t end = ((uintptr_t)memory + count * size) & ~(page - 1);
    if (memory && first < end)
        (void)madvise((void *)first, end - first, MADV_HUGEPAGE); /* advice, which may be refused */
#endif
    return memory;
}

static void sort_by_byte(const kin_entry *from, kin_entry *to, size_t count, int low_bit)
{
    uint32_t next[256] = {0};
    for (size_t k = 0; k < count; k++)
        next[from[k].ancestor >> low_bit & 255]++;
    for (uint32_t byte = 0, total = 0; byte < 256; byte++) {
        const uint32_t size = next[byte];
        next[byte] = total;
        total += size;
    }
    for (size_t k = 0; k < count; k++)
        to[next[from[k].ancestor >> low_bit & 255]++] = from[k];
}

/* Put the known ancestors in order from entries[1] on, and return the end or KIN_NO_MEMORY. */
static int64_t sort_entries(const int32_t *ancestry, size_t size, int shift, kin_entry *entries)
{
    const size_t slot_mask = ((size_t)1 << shift) - 1;
    int32_t highest = 0;
    for (size_t place = 0; place < size; place++)
        highest = ancestry[place] > highest ? ancestry[place] : highest;
    const size_t bins = ((size_t)highest >> BIN_BITS) + 1;
    uint32_t *next = kin_calloc(bins, sizeof *next);
    if (!next)
        return KIN_NO_MEMORY;

    for (size_t place = 0; place < size; place++)
        if (place & slot_mask && ancestry[place] >= 0)
            next[ancestry[place] >> BIN_BITS]++;
    uint32_t end = 1, fullest = 1;
    for (size_t bin = 0; bin < bins; bin++) {
        const uint32_t count = next[bin];
        fullest = count > fullest ? count : fullest;
        next[bin] = end;
        end += count;
    }
    for (uint32_t place = 0; place < size; place++)
        if (place & slot_mask && ancestry[place] >= 0)
            entries[next[ancestry[place] >> BIN_BITS]++] =
                (kin_entry){.place = place, .ancestor = (uint32_t)ancestry[place]};

    kin_entry *spare = kin_calloc(fullest, sizeof *spare);
    for (size_t bin = 0, first = 1; spare && bin < bins; first = next[bin++]) {
        if (next[bin] - first > 1) {
            sort_by_byte(entries + first, spare, next[bin] - first, 0);
            sort_by_byte(spare, entries + first, next[bin] - first, 8);
        }
    }
    const int64_t result = spare ? (int64_t)end : KIN_NO_MEMORY;
    free(spare);
    free(next);
    return result;
}

/* Replace the ancestor by each entry's gamete, and say whether they differ. If they do not, every
 * match of this ancestor follows from a match of its child, and the search can do without it. */
static bool name_gametes(const kin_index *index, kin_entry *family, size_t size)
{
    bool differ = false;
    for (size_t k = 0; k < size; k++) {
        const unsigned slot = family[k].place & ((1u << index->shift) - 1);
        family[k].gamete = kin_gamete(index->ancestry + (family[k].place - slot), slot);
        differ |= family[k].gamete != family[0].gamete;
    }
    return differ;
}

/* Move a family's entries down to `start`. The first comes later than none, so it is left out. */
static void link_family(kin_index *index, const kin_entry *family, size_t size, size_t start)
{
    uint32_t later = 0;
    int64_t members = 1;
    for (size_t k = size - 1; k > 0; k--) {
        if (family[k].place >> index->shift != family[k - 1].place >> index->shift) {
            later = (uint32_t)(start + k - 1);
            members++;
        }
        index->later[family[k - 1].place] = later;
    }
    for (size_t k = 1; k < size; k++)
        index->entries[start + k - 1] = family[k];
    index->entries[start + size - 1].place = 0;
    if (members > index->largest_family)
        index->largest_family = members;
}

static void link_families(kin_index *index, size_t end)
{
    kin_entry *entries = index->entries;
    size_t used = 1; /* entries[0] is the empty list */
    for (size_t first = 1, last = 1; first < end; first = last) {
        do {
            if (last + PREFETCH_AHEAD < end) {
                kin_prefetch(index->ancestry + entries[last + PREFETCH_AHEAD].place);
                kin_prefetch(index->later + entries[last + PREFETCH_AHEAD].place);
            }
        } while (++last < end && entries[last].ancestor == entries[first].ancestor);
        if (last - first > 1 && name_gametes(index, entries + first, last - first)) {
            link_family(index, entries + first, last - first, used);
            used += last - first;
        }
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

    kin_index *index = kin_calloc(1, sizeof *index);
    if (!index)
        return KIN_NO_MEMORY;
    *index = (kin_index){.ancestry = ancestry, .count = count, .shift = shift};
    index->entries = calloc_on_large_pages(size + 1, sizeof *index->entries);
    index->later = calloc_on_large_pages(size + 1, sizeof *index->later);
    int64_t end = KIN_NO_MEMORY;
    if (index->entries && index->later)
        end = sort_entries(ancestry, size, shift, index->entries);
    if (end < 0) {
        kin_index_free(index);
        return KIN_NO_MEMORY;
    }
    link_families(index, (size_t)end);
    *result = index;
    return 0;
}

void kin_index_free(kin_index *index)
{
    if (!index)
        return;
    free(index->entries);
    free(index->later);
    free(index);
}

int64_t kin_largest_family(const kin_index *index)
{
    return index ? index->largest_family : KIN_BAD_ARGUMENT;
}
