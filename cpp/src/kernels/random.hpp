// Random variates from Philox4x32-10 (Salmon, Moraes, Dror and Shaw), one counter per lane.
// A variate is a function of its stream and its position, whatever the vector width.
#pragma once

#include "elementary.hpp"

namespace powmap::kernels::POWMAP_TARGET {

struct RandomBits {
  Bits<double> first;
  Bits<double> second;
};

// Lane i gets the 128 bits of counter (position + i, row, member, purpose).
POWMAP_INLINE RandomBits philox(Stream stream, Index position) {
  using Wide = Bits<double>;  // words live in the low halves; the high halves are ignored
  Wide c0;
  for (int i = 0; i < kLanes<double>; ++i) c0[i] = i;
  c0 += std::uint64_t(position);
  Wide c1 = splat(stream.row);
  Wide c2 = splat(std::uint64_t{stream.member});
  Wide c3 = splat((stream.row >> 32U << 8U) | stream.purpose);
  std::uint64_t key0 = stream.seed;
  std::uint64_t key1 = stream.seed >> 32U;
  POWMAP_UNROLL
  for (int round = 0; round < 10; ++round) {
    const Wide p0 = multiply_low(c0, splat(std::uint64_t{0xD2511F53}));
    const Wide p1 = multiply_low(c2, splat(std::uint64_t{0xCD9E8D57}));
    c0 = (p1 >> 32) ^ c1 ^ key0;
    c2 = (p0 >> 32) ^ c3 ^ key1;
    c1 = p1;
    c3 = p0;
    key0 += 0x9E3779B9;
    key1 += 0xBB67AE85;
  }
  return {(c0 << 32) | (c1 & 0xFFFFFFFFU), (c2 << 32) | (c3 & 0xFFFFFFFFU)};
}

// Uniform on (0, 1), from the top 52 bits.
POWMAP_INLINE Vec<double> uniform(Bits<double> random) {
  return from_bits<double>((random >> 12) | bits(splat(1.0))) - (1 - 0x1p-53);
}

struct Point {
  Vec<double> x;
  Vec<double> y;
};

// Uniform on a circle: an angle within ±π/4, and two spare bits to pick the quarter.
POWMAP_INLINE Point on_circle(Vec<double> radius, Bits<double> random) {
  const Vec<double> angle = (uniform(random) - 0.5) * (kPi / 2);
  const Vec<double> along = with_sign(radius * cosine(angle), from_bits<double>(random << 63));
  const Vec<double> across = radius * sine(angle);
  const auto swapped = (random & 2) != 0;
  return {swapped ? across : along, swapped ? along : across};
}

// Box and Muller: two independent normals at radius √(−2 ln u).
POWMAP_INLINE Point normal_pair(RandomBits random) {
  const auto log = log2(reduce(uniform(random.first)));
  return on_circle(sqrt((log.whole + log.fraction) * (-2 * kLn2)), random.second);
}

// Fills the whole blocks of `row` that cover positions first ≤ i < last.
inline void normals(Stream stream, Index first, Index last, double* row) {
  constexpr Index kPairs = kRandomBlock / 2;
  const Index begin = first / kRandomBlock * kPairs;
  const Index end = (last + kRandomBlock - 1) / kRandomBlock * kPairs;
  const auto place = [row](Index pair) { return row + pair / kPairs * kPairs + pair; };
  // Two short loops overlap their iterations better than one long one.
  for (Index pair = begin; pair < end; pair += kLanes<double>) {
    const RandomBits random = philox(stream, pair);
    store(place(pair), from_bits<double>(random.first));
    store(place(pair) + kPairs, from_bits<double>(random.second));
  }
  for (Index pair = begin; pair < end; pair += kLanes<double>) {
    const Point z = normal_pair({bits(load(place(pair))), bits(load(place(pair) + kPairs))});
    store(place(pair), z.x);
    store(place(pair) + kPairs, z.y);
  }
}

// Uniform on (0, 1), in whole vectors.
inline void uniforms(Stream stream, Index count, double* row) {
  for (Index i = 0; i < count; i += kLanes<double>)
    store(row + i, uniform(philox(stream, i).first));
}

// Bit i % 32 of words[i / 32] flips the sign of value i.
inline void flip_signs(const float* in, const std::uint32_t* words, Index count, double* out) {
  using Narrow [[gnu::vector_size(kVectorBytes / 2)]] = float;
  Bits<double> to_top;
  for (int c = 0; c < kLanes<double>; ++c) to_top[c] = 63 - c;
  Index i = 0;
  for (; i + kLanes<double> <= count; i += kLanes<double>) {
    Narrow narrow;
    __builtin_memcpy(&narrow, in + i, sizeof narrow);
    __builtin_prefetch(in + i - 2 * count);  // rows are taken from the last back
    const auto values = __builtin_convertvector(narrow, Vec<double>);
    const Bits<double> signs = splat(std::uint64_t{words[i / 32] >> (i % 32)}) << to_top;
    store(out + i, from_bits<double>(bits(values) ^ (signs & kSignBit<double>)));
  }
  for (; i < count; ++i) out[i] = (words[i / 32] >> (i % 32) & 1U) != 0 ? -in[i] : in[i];
}

// Student's t with unit variance, by Bailey's polar method: radius² = (ν − 2)(u^(−2/ν) − 1).
// The two coordinates are dependent, so only one is used.
inline void students(Stream stream, double dof, Index count, double* row) {
  for (Index i = 0; i < count; i += kLanes<double>) {
    const RandomBits random = philox(stream, i);
    const auto raised = times(log2(reduce(uniform(random.first))), -2 / dof);
    const Vec<double> square = (dof - 2) * ((raised.scale - 1) + raised.scale * expm1(raised.rest));
    store(row + i, on_circle(sqrt(abs(square)), random.second).x);
  }
}

// √χ²(dof), by Marsaglia and Tsang's rejection method for the gamma law of shape dof/2 ≥ 1.
inline double chi(Stream stream, double dof) {
  const double d = dof / 2 - 1.0 / 3;
  for (Index attempt = 0;; attempt += 2) {
    const RandomBits random = philox(stream, attempt);
    const double z = normal_pair(random).x[0];
    if (dof == 1) return __builtin_fabs(z);
    const double w = z / __builtin_sqrt(9 * d);
    if (w <= -1) continue;
    const double growth = w * (3 + w * (3 + w));  // (1 + w)³ − 1
    const double bound = z * z / 2 + d * (3 * __builtin_log1p(w) - growth);
    if (__builtin_log(uniform(random.first)[1]) < bound)
      return __builtin_sqrt(2 * d * (1 + growth));
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
