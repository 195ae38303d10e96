// The only file that includes CLI11, which is slow to compile.
#include "cli/arguments.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <charconv>
#include <cmath>
#include <iterator>
#include <limits>
#include <set>
#include <utility>

#include "cli/failure.h"
#include "cli/files/descriptor.h"
#include "cli/files/name_list.h"
#include "cli/formats.h"
#include "cli/help.h"
#include "cli/list.h"
#include "cli/units.h"

namespace lanezip::cli {
namespace {

std::uint64_t size_value(const char* option, const std::string& text) {
  const std::optional<std::uint64_t> size = parse_size(text);
  if (!size) throw Failure(option, "'" + text + "' is not a size such as 65536, 900k or 4MiB");
  return *size;
}

// To the library 0 means the default, which nobody who types 0 intends.
std::size_t positive_size_value(const char* option, const std::string& text) {
  const std::uint64_t size = size_value(option, text);
  if (size == 0) throw Failure(option, "the size cannot be 0");
  return std::min<std::uint64_t>(size, std::numeric_limits<std::size_t>::max());
}

unsigned threads_value(const std::string& text) {
  unsigned threads = std::numeric_limits<unsigned>::max();  // stays if the number is larger still
  const char* const end = text.data() + text.size();
  if (text.empty() || std::from_chars(text.data(), end, threads).ptr != end) {
    throw Failure("--threads", "'" + text + "' is not a number of threads");
  }
  return threads;
}

// The library checks the upper limits, and would take 0 for the default.
template <typename Number>
Number positive_value(const char* option, const std::string& text, const char* expected) {
  Number number = 0;
  const char* const end = text.data() + text.size();
  if (std::from_chars(text.data(), end, number).ptr != end || !std::isfinite(number) ||
      number <= 0) {
    throw Failure(option, "'" + text + "' is not " + expected);
  }
  return number;
}

Range range_value(const std::string& text) {
  const std::size_t colon = text.find(':');
  if (colon == std::string::npos) throw Failure("--range", "'" + text + "' is not OFFSET:LENGTH");
  const std::string length = text.substr(colon + 1);
  return {
      size_value("--range", text.substr(0, colon)),
      length.empty() ? std::numeric_limits<std::uint64_t>::max() : size_value("--range", length)};
}

std::chrono::milliseconds delay_value(const std::string& text) {
  constexpr double kLongest = 1e9;  // some 30 years, which a clock's nanoseconds can still hold
  const auto seconds = positive_value<double>("--flush-after", text, "a number of seconds above 0");
  return std::chrono::ceil<std::chrono::milliseconds>(
      std::chrono::duration<double>(std::min(seconds, kLongest)));
}

// Options act in the order given, so of two that conflict the later wins.
class Parser {
 public:
  Parser() {
    app_.set_help_flag();
    // File names come back as extras. As a positional option, CLI11 would split the name "[a,b]".
    app_.allow_extras();
  }

  void flag(const std::string& names, const std::function<void()>& act) {
    const CLI::callback_t callback = [act](const CLI::results_t&) {
      act();
      return true;
    };
    app_.add_option(names, callback)->expected(0)->disable_flag_override()->trigger_on_parse();
  }

  void option(const std::string& names, const std::function<void(const std::string&)>& act) {
    const CLI::callback_t callback = [act](const CLI::results_t& values) {
      act(values.back());
      return true;
    };
    const CLI::Option* const added = app_.add_option(names, callback)->trigger_on_parse();
    for (const std::string& name : added->get_snames()) take_value_.insert("-" + name);
    for (const std::string& name : added->get_lnames()) take_value_.insert("--" + name);
  }

  // The value is given only after "=", and is kNoValue otherwise.
  void option_or_flag(const std::string& name, const std::function<void(const std::string&)>& act) {
    option(name, act);
    take_value_.erase(name);
    may_take_value_.insert(name);
  }
  static constexpr std::string_view kNoValue = "default";

  // Returns the file names.
  std::vector<std::string> parse(std::vector<std::string> words,
                                 std::vector<std::string>& warnings) {
    for (std::size_t index = 0; index < words.size() && words[index] != "--"; ++index) {
      std::string& word = words[index];
      if (!word.starts_with('-')) continue;
      if (may_take_value_.contains(word)) word += "=" + std::string(kNoValue);
      const bool value_follows =
          word.starts_with("--") ? take_value_.contains(word) : shorten_levels(word, warnings);
      if (value_follows) ++index;
    }
    std::ranges::reverse(words);  // CLI11 takes them from the back
    app_.parse(words);
    std::vector<std::string> files;
    bool options_ended = false;
    for (const std::string& word : app_.remaining()) {
      if (options_ended || word.size() < 2 || word.front() != '-') {
        files.push_back(word);
      } else if (word == "--") {
        options_ended = true;
      } else {
        throw Failure(word, "unknown option; see --help");
      }
    }
    return files;
  }

 private:
  // CLI11 would read -12 as -1 -2, so each number in a word of short options is cut down to one
  // digit. Returns whether the word ends in an option that takes the next word as its value.
  bool shorten_levels(std::string& word, std::vector<std::string>& warnings) const {
    for (std::size_t at = 1; at < word.size(); ++at) {
      if (take_value_.contains({'-', word[at]})) return at + 1 == word.size();
      std::string number = word.substr(at, word.find_first_not_of("0123456789", at) - at);
      const std::size_t digits = number.size();
      if (digits < 2) continue;
      number.erase(0, std::min(number.find_first_not_of('0'), digits - 1));
      if (number.size() > 1) {
        warnings.push_back("-" + number + " means -9, which is the highest level");
        number = "9";
      }
      word.replace(at, digits, number);
    }
    return false;
  }

  CLI::App app_;
  std::set<std::string> take_value_;  // the names, with their dashes, of options that do
  std::set<std::string> may_take_value_;
};

void add_file_options(Parser& parser, Settings& settings) {
  // A stray -d, as in "-td" or from tar, must not turn a look at a file into a change.
  const auto convert = [&settings](Action action) {
    if (settings.action != Action::test && settings.action != Action::list)
      settings.action = action;
  };
  parser.flag("-z,--compress", [convert] { convert(Action::compress); });
  parser.flag("-d,--decompress,--uncompress", [convert] { convert(Action::decompress); });
  parser.flag("-t,--test", [&] { settings.action = Action::test; });
  parser.flag("-l,--list", [&] { settings.action = Action::list; });
  const auto write_to = [&settings](const std::string& path) {
    if (path.empty()) throw Failure("--output", "the name is empty");
    if (settings.output.value_or(path) != path) throw Failure("--output", "give one -o or -c only");
    settings.output = path;
  };
  parser.flag("-c,--stdout,--to-stdout", [write_to] { write_to(std::string(kStandardStream)); });
  parser.option("-o,--output", write_to);
  parser.option("--output-dir", [&](const std::string& path) {
    if (path.empty()) throw Failure("--output-dir", "the name is empty");
    settings.output_dir = path;
  });
  parser.option("--files-from", [&](const std::string& path) { settings.lists.push_back(path); });
  parser.option("--flush-after",
                [&](const std::string& text) { settings.flush_after = delay_value(text); });
  parser.flag("-f,--force", [&] { settings.force = true; });
  parser.flag("-k,--keep", [&] { settings.remove_source = false; });
  parser.flag("--rm", [&] { settings.remove_source = true; });
  parser.flag("-r,--recursive", [&] { settings.recursive = true; });
  parser.option("--range", [&](const std::string& text) { settings.range = range_value(text); });
  parser.flag("-q,--quiet", [&] { settings.verbosity = Verbosity::quiet; });
  parser.flag("-v,--verbose", [&] { settings.verbosity = Verbosity::verbose; });
}

void add_engine_options(Parser& parser, Settings& settings) {
  Options& options = settings.options;
  Resources& resources = settings.resources;
  int level = 0;
  for (const char* names : {"-1,--fast", "-2", "-3", "-4", "-5", "-6", "-7", "-8", "-9,--best"}) {
    parser.flag(names, [&options, chosen = ++level] { options.level = chosen; });
  }
  parser.option("--format", [&](const std::string& name) {
    if (name != "lnz" && name != "bz2")
      throw Failure("--format", "'" + name + "' is not lnz or bz2");
    options.format = name;
    settings.format_named = true;
  });
  parser.option("--method", [&](const std::string& name) { options.method = name; });
  parser.option("--order", [&](const std::string& text) {
    options.order = positive_value<int>("--order", text, "an order from 1 to 16");
  });
  parser.option("--dtype", [&](const std::string& type) { options.dtype = type; });
  parser.option("--block-size", [&](const std::string& text) {
    options.block_size = positive_size_value("--block-size", text);
  });
  parser.option_or_flag("--long", [&](const std::string& text) {
    const bool has_size = text != Parser::kNoValue;
    options.long_range = has_size ? positive_size_value("--long", text) : 1;
    // To the library, 1 stands for the default. As a block size it is refused.
    if (has_size && options.long_range == 1) options.block_size = 1;
  });
  parser.option("-T,--threads",
                [&](const std::string& text) { resources.threads = threads_value(text); });
  parser.option("--memory", [&](const std::string& text) {
    resources.memory = positive_size_value("--memory", text);
  });
  parser.option("--backend", [&](const std::string& name) {
    resources.backend = library_backend(name);
    settings.backend_named = name;
  });
}

void add_damage_options(Parser& parser, Settings& settings) {
  Options& options = settings.options;
  parser.flag("--recover", [&] { settings.recover = true; });
  parser.option("--parity", [&](std::string text) {
    if (text.size() > 1 && text.ends_with('%')) text.pop_back();
    options.parity = positive_value<int>("--parity", text, "a whole percentage from 1 to 100");
  });
  parser.option("--protect", [&](const std::string& name) {
    if (name != "all" && name != "prefix")
      throw Failure("--protect", "'" + name + "' is not all or prefix");
    options.protect = name;
  });
  parser.option("--lossy", [&](const std::string& text) {
    options.lossy = positive_value<int>("--lossy", text, "a whole step of 1 or more");
  });
  parser.option("--clip", [&](const std::string& text) {
    options.clip = positive_value<double>("--clip", text, "a ratio above 0");
  });
}

void check_damage_options(const Settings& settings) {
  if (settings.recover) {
    if (settings.action != Action::decompress && settings.action != Action::test) {
      throw Failure("--recover", "works only with -d or -t");
    }
    if (settings.range) throw Failure("--recover", "does not go with --range");
  }
  if (settings.action != Action::compress) return;
  if (settings.options.lossy == 0 && settings.options.clip == 0) return;
  if (settings.remove_source) {
    throw Failure("--rm", "refused, because the source cannot be restored after --lossy or --clip");
  }
  if (settings.bench) {
    throw Failure("--bench", "checks round trips, so it does not go with --lossy or --clip");
  }
}

void add_bench_options(Parser& parser, Settings& settings) {
  parser.flag("--bench", [&] { settings.bench = true; });
  parser.flag("--json", [&] { settings.json = true; });
  parser.option("--plot", [&](const std::string& path) {
    if (path.empty() || path == kStandardStream) throw Failure("--plot", "needs a file name");
    settings.plot = path;
  });
}

void check_bench_options(const Settings& settings) {
  if (!settings.bench) {
    if (settings.json) throw Failure("--json", "works only with --bench");
    if (settings.plot) throw Failure("--plot", "works only with --bench");
  } else if (settings.action != Action::compress || settings.output || settings.remove_source) {
    throw Failure("--bench", "does not go with -d, -t, -l, -c, -o or --rm");
  }
}

// Compression knows the suffixes of the format it writes. Reading knows all, unless one is named.
void choose_format(Settings& settings) {
  std::string& format = settings.options.format;
  const bool compressing = settings.action == Action::compress;
  if (!settings.format_named) format = "lnz";
  if (compressing && !settings.format_named && settings.output) {
    for (const Suffix& suffix : kBz2Suffixes) {
      if (settings.output->ends_with(suffix.compressed)) format = "bz2";
    }
  }
  const bool all = !compressing && !settings.format_named;
  if (all || format == "lnz")
    std::ranges::copy(kLnzSuffixes, std::back_inserter(settings.suffixes));
  if (all || format == "bz2")
    std::ranges::copy(kBz2Suffixes, std::back_inserter(settings.suffixes));
}

void check_output_dir(const Settings& settings) {
  if (!settings.output_dir) return;
  if (settings.output || settings.range || settings.bench || settings.action == Action::test ||
      settings.action == Action::list) {
    throw Failure("--output-dir", "does not go with -c, -o, -t, -l, --range or --bench");
  }
}

// An empty list means no work, so that a search that found nothing does not wait for input.
void complete_inputs(Settings& settings) {
  std::vector<std::string>& inputs = settings.inputs;
  if (inputs.empty() && settings.lists.empty()) inputs.emplace_back(kStandardStream);
  for (const std::string& list : settings.lists) {
    if (list == kStandardStream && std::ranges::count(inputs, kStandardStream) != 0) {
      throw Failure("--files-from", "standard input cannot hold both names and data");
    }
    std::ranges::move(read_names(list), std::back_inserter(inputs));
  }
}

void complete(Settings& settings) {
  choose_format(settings);
  check_bench_options(settings);
  check_damage_options(settings);
  check_output_dir(settings);
  if (settings.output && *settings.output != kStandardStream &&
      (settings.action == Action::test || settings.action == Action::list)) {
    throw Failure("--output", "-t and -l write no file");
  }
  if (settings.range) {
    if (settings.action != Action::decompress) throw Failure("--range", "works only with -d");
    // A part must not appear under the name of the whole.
    if (!settings.output) settings.output = kStandardStream;
  }
  complete_inputs(settings);
}

}  // namespace

std::optional<Settings> parse_arguments(int count, const char* const* arguments) {
  Settings settings;
  std::function<void()> answer;
  Parser parser;
  add_file_options(parser, settings);
  add_engine_options(parser, settings);
  add_damage_options(parser, settings);
  add_bench_options(parser, settings);
  parser.flag("--methods", [&] { answer = list_methods; });
  parser.flag("--backends", [&] { answer = list_backends; });
  parser.flag("-h,--help", [&] { answer = [] { print(help_text()); }; });
  parser.flag("-V,--version",
              [&] { answer = [] { print("lanezip " + std::string(version()) + "\n"); }; });

  settings.inputs =
      parser.parse({arguments + std::min(count, 1), arguments + count}, settings.warnings);
  if (answer) {
    answer();
    return std::nullopt;
  }
  complete(settings);
  return settings;
}

}  // namespace lanezip::cli
