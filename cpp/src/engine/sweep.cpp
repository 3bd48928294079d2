#include "engine/sweep.hpp"

#include <algorithm>
#include <cmath>

#include "matrices/power_map.hpp"
#include "runtime/batch.hpp"

namespace powmap::detail {
namespace {

constexpr double kLargeFlops = 5e9;  // from here on, a few threads share a matrix at little loss

template <class T>
struct Workspace {
  Workspace(const MatrixSource<T>& source, const std::vector<MatrixMeasure<T>>& measures,
            Index expected)
      : sampler(source.sampler()) {
    for (const auto& measure : measures) readers.push_back(measure.reader(expected));
  }

  typename MatrixSource<T>::Sampler sampler;
  std::vector<typename MatrixMeasure<T>::Reader> readers;
  Index held = -1;  // the member in `sample`
  SampleMatrix<T> sample;
};

}  // namespace

template <class T>
T MappedMatrix<T>::write(const Symmetric<T>& out, Team& team) const {
  T largest = 0;
  if (sample.strips == nullptr) {
    largest = read_symmetric<T>({sample.dense, 1, sample.n}, 0, &out, team);
  } else {  // in a matrix of products, it lies on the diagonal
    for (Index k = 0; k < sample.n; ++k) largest = std::max(largest, sample.strips->diagonal(k));
  }
  const T bound = mapped_bound(largest, q);
  const Symmetric<T>& in = sample.strips == nullptr ? out : *sample.strips;
  map_entries(in.data(), out.data(), out.size(), q, 0, team);
  return bound;
}

template <class T>
void sweep(const MatrixSource<T>& source, const std::vector<double>& q,
           const std::vector<MatrixMeasure<T>>& measures, const std::vector<T*>& out, Job& job) {
  const auto powers = Index(q.size());
  const Index slots = source.count * powers;
  if (slots == 0) return;
  Cost reading{0, 0};
  double result_bytes = 0;
  for (const auto& measure : measures) {
    reading = {reading.flops + measure.cost.flops, reading.bytes + measure.cost.bytes};
    result_bytes += double(slots) * double(measure.width) * sizeof(T);
  }
  const double flops = double(source.count) * source.cost.flops + double(slots) * reading.flops;
  const double bytes = source.cost.bytes + reading.bytes;

  // Where making a matrix is most of the work, one worker takes all its powers.
  const bool splittable = source.cost.flops < reading.flops;
  Index abreast = splittable ? slots : source.count;
  if (source.share_large && flops >= kLargeFlops * double(source.count)) {
    const Index teams = ceil_div(job.threads_for(flops), 4);
    abreast = std::min(abreast, std::clamp<Index>(Index(0x1p30 / bytes), 1, teams));
  }
  Batch<Workspace<T>> batch(job, {abreast, flops / double(abreast), bytes, result_bytes}, 1);

  // The last round of matrices is dealt out power by power, so that the workers finish together.
  const Index whole =
      source.count - (splittable ? std::min<Index>(source.count, batch.workers()) : 0);
  const auto task = [&](Index i, Workspace<T>& work, Team& team) {
    const Index first = i < whole ? i * powers : whole * powers + (i - whole);
    if (work.held != first / powers) {
      work.held = first / powers;
      team.set_share(source.cost.flops / flops);
      work.sample = work.sampler(work.held, team);
    }
    if (work.sample.n == 0) return;
    for (Index slot = first; slot < first + (i < whole ? powers : 1); ++slot) {
      MappedMatrix<T> mapped{work.sample, q[slot % powers], work.held, slot};
      for (size_t m = 0; m < measures.size(); ++m) {
        const Index width = measures[m].width;
        team.set_share(measures[m].cost.flops / flops);
        work.readers[m].read(mapped, width > 0 ? out[m] + slot * width : nullptr, team);
      }
    }
  };
  batch.run(whole + (source.count - whole) * powers, task, source, measures,
            slots / batch.workers());
  batch.finish([](Workspace<T>& work, Team& team) {
    for (const auto& reader : work.readers) {
      if (reader.flush) reader.flush(team);
    }
  });
}

template struct MappedMatrix<double>;
template struct MappedMatrix<float>;
template void sweep(const MatrixSource<double>&, const std::vector<double>&,
                    const std::vector<MatrixMeasure<double>>&, const std::vector<double*>&, Job&);
template void sweep(const MatrixSource<float>&, const std::vector<double>&,
                    const std::vector<MatrixMeasure<float>>&, const std::vector<float*>&, Job&);

}  // namespace powmap::detail
