#include "cli/help.h"

#include <string_view>
#include <utility>

#include "lanezip/lanezip.hpp"

namespace lanezip::cli {
namespace {

constexpr std::string_view kUsage = R"(Usage: lanezip [OPTION...] [FILE...]
Compress each FILE to FILE.lnz, or restore it. With no FILE, or with -,
read standard input and write standard output.

  -z, --compress          compress (the default)
  -d, --decompress        decompress
  -t, --test              check compressed files and write nothing
  -l, --list              show sizes and methods; with -v, every block

  -c, --stdout            write to standard output
  -o, --output FILE       write to FILE
      --output-dir DIR    put the outputs in DIR; with -r, mirror the tree there
  -f, --force             overwrite files, but no input or output of this run;
                          allow compressed data on a terminal; with -dc, copy
                          input that is not compressed
  -k, --keep              keep the sources (the default)
      --rm                remove each source once its output is verified
  -r, --recursive         work on the files in directories
      --files-from FILE   also work on the files that FILE names, one a line or
                          separated by NULs; - is standard input
      --flush-after SECONDS
                          make what comes from a pipe readable within SECONDS,
                          and finish the output on SIGTERM, SIGINT or SIGHUP
      --range OFFSET:LENGTH
                          with -d: only these bytes of the original
      --recover           with -d or -t: go on past damage, keep what is intact,
                          and list what is lost; never changes the damaged file

      --format NAME       write lnz (the default) or bz2, which an output name
                          ending in .bz2 also selects; both are always read
  -1 .. -9                level, from --fast to --best; the default is 5,
                          1-3 are lz, 4-6 bwt, 7-9 bwt-cm, but numbers for
                          arrays and, from 2 on, records for tables; for
                          bz2, blocks of 100 to 900 kB, and the default is 9
      --method NAME       use this method instead of the level's:
{methods}
                          wavelet takes binary PGM images, and a1 and a2 parse
                          optimally at -9
      --methods           list the methods
      --order N           for ppmc: the longest context, 1 to 16; the default is 3
      --dtype TYPE        the input is an array of this NumPy type, such as
                          int16, '<f4' or, with rows of 512, '(512,)<f4'
      --block-size SIZE   use this block size instead of the level's
      --long[=SIZE]       take out repeats across blocks of SIZE, or 128 MiB
      --parity PERCENT    add 1 to 100% of parity, with which -d repairs damage
      --protect WHAT      what the parity covers: all (the default), or for
                          wavelet, prefix: all but the low bits of its values
      --lossy STEP        for wavelet: lose detail by quantising with this step
      --clip RATIO        for wavelet: lose detail by dropping RATIO small
                          coefficients for each one that is kept

  -T, --threads N         default, or 0: the cores this process may use
      --memory SIZE       use fewer threads to stay within SIZE
      --backend NAME      auto (the default), or one from --backends
      --backends          list the back ends

      --bench             compare the back ends on each FILE: ratio, speed,
                          time by stage, and whether the outputs are identical
      --json              with --bench: print JSON instead of tables
      --plot FILE.svg     with --bench: also draw a chart

  -q, --quiet             errors only: no warnings and no progress bar
  -v, --verbose           one line for each file
  -h, --help              show this text
  -V, --version           show the version

A SIZE is a number of bytes, or like 900k, 4M, 4MiB (of 1024) or 4MB (of 1000).
Exit status: 0 success, 1 usage or environment, 2 damaged data.
)";

}  // namespace

// kUsage, with the library's methods filled into the column of descriptions.
std::string help_text() {
  constexpr std::string_view kPlaceholder = "{methods}";
  constexpr std::size_t kIndent = 26;
  constexpr std::size_t kColumns = 80;
  const std::string margin(kIndent - 1, ' ');  // each name brings a space of its own
  std::string lines;
  std::string line = margin;
  for (const MethodInfo& method : methods()) {
    const std::string item = " " + method.name + ",";
    if (line.size() + item.size() > kColumns) lines += std::exchange(line, margin) + "\n";
    line += item;
  }
  line.back() = ';';
  std::string text(kUsage);
  return text.replace(text.find(kPlaceholder), kPlaceholder.size(), lines + line);
}

}  // namespace lanezip::cli
