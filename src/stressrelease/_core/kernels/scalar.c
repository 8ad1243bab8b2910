#include "../kernel.h"
#include "../simd/scalar.h"

#define SR_KERNEL sr_kernel_scalar
#define SR_KERNEL_NAME "scalar"
#include "define.h"
