// What looks like a slip once a program meets its data, and shows without running it.
#pragma once

#include "compiler/bind/input.hpp"

namespace hunch::bind {

/// Of inputs that the program does not take: a file that gives nothing, and a name that is a variable or
/// nearly that of some data. `matched` is what `match_inputs` made of `given`.
void doubt_unused_inputs(const ir::Program& program, const Inputs& given, const Inputs& matched,
                         Doubts& doubts);

// These take the program with its open enums filled.
/// Of states from the data that differ only in letter case, spacing or Unicode form.
void doubt_twin_labels(const ir::Program& program, const Inputs& matched, Doubts& doubts);
/// Of positions of states: an order that comes from sorting names, and a number that is also a label.
void doubt_positions(const ir::Program& program, const Inputs& matched, Doubts& doubts);

}  // namespace hunch::bind
