/* `lanes`: one double per problem, as many as fit a vector register.
 *
 * The kernel does ordinary arithmetic on this type, and so solves LANES
 * problems at once. No operation mixes lanes, so no problem affects another.
 */
#if defined(ONE_LANE)
#define LANES 1
#elif defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2 /* SSE2 and NEON */
#endif

/* where_greater(a, b, yes, no) is `yes` in the lanes where a > b, and `no` in the others. */
#if LANES == 1
typedef double lanes;
#define get_lane(vector, lane) ((void)(lane), (vector))
#define set_lane(pointer, lane, value) ((void)(lane), *(pointer) = (value))

static inline lanes where_greater(lanes a, lanes b, lanes yes, lanes no) { return a > b ? yes : no; }
#else
typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef long long lane_mask __attribute__((vector_size(8 * LANES)));
#define get_lane(vector, lane) ((vector)[lane])
#define set_lane(pointer, lane, value) ((*(pointer))[lane] = (value))

static inline lanes where_greater(lanes a, lanes b, lanes yes, lanes no) {
    lane_mask mask = (lane_mask)(a > b);
    return (lanes)((mask & (lane_mask)yes) | (~mask & (lane_mask)no));
}
#endif

/* Inlining every step of the solver lets the compiler unroll its loops for a constant n. */
struct Problem;
struct Options;
static lanes solve_lanes(struct Problem*, struct Options*) __attribute__((flatten));

static inline lanes splat(double value) { return value - (lanes){0}; }

#if defined(__SSE2__) && LANES > 1
#include <immintrin.h>
#if LANES == 8
#define larger _mm512_max_pd
#define smaller _mm512_min_pd
#elif LANES == 4
#define larger _mm256_max_pd
#define smaller _mm256_min_pd
#else
#define larger _mm_max_pd
#define smaller _mm_min_pd
#endif
#else
static inline lanes larger(lanes a, lanes b) { return where_greater(a, b, a, b); }
static inline lanes smaller(lanes a, lanes b) { return where_greater(a, b, b, a); }
#endif

/* The two steps across lanes that a scan along a whole chain takes at every link. */
#if LANES == 8
#define any_greater(a, b) (_mm512_cmp_pd_mask(a, b, _CMP_GT_OQ) != 0)
#define smallest_lane _mm512_reduce_min_pd
#elif LANES == 4
#define any_greater(a, b) _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ))

static inline double smallest_lane(lanes vector) {
    __m128d half = _mm_min_pd(_mm256_castpd256_pd128(vector), _mm256_extractf128_pd(vector, 1));
    return half[0] < half[1] ? half[0] : half[1];
}
#else
static inline int any_greater(lanes a, lanes b) {
    int any = 0;
    for (int lane = 0; lane < LANES; lane++) any |= get_lane(a, lane) > get_lane(b, lane);
    return any;
}

static inline double smallest_lane(lanes vector) {
    double least = get_lane(vector, 0);
    for (int lane = 1; lane < LANES; lane++)
        least = get_lane(vector, lane) < least ? get_lane(vector, lane) : least;
    return least;
}
#endif

/* The most lanes that this processor can run. */
static inline int supported_lanes(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f")) return 8;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
    return 2;
}
