// The random streams of copies of the data. They follow those of the models, so that no copy shares
// numbers with a simulation.
#pragma once

#include <cstdint>

namespace powmap::detail {

enum CopyPurpose : std::uint8_t { kShuffle = 16, kTurn, kFactors, kSigns, kResiduals, kImputation };

}  // namespace powmap::detail
