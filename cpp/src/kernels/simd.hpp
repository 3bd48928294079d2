// One hardware vector, on the vector extensions that GCC and Clang share.
#pragma once

#include <cstdint>
#include <type_traits>
#include <utility>

#include "table.hpp"

#ifdef __SSE2__
#include <immintrin.h>
#endif

#define POWMAP_INLINE [[gnu::always_inline]] inline
#define POWMAP_UNROLL _Pragma("GCC unroll 32")

namespace powmap::kernels::POWMAP_TARGET {

#if defined(__AVX512F__) || defined(POWMAP_WIDE_ON_AVX2)
inline constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
inline constexpr int kVectorBytes = 32;
#else
inline constexpr int kVectorBytes = 16;
#endif

template <class T>
struct VectorOf {
  using Type [[gnu::vector_size(kVectorBytes)]] = T;
};
template <class T>
using Vec = typename VectorOf<T>::Type;
template <class T>
using Word = std::conditional_t<sizeof(T) == 8, std::uint64_t, std::uint32_t>;
template <class T>
using Bits = Vec<Word<T>>;
template <class V>
using Lane = std::decay_t<decltype(std::declval<V>()[0])>;

template <class T>
inline constexpr int kLanes = kVectorBytes / sizeof(T);
template <class T>
inline constexpr Word<T> kSignBit = Word<T>{1} << (8 * sizeof(T) - 1);
template <class T>
inline constexpr int kMantissaBits = sizeof(T) == 8 ? 52 : 23;
template <class T>
inline constexpr Word<T> kExponentBias = sizeof(T) == 8 ? 1023 : 127;

template <class T>
POWMAP_INLINE T lesser(T a, T b) {
  return a < b ? a : b;
}
template <class T>
POWMAP_INLINE T greater(T a, T b) {
  return a > b ? a : b;
}

template <class T>
POWMAP_INLINE Vec<T> splat(T x) {
  return x - Vec<T>{};
}
template <class T>
POWMAP_INLINE Vec<T> load(const T* from) {
  Vec<T> v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}
template <class T>
POWMAP_INLINE void store(T* to, Vec<T> v) {
  __builtin_memcpy(to, &v, sizeof v);
}

template <class V>
POWMAP_INLINE Bits<Lane<V>> bits(V v) {
  return __builtin_bit_cast(Bits<Lane<V>>, v);
}
template <class T>
POWMAP_INLINE Vec<T> from_bits(Bits<T> v) {
  return __builtin_bit_cast(Vec<T>, v);
}
template <class V>
POWMAP_INLINE V abs(V v) {
  return from_bits<Lane<V>>(bits(v) & ~kSignBit<Lane<V>>);
}
template <class V>
POWMAP_INLINE V with_sign(V magnitude, V sign) {
  return from_bits<Lane<V>>(bits(magnitude) | (bits(sign) & kSignBit<Lane<V>>));
}
template <class V>
POWMAP_INLINE V sqrt(V v) {
  V root;
  for (int i = 0; i < kLanes<Lane<V>>; ++i) {  // compiles to one instruction
    if constexpr (sizeof(Lane<V>) == 8) {
      root[i] = __builtin_sqrt(v[i]);
    } else {
      root[i] = __builtin_sqrtf(v[i]);
    }
  }
  return root;
}

// Whether a comparison holds in any lane.
template <class Mask>
POWMAP_INLINE bool any(Mask mask) {
#ifdef __AVX512F__
  return _mm512_movepi32_mask(__builtin_bit_cast(__m512i, mask)) != 0;
#elif defined(__AVX2__) && !defined(POWMAP_WIDE_ON_AVX2)
  return _mm256_movemask_epi8(__builtin_bit_cast(__m256i, mask)) != 0;
#else
  const auto words = __builtin_bit_cast(Bits<double>, mask);
  Word<double> all = 0;
  for (int i = 0; i < kLanes<double>; ++i) all |= words[i];
  return all != 0;
#endif
}

// The 64-bit products of each lane's low 32 bits.
POWMAP_INLINE Bits<double> multiply_low(Bits<double> a, Bits<double> b) {
  using Wide = Bits<double>;
#ifdef __AVX512F__
  return Wide(_mm512_maskz_mul_epu32(0xFF, __m512i(a), __m512i(b)));
#elif defined(POWMAP_WIDE_ON_AVX2) || !defined(__SSE2__)
  return Wide((a & 0xFFFFFFFFU) * (b & 0xFFFFFFFFU));
#elif defined(__AVX2__)
  return Wide(_mm256_mul_epu32(__m256i(a), __m256i(b)));
#else
  return Wide(_mm_mul_epu32(__m128i(a), __m128i(b)));
#endif
}

// Lane i of the result is lane Pick::at(i) of the concatenation of a and b.
template <class Pick, class V, int... I>
POWMAP_INLINE V shuffle(V a, V b, std::integer_sequence<int, I...> /*lanes*/) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Pick::at(I)...);
#else
  return __builtin_shuffle(a, b, Bits<Lane<V>>{Pick::at(I)...});
#endif
}

// The two halves of a butterfly, which swaps the off-diagonal H-blocks of the pair (a, b).
template <int H, int Lanes, bool Upper>
struct Butterfly {
  static constexpr unsigned at(int i) {
    return ((i & H) != 0 ? Lanes + i - H : i) + (Upper ? H : 0);
  }
};
template <int H, bool Upper, class V>
POWMAP_INLINE V butterfly(V a, V b) {
  constexpr int kCount = kLanes<Lane<V>>;
  return shuffle<Butterfly<H, kCount, Upper>>(a, b, std::make_integer_sequence<int, kCount>{});
}

template <int H>
struct Exchange {
  static constexpr unsigned at(int i) { return i ^ H; }
};

template <int Lanes, bool Up>
struct Shift {
  static constexpr unsigned at(int i) { return !Up ? i + 1 : i == 0 ? 0 : Lanes + i - 1; }
};

// Every lane of v moves by one place, and lane 0 of `entering` fills the gap.
template <class V>
POWMAP_INLINE V shift_up(V entering, V v) {
  constexpr int kCount = kLanes<Lane<V>>;
  return shuffle<Shift<kCount, true>>(entering, v, std::make_integer_sequence<int, kCount>{});
}
template <class V>
POWMAP_INLINE V shift_down(V v, V entering) {
  constexpr int kCount = kLanes<Lane<V>>;
  return shuffle<Shift<kCount, false>>(v, entering, std::make_integer_sequence<int, kCount>{});
}

// The sum of the lanes.
template <int H = 1, class V>
POWMAP_INLINE Lane<V> total(V v) {
  constexpr int kCount = kLanes<Lane<V>>;
  if constexpr (H == kCount) {
    return v[0];
  } else {
    return total<2 * H>(v + shuffle<Exchange<H>>(v, v, std::make_integer_sequence<int, kCount>{}));
  }
}

// Lane i of the result is the sum of the lanes of make(i).
template <class V, int Count = kLanes<Lane<V>>, class Make>
POWMAP_INLINE V totals(const Make& make, int first = 0) {
  if constexpr (Count == 1) {
    return make(first);
  } else {
    const V a = totals<V, Count / 2>(make, first);
    const V b = totals<V, Count / 2>(make, first + Count / 2);
    return butterfly<Count / 2, false>(a, b) + butterfly<Count / 2, true>(a, b);
  }
}

// first, first + 1, ...
template <class T>
POWMAP_INLINE Vec<T> counting(Index first) {
  Vec<T> ramp{};
  for (int i = 0; i < kLanes<T>; ++i) ramp[i] = T(i);
  return ramp + T(first);
}

// Transposes the square whose rows are v[0], v[1], ...
template <int H = 1, class V>
POWMAP_INLINE void transpose_square(V* v) {
  if constexpr (H < kLanes<Lane<V>>) {
    POWMAP_UNROLL
    for (int i = 0; i < kLanes<Lane<V>>; ++i) {
      if ((i & H) == 0) {
        const V lower = butterfly<H, false>(v[i], v[i + H]);
        v[i + H] = butterfly<H, true>(v[i], v[i + H]);
        v[i] = lower;
      }
    }
    transpose_square<2 * H>(v);
  }
}

// The greatest lane, or NaN if a lane of `poison` is NaN. Summing x·0 into `poison` detects every
// x that is not finite.
template <class V>
POWMAP_INLINE Lane<V> greatest(V v, V poison) {
  Lane<V> most = v[0];
  for (int i = 1; i < kLanes<Lane<V>>; ++i) most = greater<Lane<V>>(most, v[i]);
  return most + total(poison);
}

}  // namespace powmap::kernels::POWMAP_TARGET
