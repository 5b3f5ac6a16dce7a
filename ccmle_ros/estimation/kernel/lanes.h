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

/* Inlining every step of the solver lets the compiler unroll its loops for a constant n. */
struct Problem;
struct Settings;
static int solve_lanes(struct Problem*, struct Settings*) __attribute__((flatten));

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

/* The most lanes that this processor can run. */
static inline int supported_lanes(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f")) return 8;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
    return 2;
}
