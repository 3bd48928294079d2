// Band → tridiagonal. Sweep j clears column j and chases the bulge to the end, b columns a step.
//
// The lanes hold either several matrices, or several sweeps of one. Each entry meets the same
// operations in the same order either way, so the results have the same bits.
#pragma once

#include "bulge.hpp"

namespace powmap::kernels::POWMAP_TARGET {

template <class T, Index B>
POWMAP_INLINE Vec<T>* lane_column(T* storage, Index j) {
  return reinterpret_cast<Vec<T>*>(storage) + 2 * B * j;
}

// A matrix per lane: n columns, followed by b of zeros. A few sweeps follow one another a block
// apart, so that a block is fetched once for all of them.
template <class T, Index B>
void chase_together(T* bands, Index n) {
  constexpr Index kConvoy = 3;
  LaneReflection<T, B> convoy[kConvoy];
  for (Index leader = 0; leader < n - 2; leader += kConvoy) {
    for (Index time = 0; time < (n - leader) / B + kConvoy; ++time) {
      for (Index i = 0; i < kConvoy && i <= time; ++i) {
        const Index top = leader + i + 1 + (time - i) * B;
        if (top >= n || leader + i >= n - 2) continue;
        if (time == i) start_sweep(lane_column<T, B>(bands, leader + i), convoy[i]);
        chase_step<T, B>(lane_column<T, B>(bands, top), convoy[i], top + B < n);
      }
    }
  }
}

template <class T>
POWMAP_INLINE T* reflections(Sweeps<T> record, Index sweep) {
  const Index j = (record.first + sweep) / kWidth<T>;
  const Index top = j * kWidth<T>;
  return strip(record.matrix, j)[top].begin() +
         (record.first + sweep - top) * (record.matrix.order - top);
}

// One band cut into stretches of `steps` blocks, one per lane. In round r, lane l takes sweep r − l
// through its stretch. Then the reflections move up a lane, and the stretches slide on by a column.
template <class T, Index B>
class PipelinedChase {
 public:
  POWMAP_INLINE PipelinedChase(T* band, Index n, Index steps, T* scratch)
      : band_(band), scratch_(scratch), n_(n), span_(steps * B) {}

  template <class Kept>
  POWMAP_INLINE void run(Index sweeps, Sweeps<Kept> record) {
    __builtin_memset(scratch_, 0, span_ * kColumn * sizeof(Vec<T>));
    for (Index lane = 0; lane < kLanes<T>; ++lane) {
      for (Index c = 0; c < span_ && place(c, lane) < n_; ++c) fetch(c, lane);
    }
    const Index rounds = sweeps + (n_ - 2) / span_;
    LaneReflection<T, B> h{{}, {}, splat(kIdle)};
    for (Index r = 0; r < rounds; ++r) {
      LaneReflection<T, B> entering{{}, {}, splat(kIdle)};
      if (r < sweeps) start_sweep(lane_column<T, B>(scratch_, r), entering);
      POWMAP_UNROLL
      for (Index a = 0; a < B; ++a) h.v[a] = shift_up(entering.v[a], h.v[a]);
      h.tau = shift_up(entering.tau, h.tau);
      h.floor = shift_up(entering.floor, h.floor);
      for (Index top = r + 1; top == r + 1 || top < lesser(r + 1 + span_, n_); top += B) {
        if (record.matrix.data != nullptr) note(h, r, top, sweeps, record);
        chase_step<T, B>(lane_column<T, B>(scratch_, top), h, top + B < n_);
        if (top == r + 1) hand_down(top);
      }
    }
    for (Index lane = 0; lane < kLanes<T>; ++lane) {
      for (Index c = lane == 0 ? 0 : rounds + 1; c < rounds + span_ && place(c, lane) < n_; ++c)
        put_back(c, lane);
    }
  }

 private:
  static constexpr Index kColumn = 2 * B;
  static constexpr T kIdle = __builtin_inff();

  // Column c of a lane is this column of the band.
  [[nodiscard]] POWMAP_INLINE Index place(Index c, Index lane) const {
    return c + lane * (span_ - 1);
  }
  POWMAP_INLINE void fetch(Index c, Index lane) {
    POWMAP_UNROLL
    for (Index a = 0; a < kColumn; ++a)
      scratch_[(c * kColumn + a) * kLanes<T> + lane] = band_[place(c, lane) * kColumn + a];
  }
  POWMAP_INLINE void put_back(Index c, Index lane) {
    POWMAP_UNROLL
    for (Index a = 0; a < kColumn; ++a)
      band_[place(c, lane) * kColumn + a] = scratch_[(c * kColumn + a) * kLanes<T> + lane];
  }

  template <class Kept>
  POWMAP_INLINE void note(const LaneReflection<T, B>& h, Index round, Index top, Index sweeps,
                          Sweeps<Kept> record) const {
    for (Index lane = 0; lane < kLanes<T>; ++lane) {
      const Index sweep = round - lane;
      if (sweep < 0 || sweep >= sweeps || place(top, lane) >= n_) continue;
      Kept* const entry = reflections(record, sweep) + (place(top, lane) - sweep - 1);
      entry[0] = Kept(h.tau[lane]);
      POWMAP_UNROLL
      for (Index a = 1; a < B; ++a) entry[a] = Kept(h.v[a][lane]);
    }
  }

  // The first column of each stretch becomes the last of the stretch before it.
  POWMAP_INLINE void hand_down(Index first) {
    const Index last = first + span_ - 1;
    const Vec<T>* from = lane_column<T, B>(scratch_, first);
    Vec<T>* to = lane_column<T, B>(scratch_, last);
    POWMAP_UNROLL
    for (Index a = 0; a < kColumn; ++a) to[a] = shift_down(from[a], Vec<T>{});
    if (place(last, kLanes<T> - 1) < n_) fetch(last, kLanes<T> - 1);
  }

  T* band_;
  T* scratch_;
  Index n_;
  Index span_;
};

// Runs the first sweeps on n > 2 columns of 2b entries, and returns how many. It stops where the
// rest of the band fits into shorter stretches. They are recorded unless the record's data are
// null.
template <class T, class Kept>
Index chase_alone(T* band, Index n, T* scratch, Sweeps<Kept> record) {
  constexpr Index B = kWidth<Kept>;
  constexpr Index kBlock = Index{kLanes<T>} * B;  // columns that all lanes cover in a step
  const auto steps = greater<Index>(2, (n - 2) / kBlock + 1);
  const Index left_over = (n - 17 - n / 8) / kBlock * kBlock + 1;
  const Index sweeps = lesser(kMostSweeps, left_over < 2 * kBlock ? n - 2 : n - left_over);
  PipelinedChase<T, B>(band, n, steps, scratch).run(sweeps, record);
  return sweeps;
}

// Applies recorded sweeps, the last first, to columns of eigenvectors. A reflection commutes with
// those of later sweeps that are a step further on, so the sweeps can go down the rows together.
template <class T>
void undo_sweeps(Sweeps<T> record, Index count, Index width, Rows<T> vectors) {
  constexpr Index B = kWidth<T>;
  for (Index along = 0; along + 1 < vectors.count; along += B) {
    for (Index sweep = lesser(count, vectors.count - along - 1) - 1; sweep >= 0; --sweep) {
      const T* const entry = reflections(record, sweep) + along;
      __builtin_prefetch(entry + 2 * B);
      Vec<T> v[B];  // with τ in place of the leading 1
      POWMAP_UNROLL
      for (Index a = 0; a < B; ++a) v[a] = splat(entry[a]);
      T* x = vectors.data + (sweep + 1 + along) * vectors.stride;
      for (const T* const end = x + width; x < end; x += kLanes<T>) {
        Vec<T> sum[2] = {load(x), v[1] * load(x + vectors.stride)};
        POWMAP_UNROLL
        for (Index a = 2; a < B; ++a) sum[a % 2] += v[a] * load(x + a * vectors.stride);
        const Vec<T> change = (sum[0] + sum[1]) * v[0];
        store(x, load(x) - change);
        POWMAP_UNROLL
        for (Index a = 1; a < B; ++a)
          store(x + a * vectors.stride, load(x + a * vectors.stride) - v[a] * change);
      }
    }
  }
}

}  // namespace powmap::kernels::POWMAP_TARGET
