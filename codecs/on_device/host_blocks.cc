#include "codecs/on_device/host_blocks.h"

#include "codecs/on_device/decoder.h"
#include "codecs/on_device/encoder.h"
#include "codecs/on_device/self_test.h"

namespace lanezip::on_device {
namespace {

struct HostEncoding {
  Recipe recipe;
  MutableBytes payload;
  CodedBlock result{};
};

void encode_host_blocks(BlockDevice& device, std::span<const BlockTask> tasks) {
  std::vector<Encoding> encodings;
  for (const BlockTask& task : tasks) {
    encodings.push_back({{device.uploaded(task.text), static_cast<u32>(task.text.size())},
                         static_cast<HostEncoding*>(task.state)->recipe});
  }
  encode(encodings, device);
  Assembly assembly(device);
  std::vector<DeviceBytes> packed;
  for (const Encoding& encoding : encodings) {
    const size_t size = encoding.codec == &store_codec() ? 0 : encoding.payload.size();
    u8* const to = device.take_bytes(size);
    if (size != 0) assembly.add(to, encoding.payload);
    packed.push_back({to, static_cast<u32>(size)});
  }
  assembly.run();
  std::vector<Bytes> payloads;
  for (const DeviceBytes payload : packed) payloads.push_back(device.download(payload));
  device.wait();
  for (size_t i = 0; i < tasks.size(); ++i) {
    auto& own = *static_cast<HostEncoding*>(tasks[i].state);
    if (payloads[i].size() > own.payload.size()) continue;
    std::ranges::copy(payloads[i], own.payload.begin());
    own.result = {encodings[i].codec, payloads[i].size()};
  }
}

struct HostDecoding {
  Outline outline;
  Bytes payload;
  MutableBytes block;
  bool sound = false;
};

void decode_host_blocks(BlockDevice& device, std::span<const BlockTask> tasks) {
  std::vector<Decoding> decodings;
  for (const BlockTask& task : tasks) {
    const auto& own = *static_cast<const HostDecoding*>(task.state);
    decodings.push_back({own.outline,
                         {device.uploaded(own.payload), static_cast<u32>(own.payload.size())},
                         device.take_bytes(own.block.size()),
                         static_cast<u32>(own.block.size())});
  }
  const std::span<const Verdict> verdicts = decode(decodings, device);
  std::vector<Bytes> blocks;
  for (const Decoding& decoding : decodings)
    blocks.push_back(device.download({decoding.block, decoding.size}));
  device.wait();
  for (size_t i = 0; i < tasks.size(); ++i) {
    auto& own = *static_cast<HostDecoding*>(tasks[i].state);
    own.sound = verdicts[i].faults == 0;
    std::ranges::copy(blocks[i], own.block.begin());
  }
}

bool restores(const Codec& codec, Bytes payload, Bytes block, const Backend& cpu,
              Workspace& workspace) {
  const Workspace::Scope scope(workspace);
  const MutableBytes decoded = workspace.take<u8>(block.size());
  try {
    codec.decode(payload, decoded, cpu, workspace);
  } catch (const Error&) {
    return false;
  }
  return std::ranges::equal(decoded, block);
}

}  // namespace

std::optional<CodedBlock> try_encode(const Codec& codec, Bytes block, MutableBytes payload,
                                     Tuning tuning, const Backend& backend, Workspace& workspace) {
  if (!backend.codes_blocks()) return {};
  const Backend& cpu = backend.on_host();
  std::optional<Recipe> recipe = recipe_for(block, codec, tuning, cpu, workspace);
  if (!recipe) return {};
  HostEncoding own{*std::move(recipe), payload};
  if (!backend.run_block({block, true, encode_host_blocks, &own, self_test}) ||
      own.result.codec == nullptr)
    return {};
  if (own.result.size != 0 &&
      !restores(*own.result.codec, payload.first(own.result.size), block, cpu, workspace)) {
    throw Error(ErrorCode::backend, std::string(backend.name()) + " gave a wrong result");
  }
  return own.result;
}

bool try_decode(const Codec& codec, Bytes payload, MutableBytes block, const Backend& backend) {
  if (!backend.codes_blocks()) return false;
  std::optional<Outline> outline = outline_of(codec.number, payload, payload.size(), block.size());
  if (!outline) return false;
  HostDecoding own{*std::move(outline), payload, block};
  return backend.run_block({block, false, decode_host_blocks, &own, self_test}) && own.sound;
}

}  // namespace lanezip::on_device
