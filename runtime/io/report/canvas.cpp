// Axes, labels and figures in SVG.
#include "runtime/io/report/canvas.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "compiler/source/text.hpp"
#include "stdlib/base/constants.hpp"

namespace hunch::io::report {
namespace {

constexpr double top_margin = 6;
constexpr double right_margin = 12;
constexpr double bottom_margin = 18;

std::vector<std::pair<double, std::string>> ticks_in(Interval range, double most, bool whole) {
  const double least_step = std::max((range.upper - range.lower) / most, whole ? 1.0 : 0.0);
  if (!std::isnormal(least_step)) return {};
  const double unit = std::pow(10, std::floor(std::log10(least_step)));
  const double step = unit * (least_step <= unit       ? 1
                              : least_step <= 2 * unit ? 2
                              : least_step <= 5 * unit ? 5
                                                       : 10);
  std::vector<std::pair<double, std::string>> ticks;
  for (int k = 0; k <= most; ++k) {
    const double at = (std::ceil(range.lower / step) + k) * step + 0.0;
    if (at <= range.upper)
      ticks.emplace_back(
          at, fmt::format("{:.{}g}", at, std::abs(at) < 1e6 || std::abs(at) > 1e3 * step ? 12 : 3));
  }
  return ticks;
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : printable(text)) {
    if (std::string_view("<>&\"'").find(c) == std::string_view::npos)
      safe += c;
    else
      safe += fmt::format("&#{};", static_cast<int>(c));
  }
  return safe;
}

std::string label(std::string_view text, std::size_t most) {
  if (count_characters(text) <= most) return escaped(text);
  std::size_t end = 0;
  for (std::size_t k = 1; k < most; ++k) next_character(text, end);
  return escaped(text.substr(0, end)) + "…";
}

Canvas::Canvas(double width, double height, Interval xs, Interval ys, double left_margin)
    : width_(width), height_(height), xs_(xs), ys_(ys), left_(left_margin) {}

Point Canvas::place(Point point) const {
  const auto share = [](double value, Interval range) {
    return std::fmin(std::fmax((value - range.lower) / (range.upper - range.lower), 0), 1);
  };
  return {left_ + share(point.x, xs_) * (width_ - left_ - right_margin),
          height_ - bottom_margin - share(point.y, ys_) * (height_ - top_margin - bottom_margin)};
}

std::string Canvas::coordinates(std::span<const Point> points) const {
  std::string text;
  for (const Point& point : points) text += fmt::format("{:.1f},{:.1f} ", place(point).x, place(point).y);
  return text;
}

void Canvas::line(std::span<const Point> points, std::string_view style) {
  shapes_ += fmt::format(R"(<polyline class="{}" points="{}"/>)", style, coordinates(points));
}

void Canvas::area(std::span<const Point> points, std::string_view style) {
  shapes_ += fmt::format(R"(<polygon class="{}" points="{}"/>)", style, coordinates(points));
}

void Canvas::box(Point from, Point to, std::string_view style, double opacity) {
  const Point a = place(from);
  const Point b = place(to);
  shapes_ +=
      fmt::format(R"(<rect class="{}" x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"{}/>)", style,
                  std::min(a.x, b.x), std::min(a.y, b.y), std::abs(a.x - b.x), std::abs(a.y - b.y),
                  opacity < 1 ? fmt::format(R"( opacity="{:.2f}")", opacity) : "");
}

void Canvas::dot(Point at, std::string_view style) {
  shapes_ +=
      fmt::format(R"(<circle class="{}" cx="{:.1f}" cy="{:.1f}" r="2.4"/>)", style, place(at).x, place(at).y);
}

void Canvas::x_axis(bool whole) {
  line(std::array{Point{xs_.lower, ys_.lower}, Point{xs_.upper, ys_.lower}}, "axis");
  for (const auto& [at, text] : ticks_in(xs_, std::floor(width_ / 55), whole)) x_label(at, text);
}

void Canvas::y_axis() {
  for (const auto& [at, text] : ticks_in(ys_, 4, false)) y_label(at, text);
}

void Canvas::x_label(double x, std::string_view text) {
  shapes_ += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>)", place({x, 0}).x,
                         height_ - 4, label(text, 14));
}

void Canvas::y_label(double y, std::string_view text) {
  shapes_ += fmt::format(R"(<text x="{}" y="{:.1f}" text-anchor="end">{}</text>)", left_ - 5,
                         place({0, y}).y + 3.5, label(text, static_cast<std::size_t>(left_ / 6)));
}

std::string Canvas::figure(std::string_view caption, std::string_view remark) const {
  return fmt::format(
      R"(<figure style="width:{0}px"><figcaption><b>{2}</b> {3}</figcaption><svg role="img" aria-label="{2}" viewBox="0 0 {0} {1}">{4}</svg></figure>)"
      "\n",
      width_, height_, label(caption, 80), escaped(remark), shapes_);
}

Interval range_of(std::span<const double> values) {
  Interval range{infinity, -infinity};
  for (const double value : values) {
    if (std::isfinite(value)) range = {std::min(range.lower, value), std::max(range.upper, value)};
  }
  if (range.lower > range.upper) return {0, 1};
  const double margin = range.lower < range.upper ? 0.04 * (range.upper - range.lower) : 1;
  return {range.lower - margin, range.upper + margin};
}

}  // namespace hunch::io::report
