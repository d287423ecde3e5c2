// The XLA interface to the kernels: one custom call that passes everything on to the C interface. This small
// library runs on any processor, so a stored graph names no instruction set.
#include <atomic>
#include <string>
#include <vector>

#include "nbpc.h"
#include "xla_abi.h"

namespace nbpc::xla {

static std::atomic<decltype(&nbpc_call)> c_interface;

static std::vector<nbpc_array> arrays(const BufferList& list) {
  std::vector<nbpc_array> arrays;
  for (int64_t index = 0; index < list.count; ++index) {
    const Buffer& buffer = *list.buffers[index];
    const int type = buffer.type == kS32   ? NBPC_INT32
                     : buffer.type == kF32 ? NBPC_FLOAT32
                     : buffer.type == kC64 ? NBPC_COMPLEX64
                                           : -1;
    arrays.push_back({type, static_cast<int32_t>(buffer.rank), buffer.shape, buffer.data});
  }
  return arrays;
}

// The first operand holds the settings, a character in each integer.
static void* handle(CallFrame* frame) {
  if (frame->header.extension && frame->header.extension->type == kMetadataExtension) {
    Metadata& metadata = *reinterpret_cast<MetadataExtension*>(frame->header.extension)->metadata;
    metadata.version = {{sizeof(Version), nullptr}, 0, 1};
    metadata.traits = 0;
    return nullptr;
  }
  const std::vector<nbpc_array> in = arrays(frame->operands), out = arrays(frame->results);
  char message[256] = "the settings are missing";
  int status = NBPC_INVALID;
  if (!in.empty() && in[0].type == NBPC_INT32 && in[0].rank == 1) {
    const int32_t* text = static_cast<const int32_t*>(in[0].data);
    status = c_interface.load()(std::string(text, text + in[0].shape[0]).c_str(), in.data() + 1,
                                static_cast<int>(in.size()) - 1, out.data(), static_cast<int>(out.size()),
                                message, sizeof message);
  }
  ErrorDescription error{
      {sizeof error, nullptr}, message, status == NBPC_OUT_OF_MEMORY ? kResourceExhausted : kInvalidArgument};
  return status == NBPC_OK ? nullptr : frame->api->create_error(&error);
}

}  // namespace nbpc::xla

// Chooses the library that the custom call runs.
NBPC_EXPORT void nbpc_use(decltype(&nbpc_call) c_interface) { nbpc::xla::c_interface = c_interface; }

// Returns 1 on success.
NBPC_EXPORT int nbpc_register(const nbpc::xla::Api* api, const char* name) {
  nbpc::xla::Registration registration{};
  registration.header.size = sizeof registration;
  registration.name = {name, std::char_traits<char>::length(name)};
  registration.platform = {"Host", 4};
  registration.execute = nbpc::xla::handle;
  return api->version.major_version == 0 && api->register_handler(&registration) == nullptr;
}

// Which libraries may be loaded: 2 for AVX-512, 1 for AVX2, else 0.
NBPC_EXPORT int nbpc_processor_level() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 2 : 1;
#else
  return 0;
#endif
}
