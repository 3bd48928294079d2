// The mean absolute difference of every two rows, over the entries that both have.
#include <algorithm>
#include <bitset>
#include <cmath>
#include <numeric>
#include <vector>

#include "powmap/detail/core.hpp"
#include "runtime/dispatch.hpp"
#include "runtime/errors.hpp"
#include "runtime/team.hpp"

namespace powmap::detail {
namespace {

constexpr Index kBlockRows = 48;
template <class T>
constexpr Index kPiece = 3072 / sizeof(T);  // of a row, so that two blocks stay in cache

// Which entries each piece of each row has.
template <class T>
class Presence {
 public:
  Presence(const T* data, Index count, Index length, Team& team)
      : count_(count),
        length_(length),
        known_(ceil_div(length, kPiece<T>) * count),
        masks_(known_.size()) {
    team.for_ranges(count, 1 + kBlockRows * kPiece<T> / length, [&](Index first, Index last, int) {
      for (Index row = first; row < last; ++row) {
        for (Index k = 0; k < length; k += kPiece<T>) survey(data + row * length + k, row, k);
      }
    });
  }

  // Of the piece that starts at entry k.
  [[nodiscard]] Index size(Index k) const { return std::min(kPiece<T>, length_ - k); }

  // The entries that some rows have in all.
  [[nodiscard]] Index known(Index first, Index rows, Index k) const {
    const auto begin = known_.begin() + place(first, k);
    return std::accumulate(begin, begin + rows, Index{0});
  }

  [[nodiscard]] Index shared(Index row, Index other, Index k) const {
    const Index a = place(row, k);
    const Index b = place(other, k);
    if (std::max(known_[a], known_[b]) == size(k)) return std::min(known_[a], known_[b]);
    return Index((masks_[a] & masks_[b]).count());
  }

 private:
  [[nodiscard]] Index place(Index row, Index k) const { return k / kPiece<T> * count_ + row; }

  void survey(const T* piece, Index row, Index k) {
    T low = 0;
    T high = 0;
    known_[place(row, k)] = size(k);
    if (typed_table<T>().ranges(piece, size(k), 1, 1, size(k), &low, &high)) return;
    auto& mask = masks_[place(row, k)];
    for (Index i = 0; i < size(k); ++i) {
      if (std::isnan(piece[i])) continue;
      if (std::isinf(piece[i]))
        refuse("There is an infinity in row ", row, ". Make it a gap (NaN).");
      mask[i] = true;
    }
    known_[place(row, k)] = Index(mask.count());
  }

  Index count_;
  Index length_;
  std::vector<Index> known_;
  std::vector<std::bitset<kPiece<T>>> masks_;  // only of pieces with gaps
};

}  // namespace

template <class T>
void distances(const T* data, Index count, Index length, double* out, const Control& control) {
  require_at_least("The number of entries in a row", length, 1);
  Job job(control);
  Team team(job, job.threads_for(2 * double(count) * double(count) * double(length)));
  const auto& kernel = typed_table<T>();
  const Presence<T> presence(data, count, length, team);
  const Index blocks = ceil_div(count, kBlockRows);
  team.for_each(blocks * blocks, [&](Index task, int) {
    const Index top = task / blocks * kBlockRows;
    const Index left = task % blocks * kBlockRows;
    if (left > top) return;
    const Index rows = std::min(kBlockRows, count - top);
    const Index columns = std::min(kBlockRows, count - left);
    std::vector<double> sums(rows * columns);
    std::vector<Index> counts(sums.size());
    Index common = 0;  // entries of the pieces in which both blocks are whole
    for (Index k = 0; k < length; k += kPiece<T>) {
      team.checkpoint();
      const Index down = presence.known(top, rows, k);
      const Index across = presence.known(left, columns, k);
      if (down == 0 || across == 0) continue;
      const bool whole = down + across == (rows + columns) * presence.size(k);
      (whole ? kernel.add_distances : kernel.add_shared_distances)(
          {data + top * length + k, rows, length}, {data + left * length + k, columns, length},
          presence.size(k), sums.data(), columns);
      if (whole) common += presence.size(k);
      for (Index i = 0; i < rows && !whole; ++i) {
        for (Index j = 0; j < columns; ++j)
          counts[i * columns + j] += presence.shared(top + i, left + j, k);
      }
    }
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < columns; ++j) {
        const double mean = sums[i * columns + j] / double(common + counts[i * columns + j]);
        if (std::isinf(mean))
          refuse("A distance overflows float", 8 * sizeof(T), ". Scale the rows down.");
        out[(top + i) * count + left + j] = out[(left + j) * count + top + i] = mean;
      }
    }
    team.advance(2 / (double(blocks) * double(blocks + 1)));
  });
}

template void distances(const double*, Index, Index, double*, const Control&);
template void distances(const float*, Index, Index, double*, const Control&);

}  // namespace powmap::detail
