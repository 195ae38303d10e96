// The files that no output of a run may replace, even with -f: its inputs and its other outputs.
//
// A file is known by its device and inode, so hard links, other spellings of a path and file
// systems that ignore case make no difference. A symbolic link is a file of its own. A removed
// source's inode can go to a later output, whose claim then takes the place of the source's.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>

#include "cli/files/descriptor.h"
#include "cli/files/paths.h"

namespace lanezip::cli {

class Claims {
 public:
  void add_inputs(std::span<const InputPath> inputs);
  void add_list(const std::string& path);
  // Once `target` has its name, and before `source` is removed.
  void add_output(const std::string& source, const std::string& target);

  // Fails if the output of `source` must not take the name `target`.
  void check(const std::string& source, const std::string& target) const;

  // Finds the inputs whose outputs would share a name, such as x.lnz and x.bz2, so that the first
  // can keep its source before the second is refused.
  using Naming = std::function<std::optional<std::string>(const std::string& source)>;
  void foresee_clashes(std::span<const InputPath> inputs, const Naming& target_of);
  [[nodiscard]] bool will_clash(const std::string& source) const {
    return clashing_.contains(source);
  }

 private:
  struct Claim {
    std::string description;
    bool is_input = false;
    std::optional<FileIdentity> source{};  // of an output
  };

  std::map<FileIdentity, Claim> claims_;
  std::set<std::string> clashing_;
};

}  // namespace lanezip::cli
