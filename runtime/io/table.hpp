// The tables of results, which the terminal and the report share.
#pragma once

#include "runtime/io/columns.hpp"

namespace hunch::io {

/// The results as tables of values, numbers and events, each with its heading. Those without a row are left
/// out.
std::vector<std::vector<Row>> result_tables(const Posterior& posterior, const TableStyle& style);
/// What is known of the run as a whole, a line each.
std::vector<std::string> run_facts(const Posterior& posterior);

}  // namespace hunch::io
