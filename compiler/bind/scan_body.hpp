// Makes a Scan of the instructions of a nest that read each other in a cycle.
#pragma once

#include "compiler/bind/fission.hpp"

namespace hunch::bind {

/// Its steps are the iterations of one loop. If that is an inner one, it runs through all iterations of the
/// outer one too, and starts afresh in each. The constructor and `emit` throw Unfit if the cycle has no such
/// form.
class ScanBody {
 public:
  /// `members` are positions in the nest's body, in their order. `locate` finds what is computed before them.
  ScanBody(Builder& builder, Nest& nest, std::span<const std::uint32_t> members,
           std::function<Term(Term)> locate);

  SpaceId space() const { return space_; }
  std::size_t steps() const { return nest_.size(space_); }
  /// The result is laid out as that of the Scan.
  Value emit(std::span<const Scalar> kept, std::span<const Scalar> last);

 private:
  /// A scalar of the cycle, so many steps ago.
  struct Source {
    Scalar scalar;
    std::size_t lag;
    bool operator==(const Source&) const = default;
  };
  /// Where a column has its value from, in each step.
  struct Provenance;
  struct Carry {
    Term input, start;
    /// Its next value: an earlier carry or a column in the body, or else a scalar of the cycle.
    std::variant<Term, Scalar> next;
  };
  struct Delay {
    Source source;
    Value starts;
    Term value;
  };

  bool is_member(plan::Register computed) const;
  void add(const Nest::Pending& pending);
  Value under_mask(plan::Instruction instruction, SpaceId space);
  /// The term of the body that stands for one of the nest.
  Term inside(Term term);
  Provenance provenance_of(Term term);
  Term chosen_among(const Provenance& provenance);
  Term delayed(const Source& source, std::vector<double> starts);
  Term carry(Term start, std::variant<Term, Scalar> next);
  Term series(std::vector<double> terms);

  Builder& builder_;
  Nest& nest_;
  std::span<const std::uint32_t> members_;
  std::function<Term(Term)> locate_;
  SpaceId space_;
  std::map<plan::Register, Value> results_;
  std::map<Scalar, Term> columns_;
  std::vector<Carry> carries_;
  std::vector<Delay> delays_;
  /// Each input, and its values.
  std::vector<std::pair<Term, Value>> series_;
};

}  // namespace hunch::bind
