// The C interface to the kernels.
#include <cstdio>

#include "parallel.h"
#include "settings.h"

namespace nbpc {

static Buffers from_arrays(const nbpc_array* arrays, int count) {
  std::vector<Buffer> buffers;
  for (const nbpc_array* array = arrays; array < arrays + count; ++array) {
    setting(array->type, NBPC_INT32, NBPC_COMPLEX64, "an array has an unknown type");
    setting(array->rank, 0, 8, "an array has too many axes");
    buffers.push_back(
        {static_cast<Type>(array->type), array->data, {array->shape, array->shape + array->rank}});
    for (int64_t length : buffers.back().shape) require(length >= 0, "an array has a negative length");
  }
  return Buffers(std::move(buffers));
}

}  // namespace nbpc

int nbpc_call(const char* text, const nbpc_array* operands, int num_operands, const nbpc_array* results,
              int num_results, char* message, size_t message_size) {
  const auto fail = [&](int status, const char* cause) {
    std::snprintf(message, message_size, "%s", cause);
    return status;
  };
  try {
    const nbpc::Settings settings(text);
    nbpc::Buffers in = nbpc::from_arrays(operands, num_operands),
                  out = nbpc::from_arrays(results, num_results);
    nbpc::Kernel::named(settings, "kernel")(settings, in, out);
    return NBPC_OK;
  } catch (const std::bad_alloc&) {
    return fail(NBPC_OUT_OF_MEMORY, "out of memory in a native kernel");
  } catch (const std::logic_error& error) {
    return fail(NBPC_INVALID, error.what());
  } catch (const std::exception& error) {
    return fail(NBPC_STOPPED, error.what());
  }
}

void nbpc_set_threads(int threads) { nbpc::thread_limit = std::clamp(threads, 1, 4096); }

int64_t nbpc_frames_done() { return nbpc::frames_done; }

void nbpc_interrupt() { ++nbpc::interruptions; }
