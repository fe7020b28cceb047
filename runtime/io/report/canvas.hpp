// Drawing in SVG.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "stdlib/base/types.hpp"

namespace hunch::io::report {

/// As text of an element, or the value of an attribute in quotes.
std::string escaped(std::string_view text);
/// Escaped, and cut to so many characters.
std::string label(std::string_view text, std::size_t most);

struct Point {
  double x;
  double y;
};

/// A plot in the units of its data. A `style` is a class of the style sheet. What lies outside is moved to
/// the edge.
class Canvas {
 public:
  Canvas(double width, double height, Interval xs, Interval ys, double left_margin = 8);

  void line(std::span<const Point> points, std::string_view style);
  void area(std::span<const Point> points, std::string_view style);
  void box(Point from, Point to, std::string_view style, double opacity = 1);
  void dot(Point at, std::string_view style);
  /// At round numbers; if `whole`, at whole ones.
  void x_axis(bool whole = false);
  void y_axis();
  void x_label(double x, std::string_view text);
  void y_label(double y, std::string_view text);

  /// The plot with its caption.
  std::string figure(std::string_view caption, std::string_view remark = {}) const;

 private:
  Point place(Point point) const;
  std::string coordinates(std::span<const Point> points) const;

  double width_;
  double height_;
  Interval xs_;
  Interval ys_;
  double left_;
  std::string shapes_;
};

/// The least interval with a length that holds the finite values, and a little more.
Interval range_of(std::span<const double> values);

}  // namespace hunch::io::report
