// Offers kernels to XLA as custom calls. Include it after the definition of `kKernels`.
#pragma once

#include <utility>

#include "buffers.h"
#include "xla_abi.h"

namespace nbpc {

inline Buffers unpack(const xla::BufferList& list) {
  std::vector<Buffer> buffers;
  for (int64_t index = 0; index < list.count; ++index) {
    const xla::Buffer& buffer = *list.buffers[index];
    const Type type = buffer.type == xla::kS32   ? Type::kInt
                      : buffer.type == xla::kF32 ? Type::kFloat
                      : buffer.type == xla::kC64 ? Type::kComplex
                                                 : Type::kOther;
    buffers.push_back({type, buffer.data, {buffer.shape, buffer.shape + buffer.rank}});
  }
  return Buffers(std::move(buffers));
}

template <size_t Index>
void* handle(xla::CallFrame* frame) {
  if (frame->header.extension && frame->header.extension->type == xla::kMetadataExtension) {
    xla::Metadata& metadata = *reinterpret_cast<xla::MetadataExtension*>(frame->header.extension)->metadata;
    metadata.version = {{sizeof(xla::Version), nullptr}, 0, 1};
    metadata.traits = 0;
    return nullptr;
  }
  const auto fail = [&](const char* message, int code) {
    xla::ErrorDescription error{{sizeof error, nullptr}, message, code};
    return frame->api->create_error(&error);
  };
  try {
    Buffers operands = unpack(frame->operands), results = unpack(frame->results);
    kKernels[Index].run(operands, results);
    return nullptr;
  } catch (const std::bad_alloc&) {
    return fail("out of memory in a native kernel", xla::kResourceExhausted);
  } catch (const std::exception& error) {
    return fail(error.what(), xla::kInvalidArgument);
  }
}

template <size_t... Index>
bool register_all(const xla::Api& api, const std::string& prefix, std::index_sequence<Index...>) {
  const auto add = [&](const std::string& name, xla::Handler handler) {
    xla::Registration registration{};
    registration.header.size = sizeof registration;
    registration.name = {name.data(), name.size()};
    registration.platform = {"Host", 4};
    registration.execute = handler;
    return api.register_handler(&registration) == nullptr;
  };
  return (add(prefix + kKernels[Index].name, handle<Index>) && ...);
}

}  // namespace nbpc

#define NBPC_EXPORT extern "C" __attribute__((visibility("default")))

// Registers each kernel under `prefix` and its name. Returns 1 on success.
NBPC_EXPORT int nbpc_register(const nbpc::xla::Api* api, const char* prefix) {
  return api->version.major_version == 0 &&
         nbpc::register_all(*api, prefix, std::make_index_sequence<std::size(nbpc::kKernels)>());
}
