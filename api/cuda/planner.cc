#include "api/cuda/planner.h"

#include "codecs/choice/choice.h"

namespace lanezip::cuda {

// Neighbouring blocks for one thread.
class Planner::Share final : public Job {
 public:
  explicit Share(const Planner& planner) : planner_(planner) {}

  void operator()(const Backend& backend, Workspace& workspace) override {
    const lnz::Settings& settings = planner_.settings_;
    const u8* next = samples;
    for (PlainBlock& block : blocks) {
      // The chooser gets a block that is right wherever it looks, and has slack.
      input.reserve(block.bytes.size);
      for (const Stretch own : planner_.surveyed(block.bytes.size)) {
        const u8* const from =
            block.on_device ? std::exchange(next, next + own.size()) : block.bytes.data + own.begin;
        std::copy_n(from, own.size(), input.data() + own.begin);
      }
      block.recipe = on_device::recipe_for(input.first(block.bytes.size), *settings.codec,
                                           settings.tuning, backend, workspace);
    }
  }

  void deliver() override {}

  std::span<PlainBlock> blocks;
  const u8* samples = nullptr;

 private:
  const Planner& planner_;
};

Planner::Planner(const Call& call, const lnz::Settings& settings)
    : call_(call),
      settings_(settings),
      pipeline_(Budget({.backend = "cpu",
                        .threads = call.resources.threads,
                        .memory = call.resources.memory}),
                [this] { return std::make_unique<Share>(*this); }) {}

std::vector<Stretch> Planner::surveyed(size_t block_size) const {
  const Tuning& tuning = settings_.tuning;
  if (block_size < kLeastDeviceBlock ||
      !on_device::needs_survey(*settings_.codec, block_size, tuning))
    return {};
  if (tuning.hint.width != 0 && block_size < kLeastSampledHint) return {{0, block_size}};
  const Survey survey({static_cast<const u8*>(nullptr), block_size}, tuning.level);
  std::vector<Stretch> stretches = survey.spots({0, block_size}, survey.cells());
  stretches.push_back(survey.window());
  return stretches;
}

void Planner::start(std::span<PlainBlock> blocks) {
  std::vector<DeviceBytes> stretches;
  std::vector<size_t> starts;  // of each block's samples
  size_t total = 0;
  size_t largest = 0;
  for (const PlainBlock& block : blocks) {
    starts.push_back(total);
    largest = std::max<size_t>(largest, block.bytes.size);
    if (!block.on_device) continue;
    for (const Stretch own : surveyed(block.bytes.size)) {
      stretches.push_back({block.bytes.data + own.begin, static_cast<u32>(own.size())});
      total += own.size();
    }
  }
  call_.gather(stretches, samples_);

  // Fewer blocks take less time than a thread does to start.
  constexpr size_t kLeastShare = 8;
  const Budget& budget = pipeline_.budget();
  const size_t share = std::max(kLeastShare, divide_up(blocks.size(), budget.threads));
  const Footprint footprint{
      largest, 0, choice::judge_survey_memory(largest, settings_.tuning, *budget.backend)};
  for (size_t first = 0; first < blocks.size(); first += share) {
    pipeline_.admit(footprint);
    auto& job = static_cast<Share&>(pipeline_.open_job());
    job.blocks = blocks.subspan(first, std::min(share, blocks.size() - first));
    job.samples = samples_.data() + starts[first];
    pipeline_.submit();
  }
}

}  // namespace lanezip::cuda
