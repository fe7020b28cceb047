// What people take labels to say: when two are the same, and when their names give them an order.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace hunch {

/// Equal for labels that differ only in spacing, or in letter case or Unicode form. The last two cover the
/// Latin, Greek and Cyrillic letters; the form also kana, Hangul, and the wide forms of ASCII.
std::string folded_label(std::string_view label);

/// Whether this order of sorted labels is one that their writer can have meant: numbers; "week1", "week2";
/// dates from the year down; "A", "B", "C"; "no", "yes".
bool is_evident_order(std::span<const std::string> labels);

}  // namespace hunch
