// The library that runs on any processor, and says which of the others may be loaded.
#include "kernels.h"

#include "binding.h"

// 2 for AVX-512, 1 for AVX2, else 0.
NBPC_EXPORT int nbpc_processor_level() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 2 : 1;
#else
  return 0;
#endif
}
