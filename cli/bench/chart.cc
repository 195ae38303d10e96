// The chart of --bench, as SVG: a panel for each file, a row for each back end, and for each
// direction a bar of the rate beside a bar of the stages' shares.
#include <algorithm>
#include <array>

#include "cli/bench/report.h"
#include "cli/text.h"
#include "cli/units.h"

namespace lanezip::cli {
namespace {

// In pixels.
constexpr double kMargin = 24;
constexpr double kRow = 26;
constexpr double kBar = 16;
constexpr double kVerdictLeft = 220;
constexpr double kBarsLeft = 350;
constexpr double kRateWidth = 170;
constexpr double kSharesOffset = kRateWidth + 60;  // room for the longest bar's figure
constexpr double kSharesWidth = 150;
constexpr double kDirectionWidth = kSharesOffset + kSharesWidth + 30;
constexpr double kWidth = kBarsLeft + 2 * kDirectionWidth;
constexpr double kLetterWidth = 7.5;  // a generous mean, since the viewer picks the font

constexpr std::string_view kBold = R"( font-weight="bold")";
constexpr std::string_view kFaint = R"( fill="#666")";
constexpr std::string_view kAlarm = R"( fill="#c00" font-weight="bold")";
constexpr std::string_view kRateColour = "#44546a";
// Okabe and Ito's colours, which stay apart for colour-blind readers.
constexpr std::array kStageColours{"#0072b2", "#e69f00", "#009e73", "#cc79a7",
                                   "#56b4e9", "#d55e00", "#f0e442"};

std::string attribute(const std::string& name, double value) {
  return ' ' + name + "=\"" + format_fixed(value, 1) + '"';
}

std::string_view stage_colour(const std::vector<std::string>& names, const std::string& name) {
  if (name == "coding") return "#bbb";
  return kStageColours[(std::ranges::find(names, name) - names.begin()) % kStageColours.size()];
}

// The end of a path says the most.
std::string shortened(const std::string& path) {
  constexpr std::size_t kMaxBytes = 100;
  std::string name = printable(path);
  if (name.size() <= kMaxBytes) return name;
  std::size_t start = name.size() - kMaxBytes;
  while ((name[start] & 0xC0) == 0x80) ++start;
  return "..." + name.substr(start);
}

class Chart {
 public:
  void add(const FileResult& file, const Settings& settings) {
    const BackendResult& widest =
        *std::ranges::max_element(file.results, {}, &BackendResult::original_size);
    const std::string ratio = format_ratio(widest.original_size, widest.compressed_size);
    text(kMargin, top_, shortened(file.name), R"( font-size="16" font-weight="bold")");
    text(kMargin, top_ + 20, conditions(file, settings) + ", ratio " + ratio, kFaint);
    for (const std::string& note : sampling_notes(file)) {
      top_ += 20;
      text(kMargin, top_ + 20, note, kFaint);
    }
    top_ += 2 * kRow;

    text(kMargin, top_, "Back end", kBold);
    text(kVerdictLeft, top_, "Output", kBold);
    double y = top_;
    for (const BackendResult& result : file.results) {
      y += kRow;
      text(kMargin, y, result.label());
      text(kVerdictLeft, y, result.verdict(), result.is_right() ? kFaint : kAlarm);
    }
    const double left_end = add_direction(file, &BackendResult::compression, kBarsLeft, "Compress");
    const double right_end = add_direction(file, &BackendResult::decompression,
                                           kBarsLeft + kDirectionWidth, "Decompress");
    top_ = std::max(left_end, right_end) + kRow + kMargin;
  }

  [[nodiscard]] std::string document() const {
    return R"(<svg xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" font-size="13")" +
           attribute("width", kWidth) + attribute("height", top_) + " viewBox=\"0 0 " +
           format_fixed(kWidth, 1) + ' ' + format_fixed(top_, 1) + "\">\n" +
           "<title>lanezip back ends compared</title>\n" +
           R"(<rect width="100%" height="100%" fill="white"/>)" + '\n' + body_ + "</svg>\n";
  }

 private:
  // Returns the top of its last row.
  double add_direction(const FileResult& file, Direction direction, double left,
                       const std::string& title) {
    const std::vector<std::string> names = stage_names(file, direction);
    double fastest = 0;
    for (const BackendResult& result : file.results) {
      if (result.verified) fastest = std::max(fastest, rate(result.timed_size, result.*direction));
    }
    text(left, top_, title + ", MB/s", kBold);
    text(left + kSharesOffset, top_, "Time by stage", kBold);
    double y = top_;
    for (const BackendResult& result : file.results) {
      y += kRow;
      if (!result.verified) continue;
      const double speed = rate(result.timed_size, result.*direction);
      const double width = fastest > 0 ? kRateWidth * speed / fastest : 0;
      bar(left, y, width, kRateColour);
      text(left + width + 5, y, format_fixed(speed, 1));
      add_shares((result.*direction).stages, names, left + kSharesOffset, y);
    }
    return add_legend(names, left, y + kRow + 4);
  }

  void add_shares(const std::vector<Stage>& stages, const std::vector<std::string>& names, double x,
                  double y) {
    double total = 0;
    for (const Stage& stage : stages) total += stage.seconds;
    if (total <= 0) return text(x, y, "not measured", kFaint);
    for (const Stage& stage : stages) {
      const double width = kSharesWidth * stage.seconds / total;
      bar(x, y, width, stage_colour(names, stage.name));
      x += width;
    }
  }

  double add_legend(const std::vector<std::string>& names, double left, double y) {
    double x = left;
    for (const std::string& name : names) {
      const double width = kBar + 16 + kLetterWidth * name.size();
      if (x + width > left + kDirectionWidth) {
        x = left;
        y += kRow;
      }
      bar(x, y, kBar, stage_colour(names, name));
      text(x + kBar + 4, y, name);
      x += width;
    }
    return y;
  }

  // Both take the top of a row.
  void text(double x, double y, std::string_view words, std::string_view style = "") {
    body_ += "<text" + attribute("x", x) + attribute("y", y + kBar - 3);
    body_.append(style).append(">").append(xml_text(words)).append("</text>\n");
  }

  void bar(double x, double y, double width, std::string_view colour) {
    body_ += "<rect" + attribute("x", x) + attribute("y", y) + attribute("width", width) +
             attribute("height", kBar);
    body_.append(" fill=\"").append(colour).append("\"/>\n");
  }

  std::string body_;
  double top_ = kMargin;
};

}  // namespace

std::string bench_chart(const BenchReport& report, const Settings& settings) {
  Chart chart;
  for (const FileResult& file : report.files) chart.add(file, settings);
  return chart.document();
}

}  // namespace lanezip::cli
