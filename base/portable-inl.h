// Goes before the code of each Highway target, and so has no include guard.
//
// On x86 the portable target is the baseline, comes last, and serves only CPUs without SSE4. At -O3
// GCC unrolls every emulated vector, which takes as long as the three real targets together.
#include <hwy/detect_targets.h>

#if HWY_ARCH_X86 && HWY_COMPILER_GCC_ACTUAL && HWY_TARGET == HWY_EMU128 && defined(NDEBUG)
#pragma GCC optimize("O2")
#endif
