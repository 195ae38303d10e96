// bzip2's grammar is not getopt's, so no library parses it: long flags cannot be abbreviated and
// act after all the short ones, and a lone "-" is an empty group of flags rather than a file.
#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <sstream>
#include <utility>
#include <vector>

#include "cli/bzip2/bzip2.h"
#include "cli/formats.h"

namespace lanezip::cli {
namespace {

constexpr std::string_view kHelp = R"( [OPTION...] [FILE...]
Replace each FILE with FILE.bz2, or restore it. With no FILE, read standard
input and write standard output.

  -z, --compress     compress (the default of bzip2 and lanebzip2)
  -d, --decompress   decompress (the default of bunzip2, and of bzcat with -c)
  -t, --test         check compressed files and write nothing
  -c, --stdout       write to standard output, and keep the sources
  -k, --keep         keep the sources
  -f, --force        overwrite files and accept links; with -d, copy data
                     that is not .bz2 unchanged
  -1 .. -9           blocks of 100 to 900 kB, from --fast to --best (the default)
  -s, --small        one thread, and blocks of at most 200 kB
  -n N, -pN          use N threads; the default is one for each core
  -q, --quiet        no warnings and no progress bar
  -v, --verbose      one line for each file
  -h, --help         show this text
  -V, --version, -L, --license
                     show the version

Exit status: 0 success, 1 usage or environment, 2 damaged data.
)";

constexpr std::array<std::pair<std::string_view, char>, 14> kLongFlags{{{"--compress", 'z'},
                                                                        {"--decompress", 'd'},
                                                                        {"--test", 't'},
                                                                        {"--stdout", 'c'},
                                                                        {"--keep", 'k'},
                                                                        {"--force", 'f'},
                                                                        {"--fast", '1'},
                                                                        {"--best", '9'},
                                                                        {"--small", 's'},
                                                                        {"--quiet", 'q'},
                                                                        {"--verbose", 'v'},
                                                                        {"--help", 'h'},
                                                                        {"--version", 'V'},
                                                                        {"--license", 'L'}}};

// These tuned the sort of early releases of bzip2.
constexpr std::array<std::string_view, 3> kIgnoredFlags{"--repetitive-fast", "--repetitive-best",
                                                        "--exponential"};

std::vector<std::string> all_words(std::span<char* const> arguments) {
  std::vector<std::string> words;
  for (const char* variable : {"BZIP2", "BZIP"}) {
    const char* const value = std::getenv(variable);
    if (value == nullptr) continue;
    std::istringstream stream(value);
    for (std::string word; stream >> word;) words.push_back(word);
  }
  words.insert(words.end(), arguments.begin(), arguments.end());
  return words;
}

class Bzip2Parser {
 public:
  Bzip2Parser(const std::string& program, std::vector<std::string> words)
      : program_(program), words_(std::move(words)) {
    if (program == "bunzip2" || program == "bzcat") settings_.action = Action::decompress;
    settings_.remove_source = true;
    settings_.suffixes.assign(kBz2Suffixes.begin(), kBz2Suffixes.end());
    settings_.suffixes.push_back({".bz", ""});
    settings_.options.format = "bz2";
    settings_.options.level = 9;
  }

  std::optional<Settings> parse() {
    std::vector<std::string> long_flags;
    bool flags_ended = false;
    while (next_ < words_.size() && !answered_) {
      const std::string& word = words_[next_++];
      if (flags_ended || !word.starts_with('-')) {
        settings_.inputs.push_back(word == kStandardStream ? "./-" : word);
      } else if (word == "--") {
        flags_ended = true;
      } else if (word.starts_with("--")) {
        long_flags.push_back(word);
      } else {
        short_flags(std::string_view(word).substr(1));
      }
    }
    for (const std::string& word : long_flags) {
      if (!answered_) long_flag(word);
    }
    if (answered_) return std::nullopt;
    complete();
    return settings_;
  }

 private:
  void short_flags(std::string_view letters) {
    while (!letters.empty() && !answered_) {
      const char letter = letters.front();
      letters.remove_prefix(1);
      if (letter == 'n' && letters.empty() && next_ < words_.size()) letters = words_[next_++];
      if (letter == 'n' || letter == 'p') return set_threads(letter, letters);
      flag(letter);
    }
  }

  void long_flag(const std::string& word) {
    for (const auto& [name, letter] : kLongFlags) {
      if (word == name) return flag(letter);
    }
    if (std::ranges::count(kIgnoredFlags, word) == 0)
      throw Failure(word, "unknown option; see --help");
  }

  void flag(char letter) {
    switch (letter) {
      case 'z':
        settings_.action = Action::compress;
        break;
      case 'd':
        settings_.action = Action::decompress;
        break;
      case 't':
        settings_.action = Action::test;
        break;
      case 'c':
        settings_.output.emplace(kStandardStream);
        break;
      case 'k':
        settings_.remove_source = false;
        break;
      case 'f':
        settings_.force = true;
        break;
      case 's':
        small_ = true;
        break;
      case 'q':
        settings_.verbosity = Verbosity::quiet;
        break;
      case 'v':
        settings_.verbosity = Verbosity::verbose;
        break;
      case 'h':
        answer("Usage: " + program_ + std::string(kHelp));
        break;
      case 'V':
      case 'L':
        answer(program_ + " (lanezip) " + std::string(version()) + "\n");
        break;
      default:
        if (letter < '1' || letter > '9')
          throw Failure({'-', letter}, "unknown option; see --help");
        settings_.options.level = letter - '0';
    }
  }

  void set_threads(char letter, std::string_view text) {
    const char* const end = text.data() + text.size();
    const auto [parsed, error] = std::from_chars(text.data(), end, settings_.resources.threads);
    if (error != std::errc() || parsed != end) {
      throw Failure({'-', letter}, "'" + std::string(text) + "' is not a number of threads");
    }
  }

  // On standard error, where scripts that probe for bzip2 look.
  void answer(const std::string& text) {
    std::fputs(text.c_str(), stderr);
    answered_ = true;
  }

  void complete() {
    if (program_ == "bzcat" && !settings_.inputs.empty()) settings_.output.emplace(kStandardStream);
    if (settings_.action == Action::test && settings_.output)
      throw Failure("-t", "does not go with -c");
    if (settings_.inputs.empty()) {
      settings_.inputs.emplace_back(kStandardStream);
      settings_.output.emplace(kStandardStream);
    }
    if (small_) {
      settings_.options.level = std::min(settings_.options.level, 2);
      if (settings_.resources.threads == 0) settings_.resources.threads = 1;
    }
  }

  std::string program_;
  std::vector<std::string> words_;
  std::size_t next_ = 0;
  Settings settings_;
  bool small_ = false;
  bool answered_ = false;
};

}  // namespace

bool is_bzip2_name(std::string_view program) {
  return program == "bzip2" || program == "bunzip2" || program == "bzcat" || program == "lanebzip2";
}

std::optional<Settings> parse_bzip2_arguments(const std::string& program,
                                              std::span<char* const> arguments) {
  return Bzip2Parser(program, all_words(arguments)).parse();
}

}  // namespace lanezip::cli
