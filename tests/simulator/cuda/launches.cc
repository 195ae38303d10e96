// The calls that register and launch kernels. Those that start with two underscores are made by the
// host code that nvcc generates, and are declared in the toolkit's crt/ headers.
#include <algorithm>
#include <cstring>

#include "tests/simulator/cuda/machine.h"
#include "tests/simulator/ptx/warp.h"

namespace lanezip::simulator {
namespace {

// What nvcc hands to __cudaRegisterFatBinary(), as in fatbinary_section.h.
struct FatBinaryWrapper {
  int magic;
  int version;
  const char* data;
};

// The container is not documented. It is a header and a list of images, each with a header of its
// own.
struct FatBinaryHeader {
  uint32_t magic;
  uint16_t version;
  uint16_t header_size;
  uint64_t size;
};

struct ImageHeader {
  uint16_t kind;  // 1 is PTX, and 2 machine code
  uint16_t version;
  uint32_t header_size;
  uint64_t size;
};

// Compressed PTX has no such line, and gives 0.
int target_of(std::string_view ptx) {
  constexpr std::string_view kDirective = "\n.target sm_";
  const size_t at = ptx.find(kDirective);
  return at == std::string_view::npos ? 0 : std::atoi(ptx.data() + at + kDirective.size());
}

void add_text(Binary& binary, std::string_view ptx) {
  ptx = ptx.substr(0, ptx.find('\0'));
  if (const int target = target_of(ptx); target != 0) binary.texts[target] = ptx;
}

struct Configuration {
  dim3 grid;
  dim3 block;
  size_t dynamic_shared = 0;
  cudaStream_t stream = nullptr;
};

// Between <<<...>>> and the call of the kernel's stub, whose arguments may launch kernels too.
thread_local std::array<Configuration, 8> configurations;
thread_local size_t configuration_count = 0;

struct Loaded {
  Function& function;
  const Kernel& kernel;
  int architecture;
  const Card& card;
  size_t dynamic_shared_limit;
};

Loaded load_function(Machine& state, const void* host_function) {
  const Context& context = state.current();
  const auto found = state.functions.find(host_function);
  if (found == state.functions.end())
    state.fault(cudaErrorInvalidDeviceFunction, "an unknown kernel is used");
  Function& function = found->second;
  const Card& card = state.card(context.card);
  const auto [architecture, module] = module_for(state, *function.binary, card);
  const Kernel* kernel = module->kernel(function.name);
  if (kernel == nullptr)
    state.fault(cudaErrorInvalidDeviceFunction, "the PTX has no kernel " + function.name);
  if (function.short_name.empty()) function.short_name = shorten_kernel_name(function.name);
  const auto raised = context.dynamic_shared_limits.find(host_function);
  const size_t limit =
      raised != context.dynamic_shared_limits.end()
          ? raised->second
          : kDefaultSharedPerBlock - std::min(kDefaultSharedPerBlock, kernel->shared_bytes);
  return {function, *kernel, architecture, card, limit};
}

void check_limits(Machine& state, const Loaded& loaded, const Configuration& configuration) {
  const auto require = [&](bool holds, cudaError_t status, const char* what, uint64_t amount) {
    if (holds) return;
    state.fault(status, loaded.function.short_name + ": a launch past the card's limits: " +
                            std::to_string(amount) + " " + what);
  };
  const auto within = [&](uint64_t amount, uint64_t most, const char* what) {
    require(amount >= 1 && amount <= most, cudaErrorInvalidConfiguration, what, amount);
  };
  const Kernel& kernel = loaded.kernel;
  const dim3 block = configuration.block;
  const uint64_t threads = uint64_t{block.x} * block.y * block.z;
  within(configuration.grid.x, 0x7fffffff, "blocks along x");
  within(configuration.grid.y, 65535, "blocks along y");
  within(configuration.grid.z, 65535, "blocks along z");
  within(block.z, 64, "threads along z");
  within(threads, std::min(kernel.max_threads, 1024U), "threads a block");
  require(kernel.required_threads == 0 || kernel.required_threads == threads,
          cudaErrorInvalidConfiguration, "threads a block", threads);
  require(kernel.shared_bytes <= kDefaultSharedPerBlock, cudaErrorInvalidValue,
          "bytes of static shared memory", kernel.shared_bytes);
  require(configuration.dynamic_shared <= loaded.dynamic_shared_limit, cudaErrorInvalidValue,
          "bytes of dynamic shared memory", configuration.dynamic_shared);
}

void run_launch(Machine& state, Launch& launch, LaunchCounts counts) {
  if (state.card(counts.card).broken) throw Failure{cudaErrorLaunchFailure};
  if (state.settings.lost_launch-- == 0) return;
  try {
    if (!launch.kernel->error.empty()) reject(launch.kernel->error);
    if (launch.memory != nullptr) run_grid(launch);
  } catch (const Fault& fault) {
    throw Fault(fault.kind, counts.kernel + ", " + fault.what());
  }
  counts.warp_instructions = launch.warp_instructions;
  counts.sectors = launch.sectors;
  counts.longest_warp = launch.longest_warp;
  counts.dependent_loads = launch.dependent_loads;
  state.counts.launches.push_back(std::move(counts));
}

int warps_in(int threads) {
  return (threads + kLanes - 1) / kLanes;
}

// On one SM. Registers may allow fewer.
int resident_blocks(const Loaded& loaded, int threads, size_t dynamic_shared) {
  const Card& card = loaded.card;
  const size_t shared =
      loaded.kernel.shared_bytes + dynamic_shared + reserved_shared_per_block(card);
  return std::min({card.blocks_per_multiprocessor,
                   card.threads_per_multiprocessor / kLanes / warps_in(threads),
                   static_cast<int>(card.shared_per_multiprocessor / std::max<size_t>(shared, 1))});
}

void enqueue_launch(Machine& state, const void* function, const Configuration& configuration,
                    void** arguments) {
  const Context& context = state.current();
  const Loaded loaded = load_function(state, function);
  const std::shared_ptr<Stream> stream = state.stream_for(configuration.stream);
  if (stream->context != context.handle) {
    state.fault(cudaErrorInvalidResourceHandle,
                loaded.function.short_name + ": a launch on a stream of another context");
  }
  check_limits(state, loaded, configuration);
  const dim3 grid = configuration.grid;
  const dim3 block = configuration.block;
  Launch launch;
  launch.kernel = &loaded.kernel;
  launch.grid = {grid.x, grid.y, grid.z};
  launch.block = {block.x, block.y, block.z};
  launch.dynamic_shared = configuration.dynamic_shared;
  launch.memory = state.settings.skip_launches ? nullptr : &state.memory;
  launch.races = state.settings.check_races ? &state.races : nullptr;
  launch.context = context.handle;
  launch.shuffle = state.settings.shuffle;
  launch.counts_loads = state.settings.counts_loads;
  launch.warp_budget = state.settings.warp_budget;
  launch.parameters.resize(loaded.kernel.parameter_bytes);
  for (const Parameter& parameter : loaded.kernel.parameters) {
    std::memcpy(&launch.parameters[parameter.offset], *arguments++, parameter.size);
  }
  LaunchCounts counts{loaded.function.short_name, context.card, uint64_t{grid.x} * grid.y * grid.z,
                      block.x * block.y * block.z};
  const int threads = static_cast<int>(counts.threads_per_block);
  counts.warps_for_each_sm =
      warps_in(threads) *
      std::min<double>(static_cast<double>(counts.blocks) / loaded.card.multiprocessors,
                       resident_blocks(loaded, threads, launch.dynamic_shared));
  state.enqueue(stream, [&state, launch, counts]() mutable { run_launch(state, launch, counts); });
}

}  // namespace

std::pair<int, Module*> module_for(Machine& state, Binary& binary, const Card& card) {
  if (binary.texts.empty()) {
    state.fault(cudaErrorNoKernelImageForDevice, "the program holds no uncompressed PTX");
  }
  auto after = binary.texts.upper_bound(card.capability);
  if (after == binary.texts.begin()) throw Failure{cudaErrorNoKernelImageForDevice};
  const auto& [architecture, text] = *--after;
  return {architecture,
          &binary.modules.try_emplace(architecture, text, state.memory).first->second};
}

const void* load_kernel(std::string ptx, const std::string& name) {
  Machine& state = machine();
  const std::lock_guard lock(state.mutex);
  Binary& binary = state.binaries.emplace_back();
  binary.owned_text = std::move(ptx);
  add_text(binary, binary.owned_text);
  state.functions[&binary] = {&binary, name, ""};
  return &binary;
}

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): nvcc chose the names.
extern "C" {

void** __cudaRegisterFatBinary(void* wrapper) {
  const std::lock_guard lock(machine().mutex);
  Binary& binary = machine().binaries.emplace_back();
  const char* at = static_cast<const FatBinaryWrapper*>(wrapper)->data;
  FatBinaryHeader header{};
  std::memcpy(&header, at, sizeof(header));
  at += header.header_size;
  for (const char* end = at + header.size; at < end;) {
    ImageHeader image{};
    std::memcpy(&image, at, sizeof(image));
    if (image.kind == 1) add_text(binary, {at + image.header_size, image.size});
    at += image.header_size + image.size;
  }
  return reinterpret_cast<void**>(&binary);
}

// A binary is ready as soon as it is registered, and stays until the process ends.
void __cudaRegisterFatBinaryEnd(void** /*binary*/) {}
void __cudaUnregisterFatBinary(void** /*binary*/) {}
char __cudaInitModule(void** /*binary*/) {
  return 1;
}

void __cudaRegisterFunction(void** binary, const char* host_function, char* /*device_function*/,
                            const char* name, int /*thread_limit*/, uint3* /*thread*/,
                            uint3* /*block*/, dim3* /*block_size*/, dim3* /*grid_size*/,
                            int* /*warp_size*/) {
  const std::lock_guard lock(machine().mutex);
  machine().functions.try_emplace(host_function,
                                  Function{reinterpret_cast<Binary*>(binary), name, ""});
}

void __cudaRegisterVar(void** binary, char* host_variable, char* /*device_address*/,
                       const char* name, int /*is_extern*/, size_t /*size*/, int /*is_constant*/,
                       int /*is_global*/) {
  const std::lock_guard lock(machine().mutex);
  machine().variables.try_emplace(host_variable,
                                  Function{reinterpret_cast<Binary*>(binary), name, ""});
}

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, size_t dynamic_shared,
                                     cudaStream_t stream) {
  configurations.at(configuration_count++) = {grid, block, dynamic_shared, stream};
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, size_t* dynamic_shared,
                                       void* stream) {
  if (configuration_count == 0) return cudaErrorMissingConfiguration;
  const Configuration& configuration = configurations[--configuration_count];
  *grid = configuration.grid;
  *block = configuration.block;
  *dynamic_shared = configuration.dynamic_shared;
  *static_cast<cudaStream_t*>(stream) = configuration.stream;
  return cudaSuccess;
}

cudaError_t __cudaGetKernel(cudaKernel_t* kernel, const void* function) {
  *kernel = static_cast<cudaKernel_t>(const_cast<void*>(function));
  return cudaSuccess;
}

cudaError_t __cudaLaunchKernel(cudaKernel_t kernel, dim3 grid, dim3 block, void** arguments,
                               size_t dynamic_shared, cudaStream_t stream) {
  return cudaLaunchKernel(kernel, grid, block, arguments, dynamic_shared, stream);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

cudaError_t cudaLaunchKernel(const void* function, dim3 grid, dim3 block, void** arguments,
                             size_t dynamic_shared, cudaStream_t stream) {
  return runtime_call([&](Machine& state) {
    enqueue_launch(state, function, {grid, block, dynamic_shared, stream}, arguments);
  });
}

// CUB allows a kernel to overlap the one before it, which need not happen.
cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* config, const void* function,
                                void** arguments) {
  return runtime_call([&](Machine& state) {
    for (unsigned i = 0; i < config->numAttrs; ++i) {
      if (config->attrs[i].id == cudaLaunchAttributeProgrammaticStreamSerialization) continue;
      state.fault(cudaErrorNotSupported, "a launch attribute is not simulated");
    }
    enqueue_launch(state, function,
                   {config->gridDim, config->blockDim, config->dynamicSmemBytes, config->stream},
                   arguments);
  });
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* function) {
  return runtime_call([&](Machine& state) {
    const Loaded loaded = load_function(state, function);
    *attributes = {};
    attributes->ptxVersion = loaded.architecture;
    attributes->binaryVersion = loaded.card.capability;
    attributes->sharedSizeBytes = loaded.kernel.shared_bytes;
    attributes->localSizeBytes = loaded.kernel.local_bytes;
    attributes->maxThreadsPerBlock = static_cast<int>(loaded.kernel.max_threads);
    attributes->maxDynamicSharedSizeBytes = static_cast<int>(loaded.dynamic_shared_limit);
  });
}

cudaError_t cudaFuncSetAttribute(const void* function, cudaFuncAttribute attribute, int value) {
  return runtime_call([&](Machine& state) {
    const Loaded loaded = load_function(state, function);
    if (attribute == cudaFuncAttributePreferredSharedMemoryCarveout) return;  // only a hint
    if (attribute != cudaFuncAttributeMaxDynamicSharedMemorySize) {
      state.fault(cudaErrorNotSupported, "a function attribute is not simulated");
    }
    if (value < 0 || loaded.kernel.shared_bytes + value > most_shared_per_block(loaded.card)) {
      throw Failure{cudaErrorInvalidValue};
    }
    state.current().dynamic_shared_limits[function] = value;
  });
}

// Only ptxas knows how many registers a kernel needs, so this is an upper bound.
cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(
    int* blocks, const void* function, int threads, size_t dynamic_shared, unsigned /*flags*/) {
  return runtime_call([&](Machine& state) {
    const Loaded loaded = load_function(state, function);
    if (threads <= 0) throw Failure{cudaErrorInvalidValue};
    *blocks = resident_blocks(loaded, threads, dynamic_shared);
  });
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, const void* function,
                                                          int threads, size_t dynamic_shared) {
  return cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(blocks, function, threads,
                                                                dynamic_shared, 0);
}

}  // extern "C"
}  // namespace lanezip::simulator
