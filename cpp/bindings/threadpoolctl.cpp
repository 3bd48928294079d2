// threadpoolctl knows a library by an exported C function. See powmap/_system/threadpoolctl.py.
#include "runtime/limits.hpp"

#ifdef _WIN32
#define POWMAP_EXPORT extern "C" __declspec(dllexport)
#else
#define POWMAP_EXPORT extern "C" __attribute__((visibility("default")))
#endif

POWMAP_EXPORT void powmap_set_num_threads(int threads) {
  powmap::detail::set_default_threads(threads);
}
