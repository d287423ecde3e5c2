// Compiles only if xla_abi.h agrees with XLA's c_api.h, which the test includes first.
#include "xla_abi.h"

using namespace nbpc::xla;

#define SAME(ours, field, theirs, their_field) \
  static_assert(offsetof(ours, field) == offsetof(theirs, their_field))

SAME(Version, minor_version, XLA_FFI_Api_Version, minor_version);
SAME(Metadata, traits, XLA_FFI_Metadata, traits);
SAME(MetadataExtension, base.type, XLA_FFI_Metadata_Extension, extension_base.type);
SAME(MetadataExtension, metadata, XLA_FFI_Metadata_Extension, metadata);
SAME(Buffer, type, XLA_FFI_Buffer, dtype);
SAME(Buffer, data, XLA_FFI_Buffer, data);
SAME(Buffer, rank, XLA_FFI_Buffer, rank);
SAME(Buffer, shape, XLA_FFI_Buffer, dims);
SAME(CallFrame, api, XLA_FFI_CallFrame, api);
SAME(CallFrame, operands.count, XLA_FFI_CallFrame, args.size);
SAME(CallFrame, operands.buffers, XLA_FFI_CallFrame, args.args);
SAME(CallFrame, results.buffers, XLA_FFI_CallFrame, rets.rets);
SAME(Registration, platform, XLA_FFI_Handler_Register_Args, platform);
SAME(Registration, execute, XLA_FFI_Handler_Register_Args, bundle.execute);
SAME(ErrorDescription, code, XLA_FFI_Error_Create_Args, errc);
SAME(Api, create_error, XLA_FFI_Api, XLA_FFI_Error_Create);
SAME(Api, register_handler, XLA_FFI_Api, XLA_FFI_Handler_Register);
static_assert(sizeof(Registration) >= sizeof(XLA_FFI_Handler_Register_Args));
static_assert(kS32 == XLA_FFI_DataType_S32 && kF32 == XLA_FFI_DataType_F32 && kC64 == XLA_FFI_DataType_C64);
static_assert(kMetadataExtension == XLA_FFI_Extension_Metadata);
static_assert(kInvalidArgument == XLA_FFI_Error_Code_INVALID_ARGUMENT);
static_assert(kResourceExhausted == XLA_FFI_Error_Code_RESOURCE_EXHAUSTED);
