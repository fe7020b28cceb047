// Value numbering: finds the copies, and what is computed twice.
#include "compiler/passes/numbering.hpp"

#include <algorithm>
#include <string>
#include <unordered_map>

#include "stdlib/base/overloaded.hpp"
#include "stdlib/base/stop.hpp"

namespace hunch::passes {

/// Bytes that are equal for things that are alike.
class Numbering::Key {
 public:
  template <class... Parts>
  void add(const Parts&... parts) {
    // NOLINTNEXTLINE(bugprone-sizeof-expression): a pointer counts by its address
    (bytes.append(reinterpret_cast<const char*>(&parts), sizeof(parts)), ...);
  }

  /// False for an operation that is never alike another.
  bool add_operation(const plan::Instruction& instruction) {
    add(instruction.op.index(), instruction.result.width, plan::distribution_of(instruction));
    for (const plan::Operand& operand : instruction.operands) add(operand.width);
    std::visit(
        Overloaded{[&](const plan::Map& op) { add(op.function, op.guard); },
                   [&](const plan::Reduce& op) { add(op.reduction, op.int_result); },
                   [&](const plan::MatrixProduct& op) { add(op.rows, op.inner, op.columns); },
                   [&](const plan::Score& op) { add(op.of); }, [&](const plan::Measure& op) { add(op.what); },
                   [&](const plan::Require& op) { bytes += op.subject; },
                   [&](const plan::Apply& op) {
                     add(op.function);
                     for (const Shape& shape : op.shapes) bytes += hunch::to_string(shape);
                   },
                   [&](const plan::Gather& op) {
                     for (const stdlib::Axis& axis : op.axes) add(axis.first, axis.extent);
                   },
                   [](const auto& /*other*/) {}},
        instruction.op);
    return instruction
        .is<plan::Map, plan::Reduce, plan::Apply, plan::MatrixProduct, plan::Gather, plan::Measure,
            plan::Require, plan::Draw, plan::Score, plan::Factor, plan::Condition>();
  }

  std::string bytes;
};

class Numbering::Builder {
 public:
  Builder(Numbering& out, bool merge) : out_(out), merge_(merge), producers_(out.cells(), nobody) {
    const std::size_t instructions = out.plan_.main.instructions.size();
    out.items.reserve(instructions);
    out.tasks.reserve(instructions);
    computed_.reserve(instructions);
  }

  /// An observed variable may be read before the place of its Draw.
  void add_observed(const plan::Instruction& instruction) {
    if (operation_of(instruction) == stdlib::Operation::copy && instruction.operands[0].is_fixed())
      copy(instruction);
  }

  void add(plan::Instruction& instruction) {
    Stoppable::count(16);
    if (instruction.is<plan::Pack>() || operation_of(instruction) == stdlib::Operation::copy)
      return copy(instruction);
    Item item{&instruction, {}};
    for (const plan::Operand& operand : instruction.operands)
      item.operands.push_back(terms_of(operand, instruction.count));
    Key& key = key_;
    key.bytes.clear();
    const bool comparable = key.add_operation(instruction);
    if (comparable && !plan::is_term(instruction) && repeats(item, key)) return;

    key.add(instruction.where.file, instruction.where.begin, instruction.where.end);
    for (std::size_t p = 0; p < item.operands.size(); ++p) {
      const plan::Operand& operand = instruction.operands[p];
      const bool shared_array = operand.width > 1 && operand.step == 0 && instruction.count > 1;
      if (operand.width > long_array || shared_array || (p == 0 && instruction.is<plan::Gather>()))
        key.add(item.operands[p].identity());
    }
    Task task{merge_ && comparable && instruction.count < long_array ? kind_of(key) : new_kind(), {}};
    for (std::size_t p = 0; p < item.operands.size(); ++p) add_needs(task, item.operands[p], p);
    if (!plan::is_site(instruction))
      std::fill_n(producers_.data() + first_cell(instruction), instruction.result.extent(instruction.count),
                  out_.items.size());
    out_.items.push_back(std::move(item));
    out_.tasks.push_back(std::move(task));
  }

 private:
  static constexpr std::uint32_t nobody = 0xffffffff;
  /// An instruction on this many values gains nothing from joining others.
  static constexpr std::uint32_t long_array = 64;

  std::size_t first_cell(const plan::Instruction& instruction) const {
    return instruction.result.width == 0 ? 0
                                         : out_.starts_[instruction.result.reg] + instruction.result.offset;
  }

  void copy(const plan::Instruction& instruction) {
    double* to = out_.originals_.data() + first_cell(instruction);
    for (std::uint32_t e = 0; e < instruction.count; ++e) {
      Stoppable::count();
      for (const plan::Operand& piece : instruction.operands) {
        for (std::uint32_t k = 0; k < piece.width; ++k)
          *to++ = out_.resolve({piece.reg, piece.from(e).offset + k}).raw();
      }
    }
  }

  Terms terms_of(plan::Operand operand, std::uint32_t count) {
    const std::uint32_t extent = operand.extent(count);
    if (extent == 1) return {out_.resolve(operand).raw()};
    const auto [entry, fresh] = by_operand_.try_emplace({operand.reg, operand.offset, extent, 0});
    if (!fresh) return {0, entry->second};
    std::vector<double>& list = out_.lists_.emplace_back(extent);
    for (std::uint32_t k = 0; k < extent; ++k)
      list[k] = out_.resolve({operand.reg, operand.offset + k}).raw();
    entry->second =
        by_content_.try_emplace({reinterpret_cast<const char*>(list.data()), extent * sizeof(double)}, &list)
            .first->second;
    if (entry->second != &list) out_.lists_.pop_back();
    return {0, entry->second};
  }

  bool repeats(const Item& item, Key& key) {
    const plan::Instruction& instruction = *item.instruction;
    const std::size_t length = key.bytes.size();
    key.add(instruction.count);
    for (const Terms& terms : item.operands) key.add(terms.identity(), terms.list == nullptr);
    const auto [entry, fresh] = computed_.try_emplace(key.bytes, first_cell(instruction));
    key.bytes.resize(length);
    if (!fresh)
      std::copy_n(out_.originals_.data() + entry->second, instruction.result.extent(instruction.count),
                  out_.originals_.data() + first_cell(instruction));
    return !fresh;
  }

  std::uint32_t new_kind() { return static_cast<std::uint32_t>(out_.kinds++); }

  std::uint32_t kind_of(const Key& key) {
    const auto [entry, fresh] = kinds_.try_emplace(key.bytes);
    return fresh ? entry->second = new_kind() : entry->second;
  }

  void add_producers(Task& task, std::span<const double> terms) const {
    for (const plan::Term term : terms) {
      const std::uint32_t producer = term.is_register() ? producers_[out_.cell(term)] : nobody;
      if (producer != nobody && (task.needs.empty() || task.needs.back() != producer))
        task.needs.push_back(producer);
    }
  }

  void add_needs(Task& task, const Terms& terms, std::size_t position) {
    if (terms.list == nullptr) return add_producers(task, terms.all());
    const auto [entry, fresh] = list_tasks_.try_emplace(terms.list, out_.items.size());
    if (fresh) {
      Key key;
      key.add(task.kind, position);
      out_.items.push_back({nullptr, {}});
      add_producers(out_.tasks.emplace_back(Task{kind_of(key), {}}), *terms.list);
    }
    task.needs.push_back(entry->second);
  }

  Numbering& out_;
  bool merge_;
  Key key_;  // kept for its room
  std::vector<std::uint32_t> producers_;
  std::map<plan::Operand, const std::vector<double>*> by_operand_;
  std::unordered_map<std::string_view, const std::vector<double>*> by_content_;
  std::unordered_map<const std::vector<double>*, std::uint32_t> list_tasks_;
  std::unordered_map<std::string, std::size_t> computed_;
  std::unordered_map<std::string, std::uint32_t> kinds_;
};

Numbering::Numbering(plan::Plan& plan, bool merge) : plan_(plan), starts_(plan.register_starts()) {
  for (plan::Register reg = 0; reg < plan.register_sizes.size(); ++reg) {
    Stoppable::count();
    for (std::uint32_t k = 0; k < plan.register_sizes[reg]; ++k)
      originals_.push_back(plan::Term::of(reg, k).raw());
  }
  Builder builder(*this, merge);
  for (const plan::Instruction& instruction : plan.main.instructions) builder.add_observed(instruction);
  for (plan::Instruction& instruction : plan.main.instructions) builder.add(instruction);
}

plan::Term Numbering::resolve(plan::Operand operand) const {
  return operand.is_fixed() ? *plan_.values(operand) : originals_[starts_[operand.reg] + operand.offset];
}

}  // namespace hunch::passes
