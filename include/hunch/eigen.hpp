// Draws as Eigen's matrices. This is the one public header that includes Eigen.
#pragma once

#include <Eigen/Core>
#include <hunch/error.hpp>
#include <hunch/posterior.hpp>

/// The draws of a run with `RunOptions::keep_draws`, copied into Eigen's types. Without draws, each throws an
/// Error.
namespace hunch {

namespace detail {
inline Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>> view_draws(
    const Posterior& posterior) {
  if (!posterior.draws) throw Error("this posterior has no draws", "run it with keep_draws = true");
  return {posterior.draws->values.data(), static_cast<Eigen::Index>(posterior.draws->rows),
          static_cast<Eigen::Index>(posterior.summaries.size())};
}
}  // namespace detail

/// A row for each draw, and a column for each of `Posterior::summaries`.
inline Eigen::MatrixXd draw_matrix(const Posterior& posterior) { return detail::view_draws(posterior); }

/// The column of one result.
inline Eigen::VectorXd draw_vector(const Posterior& posterior, std::string_view name) {
  return detail::view_draws(posterior).col(&posterior[name] - posterior.summaries.data());
}

/// One for each row; they sum to 1.
inline Eigen::VectorXd weight_vector(const Posterior& posterior) {
  const Eigen::Index rows = detail::view_draws(posterior).rows();
  return Eigen::Map<const Eigen::VectorXd>(posterior.draws->weights.data(), rows);
}

}  // namespace hunch
