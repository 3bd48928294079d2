// The dispatch table of `analyze`. A block holds up to kPanelDepth rows of series, padded with
// zeros to whole tiles, and NaN is a gap. Panels are those of gram.hpp.
#pragma once

#include "table.hpp"

namespace powmap::kernels {

struct Complex {
  float re;
  float im;
};

struct Flips {
  const std::uint32_t* signs;  // bit t % 32 of entry (t / 32)·stride + k
  const float* leverage;       // of each row
  const float* inverse_share;  // of each series
};

// A row of series is (z − score·vector)·scales.
template <class T>
struct Deflated {
  Rows<const T> z;
  Index n;
  const double* weights;
  const double* scores;
  const T* vector;
  const T* scales;
};

template <class T>
struct MomentKernels {
  void (*stage_moments)(const Deflated<T>& rows, Index strip, T* panels, Index panel_size);
  void (*add_product)(const T* left, const T* right, Index depth, Index first, Index last,
                      Strips<T> sum);
};

struct AnalysisTable {
  MomentKernels<double> f64;
  MomentKernels<float> f32;
  void (*random_words)(Stream stream, Index count, std::uint32_t* out);
  void (*turn_strip)(const float* series, Rows<float> block);
  void (*flip)(Rows<const float> z, Index order, Flips flips, Rows<float> common);
  void (*find_market)(Rows<const float> block, Index order, const float* portfolio, float* market);
  void (*market_sums)(Rows<const float> block, Index order, const float* roots, const float* market,
                      float* sums);
  void (*stage_block)(Rows<const float> block, Index order, const float* roots, const float* market,
                      const float* betas, float* panel);
  void (*add_run_sums)(const float* strip, const float* roots, Index depth,
                       const std::uint8_t* runs, const Index* first_run, Index patterns,
                       float* sums);
  // fourier.hpp
  float* (*fourier)(float* rows, float* spare, Index length, const Complex* roots);
  void (*mix_mirrored)(const float* in, Index length, const Complex* factors,
                       const std::uint32_t* signs, int shift, float* out);
  void (*row_squares)(const float* rows, Index length, float* out);
};

namespace baseline {
extern const AnalysisTable kAnalysisTable;
}
namespace avx2 {
extern const AnalysisTable kAnalysisTable;
}
namespace avx512 {
extern const AnalysisTable kAnalysisTable;
}

}  // namespace powmap::kernels
