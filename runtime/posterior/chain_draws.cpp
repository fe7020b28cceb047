// Adds draws to the stores of a chain, and summarises several chains.
#include "runtime/posterior/chain_draws.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>

#include "runtime/engine/team.hpp"
#include "runtime/posterior/diagnostics.hpp"
#include "runtime/posterior/shape.hpp"

namespace hunch::posterior {
namespace {

constexpr std::size_t fewest_rows = 128;
constexpr std::size_t most_rows = 8192;

std::size_t sum_columns(const Quantity& quantity) { return std::max<std::size_t>(quantity.states.size(), 1); }
std::size_t columns_before_sines(const Quantity& quantity) {
  return sum_columns(quantity) + (quantity.conditional ? 1 : 0);
}

}  // namespace

void ChainDraws::Store::coarsen(bool add_up) {
  const std::size_t rows = width == 0 ? 0 : values.size() / width;
  for (std::size_t row = 1; row < rows; ++row) {
    const double* from = &values[row * width];
    double* to = &values[row / 2 * width];
    if (row % 2 == 0)
      std::copy_n(from, width, to);
    else if (add_up)
      std::transform(from, from + width, to, to, std::plus());
  }
  values.resize((rows + 1) / 2 * width);
  spacing *= 2;
}

bool ChainDraws::Store::opens_row(std::uint64_t draw, bool add_up) {
  if ((draw & (spacing - 1)) != 0) return false;
  if (draw == most_rows * spacing) coarsen(add_up);
  values.resize(values.size() + width);
  return true;
}

ChainDraws::ChainDraws(std::span<const Quantity> quantities, std::uint64_t expected, std::size_t most_values)
    : quantities_(quantities) {
  for (const Quantity& quantity : quantities) {
    running_.push_back({batches_.width});
    batches_.width += columns_before_sines(quantity) + (quantity.angle ? 2 : 0);
  }
  thinned_.width = quantities.size();
  for (Store* store : {&batches_, &thinned_}) {
    store->most_rows = std::clamp(std::bit_floor(most_values / (store->width + 1)), fewest_rows, most_rows);
    store->values.reserve(std::min<std::uint64_t>(expected, store->most_rows) * store->width);
  }
}

std::size_t ChainDraws::least_bytes(std::span<const Quantity> quantities, std::uint64_t expected) {
  std::size_t columns = 0;
  for (const Quantity& quantity : quantities) columns += sum_columns(quantity) + 1;
  return columns * std::min<std::uint64_t>(expected, fewest_rows) * sizeof(double);
}

void ChainDraws::add(std::span<const double> draw) {
  batches_.opens_row(size_, true);
  if (thinned_.opens_row(size_++, false))
    std::copy(draw.begin(), draw.end(), thinned_.values.end() - std::ssize(draw));
  double* batch = batches_.values.data() + batches_.values.size() - batches_.width;
  for (std::size_t q = 0; q < draw.size(); ++q) {
    if (std::isnan(draw[q])) continue;
    Running& running = running_[q];
    if (quantities_[q].conditional) ++batch[running.column + sum_columns(quantities_[q])];
    if (quantities_[q].kind == Kind::state) {
      ++batch[running.column + static_cast<std::uint32_t>(draw[q]) - 1];
      continue;
    }
    if (std::isnan(running.origin))
      running.origin = std::isinf(draw[q]) || quantities_[q].kind == Kind::boolean ? 0 : draw[q];
    const double offset = draw[q] - running.origin;
    batch[running.column] += offset;
    running.squares += offset * offset;
    if (!quantities_[q].angle) continue;
    double* sine = batch + running.column + columns_before_sines(quantities_[q]);
    sine[0] += std::sin(draw[q]);
    sine[1] += std::cos(draw[q]);
    running.arc.add({draw[q], draw[q]});
  }
}

/// Means use every draw. Diagnostics use as many whole rows as the shortest chain has. A copy shares the
/// draws, and can work on another thread.
class ChainDraws::Summariser {
 public:
  Summariser(std::vector<ChainDraws*> chains, std::size_t threads, bool keeps)
      : chains_(std::move(chains)), batches_(chains_.size()), thinned_(chains_.size()) {
    std::uint64_t shortest = chains_[0]->size_;
    for (ChainDraws* chain : chains_) {
      shortest = std::min(shortest, chain->size_);
      draws_ += static_cast<double>(chain->size_);
      batch_size_ = std::max(batch_size_, chain->batches_.spacing);
      thinning_ = std::max(thinning_, chain->thinned_.spacing);
    }
    engine::share_jobs(threads, chains_.size(), [&](std::size_t /*member*/, std::size_t c) {
      ChainDraws* chain = chains_[c];
      while (chain->batches_.spacing < batch_size_) chain->batches_.coarsen(true);
      while (chain->thinned_.spacing < thinning_) chain->thinned_.coarsen(false);
      batches_[c] = Columns::of(chain->batches_, keeps);
      thinned_[c] = Columns::of(chain->thinned_, keeps);
    });
    whole_batches_ = shortest / batch_size_;
    thinned_rows_ = (shortest + thinning_ - 1) / thinning_;
  }

  RhatLimit rhat_limit(std::size_t tests) const { return {2 * chains_.size(), thinned_rows_ / 2, tests}; }

  Summary summary(std::size_t q, Tails& tails) {
    const Quantity& quantity = chains_[0]->quantities_[q];
    Summary summary = quantity.blank_summary();
    summary.ess = 0;
    if (count(q) == 0) return summary;
    summary.ess = infinity;
    for (std::size_t k = 0; k < summary.states.size(); ++k) {
      const Moments state = moments(q, k);
      summary.states[k].probability = state.mean;
      summary.states[k].mcse = state.error;
      if (state.variance > 0) summary.ess = std::min(effective_size(state), summary.ess);
      summary.rhat = std::fmax(summary.rhat, indicator_rhat(q, static_cast<double>(k + 1)));
    }
    if (summary.states.empty()) {
      const Moments whole = moments(q, 0);
      summary.mean = whole.mean;
      summary.sd = std::sqrt(whole.variance);
      summary.mcse = whole.error;
      if (!is_flat(summary)) summary.ess = effective_size(whole);
      if (quantity.angle) describe_direction(q, summary);
      quantity.has_quantiles() ? describe_ranks(q, summary) : void(summary.rhat = indicator_rhat(q, 1));
    }
    if (summary.ess == infinity) summary.ess = count(q);
    if (quantity.has_quantiles()) tails = tails_of(kept_, summary);
    return summary;
  }

 private:
  /// A store, column by column.
  struct Columns {
    std::size_t rows = 0;
    std::shared_ptr<std::vector<double>> values;

    static Columns of(Store& store, bool keeps) {
      constexpr std::size_t tile = 16;
      Columns columns{store.width == 0 ? 0 : store.values.size() / store.width,
                      std::make_shared<std::vector<double>>(store.values.size())};
      for (std::size_t first = 0; first < columns.rows; first += tile) {
        for (std::size_t column = 0; column < store.width; ++column) {
          for (std::size_t row = first; row < std::min(first + tile, columns.rows); ++row)
            (*columns.values)[column * columns.rows + row] = store.values[row * store.width + column];
        }
      }
      if (!keeps) store.values = std::vector<double>();
      return columns;
    }
    const double* operator[](std::size_t column) const { return values->data() + column * rows; }
    double total(std::size_t column) const { return simd::sum((*this)[column], rows); }
  };

  struct Moments {
    double mean = 0;
    double variance = 0;
    double error = 0;
  };

  static double effective_size(const Moments& moments) {
    return moments.variance / (moments.error * moments.error);
  }
  std::size_t count_column(std::size_t q) const {
    return chains_[0]->running_[q].column + sum_columns(chains_[0]->quantities_[q]);
  }
  bool conditional(std::size_t q) const { return chains_[0]->quantities_[q].conditional; }
  double count(std::size_t q, std::size_t c) const {
    return conditional(q) ? batches_[c].total(count_column(q)) : static_cast<double>(chains_[c]->size_);
  }
  double count(std::size_t q) const {
    double total = 0;
    for (std::size_t c = 0; c < chains_.size(); ++c) total += count(q, c);
    return total;
  }
  double origin(std::size_t q, std::size_t c) const {
    return std::isnan(chains_[c]->running_[q].origin) ? 0 : chains_[c]->running_[q].origin;
  }

  /// The first and the second half of `value(chain, row)` for each chain.
  template <class Value>
  Sequences& split(std::size_t rows, Value value) {
    sequences_.length = rows / 2;
    sequences_.values.resize(2 * chains_.size() * sequences_.length);
    double* out = sequences_.values.data();
    for (std::size_t c = 0; c < chains_.size(); ++c) {
      for (const std::size_t first : {std::size_t{0}, rows - rows / 2}) {
        for (std::size_t row = first; row < first + rows / 2; ++row) *out++ = value(c, row);
      }
    }
    return sequences_;
  }

  /// A conditional mean is a ratio; its error is that of the mean of 1(given) · (x - mean), over P(given).
  Moments moments(std::size_t q, std::size_t state) {
    const std::size_t column = chains_[0]->running_[q].column + state;
    const double n = count(q);
    Moments result;
    for (std::size_t c = 0; c < chains_.size(); ++c)
      result.mean += batches_[c].total(column) + count(q, c) * (origin(q, c) - origin(q, 0));
    result.mean = origin(q, 0) + result.mean / n;
    for (std::size_t c = 0; c < chains_.size(); ++c) {
      const double shift = origin(q, c) - result.mean;
      result.variance += (chains_[c]->running_[q].squares + 2 * shift * batches_[c].total(column) +
                          count(q, c) * shift * shift) /
                         n;
    }
    result.variance = chains_[0]->quantities_[q].has_quantiles() ? std::max(result.variance, 0.0)
                                                                 : result.mean * (1 - result.mean);
    if (result.variance == 0) return result;
    const auto size = static_cast<double>(batch_size_);
    Sequences& residuals = split(whole_batches_, [&, is_conditional = conditional(q),
                                                  counts = count_column(q)](std::size_t c, std::size_t row) {
      return batches_[c][column][row] +
             (is_conditional ? batches_[c][counts][row] : size) * (origin(q, c) - result.mean);
    });
    result.error = error_of_total(residuals) / n;
    return result;
  }

  /// Of a sum over all draws, from its parts in the whole batches.
  double error_of_total(Sequences& parts) const {
    const auto size = static_cast<double>(batch_size_);
    const double share_used = static_cast<double>(parts.values.size()) * size / draws_;
    return std::sqrt(variance_of_mean(parts) * share_used) * draws_ / size;
  }

  /// The direction of Σ (cos x, sin x) has the error of Σ sin(x - direction), over the length of that vector.
  void describe_direction(std::size_t q, Summary& summary) {
    const std::size_t sines =
        chains_[0]->running_[q].column + columns_before_sines(chains_[0]->quantities_[q]);
    double sine = 0;
    double cosine = 0;
    Arc arc;
    for (std::size_t c = 0; c < chains_.size(); ++c) {
      sine += batches_[c].total(sines);
      cosine += batches_[c].total(sines + 1);
      arc.add(chains_[c]->running_[q].arc);
    }
    const double length = std::hypot(sine, cosine);
    const double error = error_of_total(split(whole_batches_, [&](std::size_t c, std::size_t row) {
      return (cosine * batches_[c][sines][row] - sine * batches_[c][sines + 1][row]) / length;
    }));
    take_direction({std::atan2(sine, cosine), error / length}, arc, summary);
    if (!summary.circular) return;
    double squares = 0;
    double rows = 0;
    for (const Columns& chain : thinned_) {
      for (const double x : std::span(chain[q], chain.rows)) {
        if (std::isnan(x)) continue;
        squares += std::pow(std::sin(x - summary.mean), 2);
        ++rows;
      }
    }
    summary.ess = squares / rows * std::pow(count(q) / error, 2);
  }

  /// Ranks would change nothing: any map of two values is linear.
  double indicator_rhat(std::size_t q, double value) {
    return plain_rhat(split(thinned_rows_, [&](std::size_t c, std::size_t row) {
      return thinned_[c][q][row] == value ? 1.0 : 0.0;
    }));
  }

  void describe_ranks(std::size_t q, Summary& summary) {
    kept_.clear();
    for (const Columns& chain : thinned_) {
      for (const double x : std::span(chain[q], chain.rows)) {
        if (!std::isnan(x)) kept_.push_back({x, 1});
      }
    }
    describe_shape(kept_, summary);
    if (kept_.empty() || is_flat(summary)) return;
    const double median = summary.quantile(0.5);
    summary.rhat = rank_rhat_(split(thinned_rows_, [&](std::size_t c, std::size_t row) {
      const double x = thinned_[c][q][row];
      return std::isnan(x) ? median : summary.circular ? unwrapped(x, summary.mean) : x;
    }));
  }

  std::vector<ChainDraws*> chains_;
  std::vector<Columns> batches_;
  std::vector<Columns> thinned_;
  double draws_ = 0;
  std::uint64_t batch_size_ = 1;
  std::uint64_t thinning_ = 1;
  std::size_t whole_batches_ = 0;
  std::size_t thinned_rows_ = 0;
  Sequences sequences_;
  std::vector<Weighted> kept_;
  RankRhat rank_rhat_;
};

std::vector<Summary> ChainDraws::summarise(std::span<ChainDraws> chains, std::span<Tails> tails,
                                           std::size_t threads, bool keeps) {
  std::vector<ChainDraws*> started;
  std::size_t values = 0;
  for (ChainDraws& chain : chains) {
    if (chain.size_ > 0) started.push_back(&chain);
    values += chain.thinned_.values.size();
  }
  const std::span<const Quantity> quantities = chains[0].quantities_;
  std::vector<Summary> summaries(quantities.size());
  if (started.empty()) {
    std::ranges::transform(quantities, summaries.begin(), &Quantity::blank_summary);
    return summaries;
  }
  threads = engine::team_for(values, threads);
  std::vector<Summariser> team(threads, Summariser(std::move(started), threads, keeps));
  engine::share_jobs(threads, quantities.size(), [&](std::size_t member, std::size_t q) {
    summaries[q] = team[member].summary(q, tails[q]);
  });
  std::size_t tests = 0;
  for (const Summary& summary : summaries)
    tests += std::isnan(summary.rhat) ? 0 : std::max<std::size_t>(summary.states.size(), 2) - 1;
  const RhatLimit limit = team[0].rhat_limit(tests);
  for (Summary& summary : summaries) summary.rhat_limit = limit(summary.ess);
  return summaries;
}

}  // namespace hunch::posterior
