#include "cli/bench/report.h"

#include <algorithm>

#include "cli/text.h"
#include "cli/units.h"

namespace lanezip::cli {
namespace {

using Words = std::vector<std::string>;
using std::to_string;

constexpr std::string_view kHostBackend = "gpu-host";

std::string join(const Words& words, std::string_view separator) {
  std::string text;
  for (const std::string& word : words) text.append(text.empty() ? "" : separator).append(word);
  return text;
}

// ---- Tables ----

// Names go to the left of the first column, and figures to the right of the others.
std::string align(const std::vector<Words>& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const Words& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const Words& row : rows) {
    text.append(row[0]).append(widths[0] - row[0].size(), ' ');
    for (std::size_t i = 1; i < row.size(); ++i) {
      text.append(widths[i] - row[i].size() + 2, ' ').append(row[i]);
    }
    text += '\n';
  }
  return text;
}

bool is_sampled(const FileResult& file) {
  return file.reference_size < file.size;
}

std::string rate_cell(std::uint64_t size, const Timing& timing) {
  return format_fixed(rate(size, timing), 1);
}

// The count of blocks shows how many threads a sample could keep busy.
std::string sample_cell(const FileResult& file, std::uint64_t size) {
  if (size == file.size) return "all";
  const std::uint64_t blocks = (size + file.block_size - 1) / file.block_size;
  return format_size(size) + ", " + to_string(blocks) + (blocks == 1 ? " block" : " blocks");
}

std::string rate_table(const FileResult& file) {
  std::vector<Words> rows{{"back end", "ratio", "compress MB/s", "decompress MB/s", "output"}};
  if (is_sampled(file)) rows[0].insert(rows[0].end(), {"timed on", "compared on"});
  for (const BackendResult& result : file.results) {
    const auto speed = [&](const Timing& timing) {
      return result.verified ? rate_cell(result.timed_size, timing) : "-";
    };
    Words row{result.label(), format_ratio(result.original_size, result.compressed_size),
              speed(result.compression), speed(result.decompression), result.verdict()};
    if (is_sampled(file) && result.error.empty()) {
      row.push_back(sample_cell(file, result.timed_size));
      row.push_back(result.compared_in_full ? "all" : format_size(file.reference_size));
    }
    rows.push_back(std::move(row));
  }
  const Words notes = sampling_notes(file);
  return align(rows) + (notes.empty() ? "" : '\n' + join(notes, "\n") + '\n');
}

std::string card_table(const FileResult& file) {
  std::vector<Words> rows{{"in device memory, unchecked", "compress MB/s", "decompress MB/s"}};
  for (const BackendResult& result : file.results) {
    if (!result.verified || result.compression.seconds_on_card == 0) continue;
    rows.push_back({result.label(),
                    rate_cell(result.timed_size, {result.compression.seconds_on_card}),
                    rate_cell(result.timed_size, {result.decompression.seconds_on_card})});
  }
  return rows.size() == 1 ? "" : '\n' + align(rows);
}

std::string scaling_table(const FileResult& file) {
  if (!file.scaling) return "";
  const Scaling& scaling = *file.scaling;
  std::vector<Words> rows{
      {"threads, on " + scaling.label, "compress MB/s", "decompress MB/s", "timed on"}};
  for (const ThreadsResult& count : scaling.counts) {
    rows.push_back({to_string(count.threads), rate_cell(count.timed_size, count.compression),
                    rate_cell(count.timed_size, count.decompression),
                    sample_cell(file, count.timed_size)});
  }
  if (!scaling.has_core_limit) return '\n' + align(rows);
  const ThreadsResult& most = scaling.counts.back();
  return '\n' + align(rows) + "\nThe calling thread would set the pace from about " +
         format_fixed(most.compression.core_limit, 0) + " cores to compress, and " +
         format_fixed(most.decompression.core_limit, 0) + " to decompress.\n";
}

std::string stage_table(const FileResult& file, Direction direction, const std::string& title) {
  const Words names = stage_names(file, direction);
  if (names.empty()) return "";
  std::vector<Words> rows{{title + ", ms on one thread"}};
  rows[0].insert(rows[0].end(), names.begin(), names.end());
  const bool sampled = std::ranges::any_of(file.results, [&](const BackendResult& result) {
    return !(result.*direction).stages.empty() && result.stages_size < file.size;
  });
  if (sampled) rows[0].emplace_back("timed on");
  for (const BackendResult& result : file.results) {
    const std::vector<Stage>& stages = (result.*direction).stages;
    if (stages.empty()) continue;
    Words& row = rows.emplace_back(1, result.label());
    for (const std::string& name : names) {
      const auto stage = std::ranges::find(stages, name, &Stage::name);
      row.push_back(stage == stages.end() ? "-" : format_fixed(stage->seconds * 1e3, 2));
    }
    if (sampled) row.push_back(sample_cell(file, result.stages_size));
  }
  return '\n' + align(rows);
}

// ---- JSON ----

std::string field(std::string_view key, const std::string& value) {
  return json_string(key) + ": " + value;
}

std::string object(const Words& fields) {
  return '{' + join(fields, ", ") + '}';
}

std::string array(const Words& values) {
  return '[' + join(values, ", ") + ']';
}

std::string boolean(bool value) {
  return value ? "true" : "false";
}

std::string unless_default(std::uint64_t value) {
  return value == 0 ? "null" : to_string(value);
}

std::string_view runs_on(const BackendResult& result) {
  const std::string& backend = result.backend;
  if (result.simulated) return "cpu";
  if (backend.starts_with("auto")) return "any";
  return backend.starts_with("gpu") && backend != kHostBackend ? "gpu" : "cpu";
}

std::string timing_json(std::uint64_t size, const Timing& timing) {
  Words stages;
  for (const Stage& stage : timing.stages) {
    stages.push_back(object({field("name", json_string(stage.name)),
                             field("seconds", format_fixed(stage.seconds, 9))}));
  }
  Words fields{field("seconds", format_fixed(timing.seconds, 9)),
               field("mb_per_second", format_fixed(rate(size, timing), 6)),
               field("runs", to_string(timing.runs)), field("stages", array(stages))};
  if (timing.seconds_on_card != 0)
    fields.push_back(field("seconds_on_card", format_fixed(timing.seconds_on_card, 9)));
  return object(fields);
}

std::string result_json(const BackendResult& result) {
  Words fields{
      field("name", json_string(result.backend)), field("label", json_string(result.label())),
      field("runs_on", json_string(runs_on(result))), field("identical", boolean(result.identical)),
      field("round_trip", boolean(result.verified))};
  if (!result.error.empty()) {
    fields.push_back(field("error", json_string(result.error)));
  } else {
    fields.push_back(field("compared_in_full", boolean(result.compared_in_full)));
    fields.push_back(field("original_size", to_string(result.original_size)));
    fields.push_back(field("compressed_size", to_string(result.compressed_size)));
    fields.push_back(field("ratio", format_ratio(result.original_size, result.compressed_size)));
  }
  if (result.verified) {
    fields.push_back(field("timed_size", to_string(result.timed_size)));
    fields.push_back(field("stages_size", to_string(result.stages_size)));
    fields.push_back(field("compress", timing_json(result.timed_size, result.compression)));
    fields.push_back(field("decompress", timing_json(result.timed_size, result.decompression)));
  }
  return object(fields);
}

std::string scaling_json(const Scaling& scaling) {
  Words counts;
  for (const ThreadsResult& count : scaling.counts) {
    counts.push_back(
        object({field("threads", to_string(count.threads)),
                field("timed_size", to_string(count.timed_size)),
                field("compress", timing_json(count.timed_size, count.compression)),
                field("decompress", timing_json(count.timed_size, count.decompression))}));
  }
  const ThreadsResult& most = scaling.counts.back();
  const std::string limit =
      object({field("compress", format_fixed(most.compression.core_limit, 1)),
              field("decompress", format_fixed(most.decompression.core_limit, 1))});
  return object({field("backend", json_string(scaling.backend)), field("counts", array(counts)),
                 field("core_limit", scaling.has_core_limit ? limit : "null")});
}

std::string file_json(const FileResult& file) {
  Words results;
  for (const BackendResult& result : file.results) results.push_back(result_json(result));
  return object({field("name", json_string(file.name)), field("size", to_string(file.size)),
                 field("reference_size", to_string(file.reference_size)),
                 field("backends", array(results)),
                 field("scaling", file.scaling ? scaling_json(*file.scaling) : "null")});
}

}  // namespace

std::string BackendResult::label() const {
  if (simulated) return backend + " (simulated on the CPU)";
  return backend == kHostBackend ? backend + " (runs on the CPU)" : backend;
}

std::string BackendResult::verdict() const {
  if (!error.empty()) return "FAILED";
  if (!verified) return "BAD ROUND TRIP";
  if (!identical) return "DIFFERS";
  return backend == kReference ? "reference" : "identical";
}

std::vector<std::string> stage_names(const FileResult& file, Direction direction) {
  Words names;
  for (const BackendResult& result : file.results) {
    for (const Stage& stage : (result.*direction).stages) {
      if (std::ranges::count(names, stage.name) == 0) names.push_back(stage.name);
    }
  }
  return names;
}

std::string conditions(const FileResult& file, const Settings& settings) {
  const Options& options = settings.options;
  const unsigned threads = settings.resources.threads;
  Words words{format_size(file.size)};
  if (options.level != 0) words.push_back("level " + to_string(options.level));
  if (!options.method.empty()) words.push_back("method " + options.method);
  if (options.order != 0) words.push_back("order " + std::to_string(options.order));
  if (!options.dtype.empty()) words.push_back("dtype " + options.dtype);
  if (words.size() == 1) words.emplace_back("default level");
  if (options.parity != 0) words.push_back("parity " + to_string(options.parity) + "%");
  if (options.format != "lnz") words.push_back("format " + options.format);
  if (options.block_size != 0) words.push_back("blocks of " + format_size(options.block_size));
  if (options.long_range != 0) words.push_back("long range of " + format_size(block_size(options)));
  if (threads == 1) words.emplace_back("one thread");
  if (threads > 1) words.push_back("up to " + to_string(threads) + " threads");
  if (threads == 0) words.emplace_back("up to one thread a core");
  return join(words, ", ");
}

std::vector<std::string> sampling_notes(const FileResult& file) {
  if (!is_sampled(file)) return {};
  Words in_full;
  for (const BackendResult& result : file.results) {
    if (result.compared_in_full) in_full.push_back(result.backend);
  }
  return {"Compared with the reference on a sample of " + format_size(file.reference_size) + '.',
          "Compared with each other on the whole file: " +
              (in_full.empty() ? "none" : join(in_full, ", ")) + '.'};
}

std::string file_table(const FileResult& file, const Settings& settings) {
  return printable(file.name) + ": " + conditions(file, settings) + "\n\n" + rate_table(file) +
         card_table(file) + stage_table(file, &BackendResult::compression, "compress") +
         stage_table(file, &BackendResult::decompression, "decompress") + scaling_table(file);
}

std::string unusable_table(const BenchReport& report) {
  if (report.unusable.empty() || report.files.empty()) return "";
  std::string text = "\n";
  for (const BackendInfo& backend : report.unusable) {
    text += backend.name + " is unusable: " + printable(backend.note) + '\n';
  }
  return text;
}

std::string bench_json(const BenchReport& report, const Settings& settings) {
  Words files;
  for (const FileResult& file : report.files) files.push_back(file_json(file));
  Words unusable;
  for (const BackendInfo& backend : report.unusable) {
    unusable.push_back(object(
        {field("name", json_string(backend.name)), field("reason", json_string(backend.note))}));
  }
  const Options& options = settings.options;
  return object({field("version", json_string(version())),
                 field("format", json_string(options.format)),
                 field("level", unless_default(options.level)),
                 field("method", options.method.empty() ? "null" : json_string(options.method)),
                 field("order", unless_default(options.order)),
                 field("dtype", options.dtype.empty() ? "null" : json_string(options.dtype)),
                 field("parity", unless_default(options.parity)),
                 field("protect", options.protect.empty() ? "null" : json_string(options.protect)),
                 field("block_size", unless_default(options.block_size)),
                 field("long", options.long_range == 0 ? "null" : to_string(block_size(options))),
                 field("threads", unless_default(settings.resources.threads)),
                 field("files", array(files)), field("unusable", array(unusable))}) +
         '\n';
}

}  // namespace lanezip::cli
