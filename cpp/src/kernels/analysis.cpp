// Compiled once per instruction set, with POWMAP_TARGET naming the namespace.
#include "analysis.hpp"

#include "fourier.hpp"
#include "products.hpp"
#include "random.hpp"

namespace powmap::kernels::POWMAP_TARGET {
namespace {

using Floats = Vec<float>;
constexpr Index kStep = kLanes<float>;
constexpr Index kB = kWidth<float>;

// NOLINTNEXTLINE(misc-redundant-expression): it finds NaN
POWMAP_INLINE Floats where_present(Floats x, Floats value) { return x == x ? value : Floats{}; }

// Puts w·z, w·z² and w·z³ of one strip into three panels.
template <class T>
void stage_moments(const Deflated<T>& rows, Index strip, T* panels, Index panel_size) {
  const Index left = strip * kWidth<T>;
  const auto columns = lesser<Index>(kWidth<T>, rows.n - left);
  const auto padded = [columns](const T* from) {
    Row<T> row{};
    if (columns == kWidth<T>) {
      __builtin_memcpy(&row, from, sizeof row);
    } else {
      __builtin_memcpy(&row, from, columns * sizeof(T));
    }
    return row;
  };
  const Row<T> vector = padded(rows.vector + left);
  const Row<T> scales = padded(rows.scales + left);
  for (Index t = 0; t < (rows.z.count + 3) / 4 * 4; ++t) {
    Row<T> z{};
    Row<T> term{};
    if (t < rows.z.count) {
      z = (padded(rows.z.data + t * rows.z.stride + left) - vector * T(rows.scores[t])) * scales;
      term = z * T(rows.weights[t]);
    }
    for (Index power = 0; power < 3; ++power, term = term * z)
      as_rows(panels + power * panel_size)[strip * (kPanelDepth + 1) + t] = term;
  }
}

// Adds leftᵀ·right to the block rows first ≤ i < last of `sum`, as `gram` adds a square.
template <class T>
void add_product(const T* left, const T* right, Index depth, Index first, Index last,
                 Strips<T> sum) {
  const auto series = [](const T* panel, Index j) {
    return as_rows(panel) + j * (kPanelDepth + 1);
  };
  for (Index j = 0; j < last; j += kAbreast<T>) {
    const Index other = lesser(j + kAbreast<T>, last) - 1;
    Row<T>* const out[] = {strip(sum, j), strip(sum, other)};
    const Row<T>* const across[] = {series(right, j), series(right, other)};
    for (Index i = greater(first, j); i < last; ++i) {
      if (i == j) {
        add_inner_product<1>(out, i * kWidth<T>, series(left, i), across, depth);
      } else {
        add_inner_product<kAbreast<T>>(out, i * kWidth<T>, series(left, i), across, depth);
      }
    }
  }
}

// Fills whole blocks of 2·kRandomBlock words, alike for any vector width.
void random_words(Stream stream, Index count, std::uint32_t* out) {
  constexpr Index kCounters = kRandomBlock / 2;
  for (Index block = 0; block * 4 < count; block += kCounters) {
    for (Index i = 0; i < kCounters; i += kLanes<double>) {
      const RandomBits random = philox(stream, block + i);
      __builtin_memcpy(out + 4 * block + 2 * i, &random.first, sizeof random.first);
      __builtin_memcpy(out + 4 * block + 2 * (i + kCounters), &random.second, sizeof random.second);
    }
  }
}

// Makes a strip of a block from its series, each of which takes kPanelDepth entries.
void turn_strip(const float* series, Rows<float> block) {
  for (Index t = 0; t < block.count; t += kB)
    transpose(series + t, kPanelDepth, block.data + t * block.stride, block.stride);
}

// Turns the common part of one stretch into a copy of z. Each series' exposure is fitted again,
// since a drifting beta is no new factor. Each residual gets a random sign, and gets back what the
// fit took from it by chance.
void flip(Rows<const float> z, Index order, Flips flips, Rows<float> common) {
  Floats inflation[kPanelDepth];
  Floats inverse_share = splat(-1.0F);
  for (Index k = 0; k < order; k += kStep) {
    if (any(load(flips.inverse_share + k) != inverse_share)) {
      inverse_share = load(flips.inverse_share + k);
      for (Index t = 0; t < z.count; ++t)
        inflation[t] = 1 / sqrt(1 - lesser(inverse_share * flips.leverage[t], splat(0.5F)));
    }
    Floats squares{};
    Floats products{};
    for (Index t = 0; t < z.count; ++t) {
      const Floats x = load(z.data + t * z.stride + k);
      const Floats part = load(common.data + t * common.stride + k);
      squares += where_present(x, part) * part;
      products += where_present(x, x) * part;
    }
    const Floats exposure = products / greater(squares, splat(1e-30F));
    Bits<float> signs{};
    for (Index t = 0; t < z.count; ++t, signs <<= 1) {
      if (t % 32 == 0) signs = load(flips.signs + t / 32 * z.stride + k);
      float* const place = common.data + t * common.stride + k;
      const Floats part = exposure * load(place);
      const Floats rest = (load(z.data + t * z.stride + k) - part) * inflation[t];
      store(place, part + from_bits<float>(bits(rest) ^ (signs & kSignBit<float>)));
    }
  }
}

// Each row's market comes from the series that it has.
void find_market(Rows<const float> block, Index order, const float* portfolio, float* market) {
  for (Index t = 0; t < block.count; ++t) {
    Floats sum{};
    Floats squares{};
    for (Index k = 0; k < order; k += kStep) {
      const Floats x = load(block.data + t * block.stride + k);
      const Floats holding = load(portfolio + k);
      sum += where_present(x, x) * holding;
      squares += where_present(x, holding) * holding;
    }
    market[t] = total(sum) / greater(total(squares), 1e-30F);
  }
}

// Four rows of `order` sums, each over the rows of its series: of w, w·m², w·m·x and w·x².
void market_sums(Rows<const float> block, Index order, const float* roots, const float* market,
                 float* sums) {
  for (Index k = 0; k < order; k += kStep) {
    Floats sum[4] = {};
    for (Index t = 0; t < block.count; ++t) {
      const Floats value = load(block.data + t * block.stride + k);
      const Floats root = where_present(value, splat(roots[t]));
      const Floats x = where_present(value, value) * root;
      const Floats m = root * market[t];
      sum[0] += root * root;
      sum[1] += m * m;
      sum[2] += m * x;
      sum[3] += x * x;
    }
    for (Index i = 0; i < 4; ++i) store(sums + i * order + k, sum[i]);
  }
}

// The panel gets √w·(x − β·m), with zeros in the gaps and up to a multiple of 4 rows.
void stage_block(Rows<const float> block, Index order, const float* roots, const float* market,
                 const float* betas, float* panel) {
  for (Index k = 0; k < order; k += kStep) {
    float* const column = panel + k / kB * kB * (kPanelDepth + 1) + k % kB;
    const Floats beta = load(betas + k);
    for (Index t = 0; t < block.count; ++t) {
      const Floats x = load(block.data + t * block.stride + k);
      store(column + t * kB, where_present(x, (x - beta * market[t]) * roots[t]));
    }
    for (Index t = block.count; t % 4 != 0; ++t) store(column + t * kB, Floats{});
  }
}

// Adds Σ w·x and Σ w·x² of one strip of a panel, over the runs of each pattern, to that pattern's
// two rows of `sums`. They are differences of running sums.
void add_run_sums(const float* strip, const float* roots, Index depth, const std::uint8_t* runs,
                  const Index* first_run, Index patterns, float* sums) {
  Row<float> running[kPanelDepth + 1][2];
  Row<float> values = running[0][0] = Row<float>{};
  Row<float> squares = running[0][1] = Row<float>{};
  for (Index t = 0; t < depth; ++t) {
    const Row<float> y = as_rows(strip)[t];
    running[t + 1][0] = values = values + y * roots[t];
    running[t + 1][1] = squares = squares + y * y;
  }
  for (Index p = 0; p < patterns; ++p) {
    values = squares = Row<float>{};
    for (Index i = first_run[p]; i < first_run[p + 1]; ++i) {
      values = values + (running[runs[2 * i + 1]][0] - running[runs[2 * i]][0]);
      squares = squares + (running[runs[2 * i + 1]][1] - running[runs[2 * i]][1]);
    }
    Row<float>* const sum = as_rows(sums) + 2 * p;
    sum[0] = sum[0] + values;
    sum[1] = sum[1] + squares;
  }
}

}  // namespace

const AnalysisTable kAnalysisTable = {
    {stage_moments<double>, add_product<double>},
    {stage_moments<float>, add_product<float>},
    random_words,
    turn_strip,
    flip,
    find_market,
    market_sums,
    stage_block,
    add_run_sums,
    fourier,
    mix_mirrored,
    row_squares,
};

}  // namespace powmap::kernels::POWMAP_TARGET
