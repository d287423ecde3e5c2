// setup.py compiles this file with the flags of its instruction set.
#include "kernels.h"

#include "../binding.h"
