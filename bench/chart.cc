#include "bench/chart.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <fstream>
#include <stdexcept>
#include <thread>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace lfu::bench {
namespace {

constexpr double kWidth = 820;
constexpr double kHeight = 340;
constexpr double kTop = 76;
constexpr double kFloor = 285;
constexpr double kMargin = 16;
constexpr double kAxisWidth = 34;
constexpr double kLetterWidth = 7.5;
constexpr const char* kCentred = " text-anchor='middle'";

// From the Okabe-Ito colours, which colour-blind readers can tell apart.
constexpr std::array<const char*, 4> kColours = {"#0072b2", "#e69f00", "#d55e00", "#999999"};

std::string Text(double x, double y, const std::string& text, const std::string& attributes = "") {
  return absl::StrFormat("<text x='%.1f' y='%.1f'%s>%s</text>\n", x, y, attributes, text);
}

std::string Box(double x, double y, double width, double height, std::size_t contender) {
  return absl::StrFormat("<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='%s'/>\n", x, y,
                         width, height, kColours.at(contender % kColours.size()));
}

// The least of 1, 2, 5, 10, 20 and so on that reaches `most` in five steps.
double Step(double most) {
  const double power = std::pow(10, std::floor(std::log10(most / 5)));
  for (const double factor : {1, 2, 5}) {
    if (5 * factor * power >= most) return factor * power;
  }
  return 10 * power;
}

// Each has a scale of its own.
std::string Panel(const Outcome& outcome, double left, double width) {
  double most = 0.01;
  for (const Result& result : outcome.results) {
    for (const Score& score : result.scores) most = std::max(most, score.figure);
  }
  const double step = Step(most);
  const int steps = static_cast<int>(std::ceil(most / step));
  const double scale = (kFloor - kTop) / (steps * step);

  std::string svg;
  for (int i = 0; i <= steps; ++i) {
    const double y = kFloor - i * step * scale;
    absl::StrAppendFormat(&svg, "<path d='M%.1f %.1fh%.1f' stroke='#ddd'/>\n", left, y, width);
    svg += Text(left - 6, y + 4, absl::StrCat(i * step), " text-anchor='end'");
  }
  const double group = width / static_cast<double>(outcome.threads.size());
  const double bar = group / static_cast<double>(outcome.results.size() + 1);
  for (std::size_t at = 0; at < outcome.threads.size(); ++at) {
    const double x = left + group * static_cast<double>(at);
    for (std::size_t who = 0; who < outcome.results.size(); ++who) {
      const double height = outcome.results[who].scores[at].figure * scale;
      svg += Box(x + bar * (static_cast<double>(who) + 0.5), kFloor - height, bar - 1, height, who);
    }
    svg += Text(x + group / 2, kFloor + 17, absl::StrCat(outcome.threads[at]), kCentred);
  }
  return svg +
         Text(left + width / 2, kFloor + 41,
              absl::StrCat("<tspan font-weight='bold'>", outcome.race, "</tspan>, by threads"),
              kCentred);
}

}  // namespace

void WriteChart(const std::vector<Outcome>& outcomes, const std::string& path) {
  const std::string title = absl::StrCat("Millions of GetOrLoad calls a second, on ",
                                         std::thread::hardware_concurrency(), " cores");
  std::ofstream file(path);
  file << absl::StreamFormat(
              "<svg xmlns='http://www.w3.org/2000/svg' width='%1$g' height='%2$g' "
              "viewBox='0 0 %1$g %2$g' font-family='sans-serif' font-size='13' fill='#222'>\n"
              "<title>%3$s</title>\n<rect width='%1$g' height='%2$g' fill='#fff'/>\n",
              kWidth, kHeight, title)
       << Text(kMargin, 24, title, " font-size='15' font-weight='bold'");
  double x = kMargin;
  for (std::size_t who = 0; who < outcomes[0].results.size(); ++who) {
    const std::string& name = outcomes[0].results[who].name;
    file << Box(x, 40, 12, 12, who) << Text(x + 17, 51, name);
    x += 45 + kLetterWidth * static_cast<double>(name.size());
  }
  const double panel = (kWidth - kMargin) / static_cast<double>(outcomes.size());
  x = kMargin;
  for (const Outcome& outcome : outcomes) {
    file << Panel(outcome, x + kAxisWidth, panel - kAxisWidth - kMargin);
    x += panel;
  }
  file << "</svg>\n";
  file.close();
  if (!file) throw std::runtime_error("--chart: cannot write " + path);
}

}  // namespace lfu::bench
