#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "tools/sim/report.h"
#include "tools/sim/units.h"
#include "tools/trace/message.h"

namespace lfu::sim {
namespace {

constexpr double kWidth = 760;
constexpr double kLeft = 76;
constexpr double kRight = 620;
constexpr double kInset = 24;  // Keeps the first and last points off the frame.
constexpr double kTitleHeight = 76;
constexpr double kPlotHeight = 300;
constexpr double kPanelHeight = kPlotHeight + 70;
constexpr double kLetterWidth = 8;

struct Pen {
  const char* colour;
  const char* dashes;
};

// The Okabe-Ito colours, which colour-blind readers can tell apart. lfu-fifo is dashed because it
// often lies on top of lfu.
Pen PenFor(Contender contender) {
  constexpr std::array<Pen, tools::kPolicies.size()> kPens = {
      {{"#0072b2", "none"}, {"#e69f00", "7 5"}, {"#009e73", "none"}, {"#d55e00", "none"}}};
  if (!contender.policy) return {"#555555", "2 4"};
  return kPens.at(static_cast<std::size_t>(*contender.policy));
}

std::string EscapeXml(const std::string& text) {
  return absl::StrReplaceAll(text,
                             {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}});
}

std::string Text(double x, double y, const std::string& text, const char* attributes) {
  return absl::StrFormat("<text x='%.1f' y='%.1f' %s>%s</text>\n", x, y, attributes,
                         EscapeXml(text));
}

std::string GridLine(double x1, double y1, double x2, double y2) {
  return absl::StrFormat("<path d='M%.1f %.1fL%.1f %.1f' stroke='#dddddd'/>\n", x1, y1, x2, y2);
}

std::string Polyline(const std::string& points, Pen pen) {
  return absl::StrFormat(
      "<polyline points='%s' fill='none' stroke='%s' stroke-width='2' stroke-dasharray='%s'/>\n",
      points, pen.colour, pen.dashes);
}

// The least of 1, 2 and 5 times a power of ten that reaches `highest` in six steps.
double GridStep(double highest) {
  for (double power = 1e-6;; power *= 10) {
    for (const double step : {power, 2 * power, 5 * power}) {
      if (6 * step >= highest) return step;
    }
  }
}

// One chart: capacity on a logarithmic axis against a ratio from zero.
class Panel {
 public:
  Panel(const Report& report, Measure measure, double top)
      : report_(report), measure_(measure), top_(top), order_(report.capacities.size()) {
    std::iota(order_.begin(), order_.end(), 0);
    std::sort(order_.begin(), order_.end(), [&](std::size_t a, std::size_t b) {
      return report.capacities[a] < report.capacities[b];
    });
    double highest = 1e-6;
    for (const Curve& curve : report.curves) {
      for (const Misses& misses : curve.misses) {
        highest = std::max(highest, report.Ratio(misses, measure));
      }
    }
    step_ = GridStep(highest);
    steps_ = static_cast<int>(std::ceil(highest / step_ - 1e-9));
  }

  std::string Draw() const {
    std::string svg = RatioAxis() + CapacityAxis();
    double legend_y = top_ + 12;
    for (const Curve& curve : report_.curves) {
      svg += DrawCurve(curve) + LegendEntry(curve.contender, legend_y);
      legend_y += 22;
    }
    return svg;
  }

 private:
  double LogCapacity(std::size_t index) const {
    return std::log(static_cast<double>(report_.capacities[index]));
  }

  double X(std::size_t index) const {
    const double least = LogCapacity(order_.front());
    const double span = LogCapacity(order_.back()) - least;
    const double share = span > 0 ? (LogCapacity(index) - least) / span : 0.5;
    return std::lerp(kLeft + kInset, kRight - kInset, share);
  }

  double Y(double ratio) const { return top_ + kPlotHeight * (1 - ratio / (step_ * steps_)); }

  std::string RatioAxis() const {
    std::string svg;
    for (int i = 0; i <= steps_; ++i) {
      const double y = Y(i * step_);
      svg += GridLine(kLeft, y, kRight, y);
      svg += Text(kLeft - 8, y + 4, absl::StrFormat("%g%%", 100 * i * step_), "text-anchor='end'");
    }
    return svg + Text(-(top_ + kPlotHeight / 2), 22,
                      measure_ == Measure::kBytes ? "Byte miss ratio" : "Miss ratio",
                      "text-anchor='middle' transform='rotate(-90)'");
  }

  std::string CapacityAxis() const {
    std::string svg;
    double free_from = 0;
    for (const std::size_t index : order_) {
      const std::string label = FormatCapacity(report_.capacities[index], report_.Sized());
      const double half_width = kLetterWidth * static_cast<double>(label.size() + 1) / 2;
      if (X(index) - half_width < free_from) continue;
      free_from = X(index) + half_width;
      svg += GridLine(X(index), top_, X(index), Y(0) + 4);
      svg += Text(X(index), Y(0) + 20, label, "text-anchor='middle'");
    }
    return svg + Text((kLeft + kRight) / 2, Y(0) + 44,
                      report_.Sized() ? "Capacity in bytes (log scale)"
                                      : "Capacity in entries (log scale)",
                      "text-anchor='middle'");
  }

  std::string DrawCurve(const Curve& curve) const {
    const Pen pen = PenFor(curve.contender);
    std::string points;
    std::string dots;
    for (const std::size_t index : order_) {
      const double y = Y(report_.Ratio(curve.misses[index], measure_));
      absl::StrAppendFormat(&points, "%.1f,%.1f ", X(index), y);
      absl::StrAppendFormat(&dots, "<circle cx='%.1f' cy='%.1f' r='3' fill='%s'/>\n", X(index), y,
                            pen.colour);
    }
    return Polyline(points, pen) + dots;
  }

  std::string LegendEntry(Contender contender, double y) const {
    const bool caveat = report_.Sized() && !contender.policy;
    return Polyline(absl::StrFormat("%g,%g %g,%g", kRight + 16, y, kRight + 47, y),
                    PenFor(contender)) +
           Text(kRight + 55, y + 4, contender.Name() + (caveat ? "*" : ""), "");
  }

  const Report& report_;
  Measure measure_;
  double top_;
  std::vector<std::size_t> order_;  // Indices of the capacities, smallest first.
  double step_ = 0;
  int steps_ = 0;
};

}  // namespace

std::string RenderPlot(const Report& report) {
  const std::string name = report.trace_name.substr(report.trace_name.rfind('/') + 1);
  const bool caveat = report.Sized() && report.HasOptimal();
  const double height = kTitleHeight + (report.Sized() ? 2 : 1) * kPanelHeight + (caveat ? 20 : 0);
  std::string svg = absl::StrFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' width='%g' height='%g' viewBox='0 0 %g %g' "
      "font-family='sans-serif' font-size='13' fill='#222222'>\n"
      "<title>Miss ratios of %s</title>\n<rect width='100%%' height='100%%' fill='white'/>\n",
      kWidth, height, kWidth, height, EscapeXml(name));
  svg += Text(kLeft, 30, trace::Printable(name, 60), "font-size='17' font-weight='bold'");
  svg += Text(
      kLeft, 52,
      absl::StrFormat("%s requests for %s keys. Lower is better.",
                      FormatCount(report.trace.requests), FormatCount(report.trace.distinct_keys)),
      "fill='#555555'");
  svg += Panel(report, Measure::kRequests, kTitleHeight).Draw();
  if (report.Sized()) svg += Panel(report, Measure::kBytes, kTitleHeight + kPanelHeight).Draw();
  if (caveat) {
    svg += Text(kLeft, height - 14, std::string("* ") + kSizedOptimalCaveat,
                "font-size='12' fill='#555555'");
  }
  return svg + "</svg>\n";
}

}  // namespace lfu::sim
