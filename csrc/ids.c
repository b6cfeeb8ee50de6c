#include "ids.h"

#include <stdbool.h>
#include <string.h>

#if defined(__GNUC__)
/* Without the empty asm, GCC takes a function that only prefetches for dead code. */
#define PREFETCH(address)            \
    do {                             \
        __builtin_prefetch(address); \
        __asm__ volatile("");        \
    } while (0)
#else
#define PREFETCH(address) ((void)(address))
#endif

enum { BATCH = 32, NEARBY = 4 };

/* A slot is 0 when empty. Otherwise its high half is part of the hash, its low half row + 1. */
static int64_t row_in(uint64_t slot) { return (int64_t)(slot & UINT32_MAX) - 1; }

static bool same_hash(uint64_t slot, uint64_t hash) { return slot >> 32 == (hash & UINT32_MAX); }

static uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 32)) * UINT64_C(0x9E3779B97F4A7C15);
    x = (x ^ (x >> 29)) * UINT64_C(0xBF58476D1CE4E5B9);
    return x ^ (x >> 32);
}

static uint64_t hash_text(const ck_texts *texts, int64_t i) {
    const uint8_t *next = texts->bytes + texts->offsets[i];
    int64_t left = texts->offsets[i + 1] - texts->offsets[i];
    uint64_t hash = mix((uint64_t)left), word;
    for (; left >= 8; left -= 8, next += 8) {
        memcpy(&word, next, 8);
        hash = mix(hash ^ word);
    }
    for (word = 0; left > 0; left--) word = word << 8 | *next++;
    return mix(hash ^ word);
}

static int64_t home(uint64_t hash, int64_t slot_count) {
    return (int64_t)((hash >> 32) * (uint64_t)slot_count >> 32);
}

static bool in_bounds(const ck_texts *texts, int64_t i) {
    if (i < 0 || i >= texts->count) return false;
    int64_t start = texts->offsets[i], end = texts->offsets[i + 1];
    return 0 <= start && start <= end && end <= texts->byte_count;
}

static bool same_text(const ck_texts *a, int64_t i, const ck_texts *b, int64_t j) {
    int64_t size = a->offsets[i + 1] - a->offsets[i];
    return size == b->offsets[j + 1] - b->offsets[j] &&
           memcmp(a->bytes + a->offsets[i], b->bytes + b->offsets[j], (size_t)size) == 0;
}

static bool well_formed(const ck_texts *texts) {
    return texts && texts->offsets && texts->bytes && texts->count >= 0 && texts->count < INT32_MAX;
}

/* The slot that holds wanted[i], or the empty one where it belongs; -1 for corrupt arguments. */
static int64_t probe(const ck_texts *ids, const uint64_t *slots, int64_t slot_count,
                     const ck_texts *wanted, int64_t i, uint64_t hash) {
    int64_t at = home(hash, slot_count);
    for (int64_t tried = 0; tried < slot_count; tried++) {
        if (slots[at] == 0) return at;
        if (same_hash(slots[at], hash)) {
            int64_t row = row_in(slots[at]);
            if (!in_bounds(ids, row)) return -1;
            if (same_text(ids, row, wanted, i)) return at;
        }
        if (++at == slot_count) at = 0;
    }
    return -1;
}

/* A match costs three loads, each of which needs the one before: slot, offset, bytes. Starting
 * each kind for a whole batch lets the misses overlap. */
static void prefetch(const ck_texts *ids, const uint64_t *slots, int64_t slot_count,
                     const uint64_t *hashes, int64_t size) {
    int64_t likely[BATCH], found = 0;
    for (int64_t k = 0; k < size; k++) PREFETCH(slots + home(hashes[k], slot_count));
    for (int64_t k = 0; k < size; k++) {
        int64_t at = home(hashes[k], slot_count);
        int64_t last = at + NEARBY < slot_count ? at + NEARBY : slot_count - 1;
        while (at < last && slots[at] && !same_hash(slots[at], hashes[k])) at++;
        int64_t row = row_in(slots[at]);
        if (row < 0 || row >= ids->count || !same_hash(slots[at], hashes[k])) continue;
        PREFETCH(ids->offsets + row);
        likely[found++] = row;
    }
    for (int64_t k = 0; k < found; k++)
        if (in_bounds(ids, likely[k])) PREFETCH(ids->bytes + ids->offsets[likely[k]]);
}

/* Looks up every wanted text. `filling` is `slots` again when absent texts are to be added. */
static int look_up(const ck_texts *ids, const uint64_t *slots, uint64_t *filling,
                   int64_t slot_count, const ck_texts *wanted, int32_t *rows) {
    if (!slots || !rows || !well_formed(ids) || !well_formed(wanted)) return -1;
    if (slot_count <= ids->count || slot_count > UINT32_MAX) return -1;
    for (int64_t start = 0; start < wanted->count; start += BATCH) {
        int64_t size = wanted->count - start < BATCH ? wanted->count - start : BATCH;
        uint64_t hashes[BATCH];
        for (int64_t k = 0; k < size; k++) {
            if (!in_bounds(wanted, start + k)) return -1;
            hashes[k] = hash_text(wanted, start + k);
        }
        prefetch(ids, slots, slot_count, hashes, size);
        for (int64_t k = 0, i = start; k < size; k++, i++) {
            int64_t at = probe(ids, slots, slot_count, wanted, i, hashes[k]);
            if (at < 0) return -1;
            if (filling && filling[at] == 0) filling[at] = hashes[k] << 32 | (uint64_t)(i + 1);
            rows[i] = (int32_t)row_in(slots[at]);
        }
    }
    return 0;
}

int ck_ids_index(const ck_texts *ids, uint64_t *slots, int64_t slot_count, int32_t *rows) {
    return look_up(ids, slots, slots, slot_count, ids, rows);
}

int ck_ids_find(const ck_texts *ids, const uint64_t *slots, int64_t slot_count,
                  const ck_texts *wanted, int32_t *rows) {
    return look_up(ids, slots, NULL, slot_count, wanted, rows);
}
